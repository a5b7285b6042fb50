"""Metrics, logs, and a server's conduct under overload and while it stops."""

import json
import shutil
import signal
import subprocess
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import pytest
from grpc import StatusCode

import corpus
from harness import BINARY, PATIENCE, create_collection, pb, sanitized, upsert, wait_until
from network import fetch, metric, status_of

pytestmark = pytest.mark.core

PAPERS = corpus.papers(500)
QUERY = {"collection": "papers", "text": PAPERS[7]["title"]}
LOADGEN = BINARY.parent / "tests" / "bench" / "loadgen"


def fill(server, rows=PAPERS):
    create_collection(server.stub, "papers", corpus.FIELDS)
    upsert(server.stub, "papers", rows)
    server.stub.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)


def scrape(server):
    return fetch(server.http, "GET", "/metrics").body.decode()


@pytest.fixture(scope="module")
def cluster(module_akin):
    shards = [module_akin.shard(f"shard{i}", http=True) for i in range(2)]
    flags = ["--no-auto-rebuild", "--log-format", "json", "--slow-query", "0.000001"]
    front = module_akin.coordinator(shards, *flags, http=True)
    fill(front, PAPERS[:400])
    return front, shards


def test_metrics_follow_calls_records_drift_and_replicas(cluster):
    front, shards = cluster
    upsert(front.stub, "papers", PAPERS[400:])
    before = scrape(front)
    front.stub.Search(pb.SearchRequest(**QUERY))
    fetch(front.http, "POST", "/v1/collections/papers/search", QUERY)
    assert status_of(front.stub.Search, pb.SearchRequest(collection="none", text="x")) == StatusCode.NOT_FOUND
    text = scrape(front)

    def rise(name, **labels):
        return metric(text, name, method="Search", **labels) - (metric(before, name, method="Search", **labels) or 0)

    assert (rise("akin_calls_total", status="OK"), rise("akin_calls_total", status="NOT_FOUND")) == (2, 1)
    assert rise("akin_call_duration_seconds_bucket", le="+Inf") == 3 and rise("akin_call_duration_seconds_sum") > 0
    assert metric(text, "akin_collection_records", collection="papers") == metric(text, "akin_replica_records") == 500
    assert metric(text, "akin_collection_drift_ratio", collection="papers") == 0.25
    assert (metric(text, "akin_cluster_healthy"), metric(text, "akin_replica_ready")) == (1, 2)
    assert metric(scrape(shards[0]), "akin_calls_total", service="ShardService", method="Search") >= 2

    shards[1].kill()
    text = scrape(front)
    shards[1].start()
    assert metric(text, "akin_cluster_healthy") == 0
    assert [metric(text, "akin_replica_ready", address=shard.address) for shard in shards] == [1, 0]
    wait_until(lambda: metric(scrape(front), "akin_cluster_healthy") == 1, "the cluster to heal")


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_promtool_accepts_the_metrics(cluster):
    front, shards = cluster
    for server in (front, shards[0]):
        subprocess.run(["promtool", "check", "metrics"], input=scrape(server), text=True, check=True)


def test_the_log_is_json_and_keeps_a_slow_query_as_text(cluster):
    front, _ = cluster
    text = 'line\n{"event":"forged"}\x1b[2J\u009b'
    front.stub.Search(pb.SearchRequest(collection="papers", text=text))
    front.stub.Search(pb.SearchRequest(collection="papers", text="é" * 5000))
    assert "\x1b" not in front.log and "\u009b" not in front.log
    entries = [json.loads(line) for line in front.log.splitlines()]
    assert all(entry.keys() >= {"time", "level", "event", "message"} for entry in entries)
    slow = [entry for entry in entries if entry["event"] == "slow_query"]
    assert json.loads(slow[-2]["request"]) == {"collection": "papers", "text": text}
    assert len(slow[-1]["request"].encode()) <= 1000 and float(slow[-1]["took_ms"]) >= 0
    assert "Upsert" not in {entry["method"] for entry in slow}


@pytest.mark.tsan
def test_grpc_and_http_share_one_queue_and_finish_it_on_sigterm(akin):
    front, (shard,) = akin.cluster(1, "--max-running", "1", "--max-queued", "2", "--no-auto-rebuild", http=True)
    fill(front, PAPERS[:50])
    request = pb.SearchRequest(**QUERY)

    def over_http():
        return fetch(front.http, "POST", "/v1/collections/papers/search", QUERY)

    # The frozen shard holds the first search. Four calls have three places, so the first answer is a refusal.
    shard.send(signal.SIGSTOP)
    with ThreadPoolExecutor(4) as pool:
        calls = [pool.submit(lambda: over_http().status) for _ in range(2)]
        calls += [pool.submit(status_of, front.stub.Search, request) for _ in range(2)]
        refused, _ = wait(calls, PATIENCE, FIRST_COMPLETED)
        assert [call.result() for call in refused] in ([429], [StatusCode.RESOURCE_EXHAUSTED])
        front.send(signal.SIGTERM)
        front.wait_for(lambda: "draining" in front.log, "draining")
        shard.send(signal.SIGCONT)
        assert {call.result() for call in set(calls) - refused} == {200, StatusCode.OK}
    assert front.wait() == 0


@pytest.mark.skipif(not LOADGEN.exists(), reason="the load generator is not built")
def test_at_five_times_its_capacity_a_server_sheds_and_recovers(akin):
    server = akin.serve("db", "--max-running", "2", "--max-queued", "8", "--slow-query", "0")
    fill(server)
    batch = {"collection": "papers", "searches": [{"like": [paper["id"]], "k": 100} for paper in PAPERS[:50]]}
    requests = akin.write("requests.jsonl", [batch])

    def load(*flags):
        command = [LOADGEN, requests, *server.flags, "--method", "BatchSearch", *map(str, flags)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=PATIENCE).stdout)

    capacity = load("--concurrency", 8, "--duration", "0.5")
    assert capacity["shed"]["count"] == 0
    memory = metric(scrape(server), "process_resident_memory_bytes")
    # A busy machine may have made the capacity look low, so the rate rises until it is overload.
    for factor in (5, 20, 80):
        overload = load("--rate", int(factor * capacity["per_second"]) + 1, "--concurrency", 2000, "--duration", 1.5)
        if overload["shed"]["count"] > overload["answered"]["count"]:
            break
    assert overload["shed"]["count"] > overload["answered"]["count"] > 0
    text = scrape(server)
    assert metric(text, "akin_calls_running") == metric(text, "akin_calls_queued") == 0
    assert sanitized() or metric(text, "process_resident_memory_bytes") < memory + (64 << 20)
    after = load("--concurrency", 8, "--duration", "0.3")
    assert after["shed"]["count"] == 0 < after["answered"]["count"]
