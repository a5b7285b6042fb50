"""Real coordinator and shard processes, driven by Python's grpcio and by buf curl."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc import StatusCode

import corpus
from harness import PATIENCE, create_collection, free_address, hit_ids, pb, upsert, wait_until
from network import fetch, health, reflect, refusal, status_of

pytestmark = pytest.mark.core

PAPERS = corpus.papers(300)
LIKE = pb.SearchRequest(collection="papers", like=["p00007"], mode=pb.MODE_EXACT)
TEXT = pb.SearchRequest(collection="papers", text=PAPERS[7]["title"], mode=pb.MODE_EXACT)


def fill(stub):
    create_collection(stub, "papers", corpus.FIELDS)
    upsert(stub, "papers", PAPERS)
    stub.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)


@pytest.fixture(scope="module")
def cluster(module_akin):
    coordinator, shards = module_akin.cluster(3, "--no-auto-rebuild")
    fill(coordinator.stub)
    return coordinator, shards


def test_a_cluster_answers_as_one_process_does(akin, cluster):
    coordinator, _ = cluster
    single = akin.serve("db", "--no-auto-rebuild")
    fill(single.stub)
    for request in (LIKE, TEXT):
        hits = coordinator.stub.Search(request).hits
        assert len(hits) == 10
        assert list(hits) == list(single.stub.Search(request).hits)
    batch = coordinator.stub.BatchSearch(pb.BatchSearchRequest(searches=[LIKE, TEXT]))
    assert hit_ids(batch.results[1].response) == hit_ids(single.stub.Search(TEXT))
    status = coordinator.stub.Status(pb.StatusRequest())
    counts = [group.members[0].records for group in status.groups]
    assert status.healthy and sum(counts) == 300 and min(counts) > 0


def test_records_are_written_read_and_deleted(cluster):
    stub = cluster[0].stub
    create_collection(stub, "notes", {"text": "english"})
    upsert(stub, "notes", [{"id": f"n{i}", "text": f"note number{i}"} for i in range(20)])
    assert stub.Delete(pb.DeleteRequest(collection="notes", ids=["n3", "other"])).deleted == 1
    found = stub.Get(pb.GetRequest(collection="notes", ids=["n4", "n3"]))
    assert (found.records[0].fields["text"].text, found.missing) == ("note number4", ["n3"])
    assert hit_ids(stub.Search(pb.SearchRequest(collection="notes", text="number5 number3"))) == ["n5"]
    stub.DropCollection(pb.DropCollectionRequest(collection="notes"))
    assert status_of(stub.Get, pb.GetRequest(collection="notes", ids=["n4"])) == StatusCode.NOT_FOUND


def test_a_search_fails_and_names_a_shard_that_is_down(cluster):
    coordinator, shards = cluster
    before = coordinator.stub.Search(TEXT).hits
    shards[1].kill()
    try:
        error = refusal(coordinator.stub.Search, TEXT)
        assert error.code() == StatusCode.UNAVAILABLE
        assert [shard.address in error.details() for shard in shards] == [False, True, False]
    finally:
        shards[1].start()
    wait_until(lambda: status_of(coordinator.stub.Search, TEXT) == StatusCode.OK, "the shard to be found again")
    assert coordinator.stub.Search(TEXT).hits == before


def test_a_frozen_shard_does_not_hold_a_search(cluster):
    coordinator, shards = cluster
    shards[2].send(signal.SIGSTOP)
    try:
        assert refusal(coordinator.stub.Search, TEXT, timeout=0.2).code() == StatusCode.DEADLINE_EXCEEDED
        error = refusal(coordinator.stub.Search, TEXT)
        assert error.code() == StatusCode.UNAVAILABLE and shards[2].address in error.details()
    finally:
        shards[2].send(signal.SIGCONT)
    wait_until(lambda: status_of(coordinator.stub.Search, TEXT) == StatusCode.OK, "the shard to be found again")


@pytest.mark.parametrize(
    ("payload", "code", "words"),
    [
        (b"\x12\x05ab", StatusCode.INVALID_ARGUMENT, "well-formed"),
        (b"\x12\x02a\xff", StatusCode.INVALID_ARGUMENT, "text is not UTF-8"),
        (b"\x12\x03a\x00b", StatusCode.INVALID_ARGUMENT, "text holds NUL"),
        (b"\x9a\x01\x00" * 3_000_000, StatusCode.INVALID_ARGUMENT, "too many parts"),
        (b"\x00" * (17 << 20), StatusCode.RESOURCE_EXHAUSTED, str(16 << 20)),
    ],
    ids=["cut", "not UTF-8", "NUL", "many parts", "too large"],
)
def test_bad_messages_are_refused(cluster, payload, code, words):
    error = refusal(cluster[0].channel.unary_unary("/akin.v1.AkinService/Search"), payload)
    assert (error.code(), words in error.details()) == (code, True), error.details()
    assert cluster[0].stub.Search(TEXT).hits


def test_calls_that_break_the_protocol_are_refused(cluster):
    coordinator, shards = cluster
    no_message = coordinator.channel.stream_unary("/akin.v1.AkinService/Search")
    assert status_of(no_message, iter([])) == StatusCode.INVALID_ARGUMENT
    long_text = pb.SearchRequest(collection="papers", text="a " * 5000)
    assert status_of(coordinator.stub.Search, long_text, compression=grpc.Compression.Gzip) == StatusCode.UNIMPLEMENTED
    error = refusal(shards[0].stub.Search, TEXT)
    assert error.code() == StatusCode.UNIMPLEMENTED and "ShardService" in error.details()


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(cluster, version):
    for server, own in ((cluster[0], "akin.v1.AkinService"), (cluster[1][0], "akin.v1.ShardService")):
        (listing,) = reflect(server.channel, {"list_services": ""}, version=version)
        names = [service.name for service in listing.list_services_response.service]
        assert names[:2] == [own, "grpc.health.v1.Health"] and len(names) == 4
        answers = reflect(server.channel, *({"file_containing_symbol": name} for name in names), version=version)
        for name, answer in zip(names, answers, strict=True):
            pool = descriptor_pool.DescriptorPool()
            files = map(
                descriptor_pb2.FileDescriptorProto.FromString, answer.file_descriptor_response.file_descriptor_proto
            )
            for file in sorted(files, key=lambda file: len(file.dependency)):
                pool.Add(file)
            assert pool.FindServiceByName(name).methods


def test_reflection_finds_nested_symbols_and_no_others(cluster):
    known = ["akin.v1.AkinService.Search", "akin.v1.Record.FieldsEntry.key", "akin.v1.Mode"]
    unknown = ["", "akin.v1", "akin.v1.Rec", "akin.v1.Records", "akin.v1.AkinService.Other"]
    answers = reflect(cluster[0].channel, *({"file_containing_symbol": name} for name in known + unknown))
    assert [answer.error_response.error_code for answer in answers] == [0] * len(known) + [5] * len(unknown)
    (by_name,) = reflect(cluster[0].channel, {"file_by_filename": "akin/v1/akin.proto"})
    assert by_name.file_descriptor_response == answers[0].file_descriptor_response


@pytest.mark.skipif(not shutil.which("buf"), reason="buf is not installed")
@pytest.mark.parametrize("protocol", ["grpc-v1", "grpc-v1alpha"])
def test_buf_curl_lists_and_calls_by_reflection(cluster, protocol):
    def buf(path, *flags):
        base = ["buf", "curl", "--protocol=grpc", "--http2-prior-knowledge", f"--reflect-protocol={protocol}"]
        command = [*base, *flags, f"http://{cluster[0].address}{path}"]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=PATIENCE).stdout

    methods = {f"akin.v1.AkinService/{name}" for name in pb.DESCRIPTOR.services_by_name["AkinService"].methods_by_name}
    assert methods < set(buf("", "--list-methods").split())
    query = {"collection": "papers", "like": ["p00007"], "mode": "MODE_EXACT"}
    answer = json.loads(buf("/akin.v1.AkinService/Search", "-d", json.dumps(query)))
    assert hit_ids(answer) == hit_ids(cluster[0].stub.Search(LIKE))


def health_method(kind, name):
    return kind(
        f"/grpc.health.v1.Health/{name}",
        health.HealthCheckRequest.SerializeToString,
        health.HealthCheckResponse.FromString,
    )


def test_health_knows_its_services(cluster):
    channel = cluster[0].channel
    check, watch = health_method(channel.unary_unary, "Check"), health_method(channel.unary_stream, "Watch")
    assert check(health.HealthCheckRequest(service="akin.v1.AkinService")).status == health.HealthCheckResponse.SERVING
    other = health.HealthCheckRequest(service="other")
    assert status_of(check, other) == StatusCode.NOT_FOUND
    assert next(watch(other, timeout=PATIENCE)).status == health.HealthCheckResponse.SERVICE_UNKNOWN


def test_after_sigterm_a_server_is_not_ready_but_still_answers(akin):
    server = akin.serve("db", "--drain-delay", "10m")
    updates = health_method(server.channel.unary_stream, "Watch")(health.HealthCheckRequest(), timeout=PATIENCE)
    assert next(updates).status == health.HealthCheckResponse.SERVING
    server.send(signal.SIGTERM)
    assert next(updates).status == health.HealthCheckResponse.NOT_SERVING
    assert [fetch(server.http, "GET", path).status for path in ("/readyz", "/healthz", "/v1/status")] == [503, 200, 200]
    assert server.stub.Status(pb.StatusRequest()).healthy
    server.kill()


def test_open_streams_and_idle_connections_do_not_hold_up_a_stop(akin):
    server = akin.serve("db", "--drain-timeout", "1h")
    updates = health_method(server.channel.unary_stream, "Watch")(health.HealthCheckRequest())
    next(updates)
    with socket.create_connection(server.http.split(":")), socket.create_connection(server.address.split(":")):
        server.send(signal.SIGTERM)
        assert server.wait() == 0


def test_sigterm_ends_a_server_that_is_stuck_starting(akin):
    os.mkfifo(akin.folder / "token")
    server = akin.serve("db", "--read-token-file", "token", wait=False)
    with (akin.folder / "token").open("w"):  # returns once the server is reading it
        server.send(signal.SIGTERM)
        assert server.wait() == 0


def test_port_zero_is_logged_as_bound(akin):
    server = akin.server("serve", "--data", "db", "--http", "127.0.0.1:0", address="127.0.0.1:0", wait=False)
    http = server.wait_for(lambda: re.search(r"HTTP on http://(\S+)", server.log), "the log of its ports")[1]
    server.address = re.search(r"gRPC on (\S+)", server.log)[1]
    server.wait_ready()
    assert fetch(http, "GET", "/readyz").status == 200


def test_a_port_in_use_is_named_and_leaves_no_folder(akin, cluster):
    taken = cluster[0].address
    for flags in (["--listen", taken], ["--listen", free_address(), "--http", taken]):
        result = akin.run("serve", "--data", "db", *flags, code=1)
        assert taken in result.stderr and "in use" in result.stderr
    assert "HOST:PORT" in akin.run("serve", "--data", "db", "--listen", "7700", code=2).stderr
    assert not (akin.folder / "db").exists()
