"""Replicated groups on etcd: what clients see while members fail, return and are replaced."""

import contextlib
import re
import resource
import signal
import threading
import time

import grpc
import pytest

import corpus
import harness
from harness import PATIENCE, pb, wait_until
from history import COLLECTION, checked
from network import Authority, fetch, metric, refusal, status_of
from replicated import Cluster, Loopback, ShardStub, set_flag, shard_pb, start_etcd


def load(stub, count=300):
    rows = corpus.papers(count)
    harness.create_collection(stub, "papers", corpus.FIELDS)
    harness.upsert(stub, "papers", rows)
    stub.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)
    return [row["id"] for row in rows]


def search(stub, timeout=PATIENCE):
    request = pb.SearchRequest(collection="papers", text=corpus.word(0), k=1000, mode=pb.MODE_EXACT)
    return stub.Search(request, timeout=timeout)


def stored(stub, ids):
    return [record.id for record in stub.Get(pb.GetRequest(collection="papers", ids=ids), timeout=PATIENCE).records]


def delete(stub, ids, timeout=PATIENCE):
    return stub.Delete(pb.DeleteRequest(collection="papers", ids=ids), timeout=timeout)


@pytest.fixture
def pair(akin):
    """One group of two, with one coordinator."""
    return Cluster(akin, size=1, coordinators=1)


def test_a_killed_replica_fails_no_search_and_writes_resume(akin):
    cluster = Cluster(akin, lease=None)
    with checked(cluster) as workload:
        victims = [cluster.primary(0), cluster.backup(1)]
        for victim in victims:
            victim.kill()
        workload.wait_for_progress()
        assert "NOT HEALTHY" in akin.run("status", *cluster.coordinators[0].flags, code=1).stdout
        for victim in victims:
            victim.start()
        cluster.wait_healthy()
    assert not workload.failures, workload.last_failure
    print(f"the longest write took {workload.longest_write:.1f} s")
    assert workload.longest_write < 10
    assert akin.run("status", *cluster.coordinators[1].flags).stdout.count("primary (epoch") == 2


@pytest.mark.core
@pytest.mark.tsan
def test_a_rolling_restart_fails_nothing_and_evicts_nobody(akin):
    cluster = Cluster(akin, lease=None)
    with checked(cluster) as workload:
        for shard in cluster.shards:
            shard.restart()  # which waits only for readiness, as Kubernetes does
    assert not workload.failures, workload.last_failure
    assert not any("evicted" in shard.log for shard in cluster.shards)


@pytest.mark.core
@pytest.mark.parametrize("way_back", ["journal", "copy", "empty disk"])
def test_records_deleted_while_a_replica_was_away_do_not_return(akin, way_back):
    flags = ("--journal-size", 1024) if way_back == "copy" else ()
    cluster = Cluster(akin, size=1, coordinators=1, shard_flags=flags)
    ids = load(cluster.stub, 300 if way_back == "journal" else 2200)  # a copy of more than one page
    primary, away = cluster.primary(0), cluster.backup(0)
    copies = primary.log.count("copy_started")
    assert away.stop() == 0
    for start in range(0, 100, 25):
        assert delete(cluster.stub, ids[start : start + 25]).deleted == 25
    cluster.stub.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)
    expected = search(cluster.stub).hits
    if way_back == "empty disk":
        cluster.wipe(away)
    away.start()
    assert (primary.log.count("copy_started") > copies) == (way_back != "journal")
    assert cluster.differences(ids) == []

    assert primary.stop() == 0
    assert stored(cluster.stub, ids) == ids[100:]
    assert search(cluster.stub).hits == expected


def test_searches_spread_over_replicas_and_a_partial_one_names_what_is_missing(akin):
    cluster = Cluster(akin, coordinators=1, shard_flags=("--http", "127.0.0.1:0"))
    load(cluster.stub)
    for _ in range(60):
        cluster.stub.Search(pb.SearchRequest(collection="papers", like=["p00001"]), timeout=PATIENCE)
    for shard in cluster.shards:
        (http,) = re.findall(r"HTTP on http://(\S+)", shard.log)
        assert metric(fetch(http, "GET", "/metrics").body.decode(), "akin_calls_total", method="Search") >= 10

    for shard in cluster.groups[1]:
        shard.kill()
    assert "shard 1" in refusal(search, cluster.stub).details()
    request = pb.SearchRequest(collection="papers", text=corpus.word(0), allow_partial=True)
    partial = cluster.stub.Search(request, timeout=PATIENCE)
    assert partial.hits
    assert [name.split(" (")[0] for name in partial.unreachable] == ["shard 1"]


def test_a_write_that_only_a_dead_primary_had_is_taken_back(akin):
    cluster = Cluster(akin, size=1, coordinators=1, lease=None)
    ids = load(cluster.stub)
    primary, backup = cluster.primary(0), cluster.backup(0)
    cluster.etcd[0].send(signal.SIGSTOP)  # so that the backup stays in the set
    backup.kill()
    doomed = cluster.stub.Delete.future(pb.DeleteRequest(collection="papers", ids=ids[:10]), timeout=PATIENCE)
    wait_until(lambda: not stored(cluster.stub, ids[:10]), "the primary's own half of the write")
    primary.kill()
    doomed.cancel()
    cluster.etcd[0].send(signal.SIGCONT)
    cluster.coordinators[0].restart()

    backup.start()
    harness.upsert(cluster.stub, "papers", [{"id": "later", "title": "x"}])
    primary.start()
    assert "write_rewound" in backup.log
    assert "copy_started" not in backup.log
    assert stored(cluster.stub, ids) == ids
    assert cluster.differences(ids) == []


def test_a_frozen_primary_gives_no_stale_answer_when_it_wakes(pair):
    ids = load(pair.stub)
    primary = pair.primary(0)
    catalog = pair.catalog()
    scope = pair.scope(primary, catalog, catalog.collections[0])
    direct = ShardStub(primary.channel)
    primary.send(signal.SIGSTOP)
    delete(pair.stub, ids[:1])
    pair.etcd[0].send(signal.SIGSTOP)  # so that it cannot learn of its eviction
    read = direct.Read.future(shard_pb.ShardServiceReadRequest(scope=scope, ids=ids[:1]), timeout=PATIENCE)
    mutations = [shard_pb.Mutation(id=ids[1])]
    write = direct.Write.future(shard_pb.ShardServiceWriteRequest(scope=scope, mutations=mutations), timeout=PATIENCE)
    primary.send(signal.SIGCONT)
    assert "lease has run out" in read.exception().details()
    assert write.exception().code() == grpc.StatusCode.UNAVAILABLE
    pair.etcd[0].send(signal.SIGCONT)
    pair.wait_healthy()
    assert stored(pair.stub, ids) == ids[1:]


def test_a_late_copy_of_a_write_does_not_undo_later_ones(pair):
    ids = load(pair.stub, 10)
    primary, catalog = pair.primary(0), pair.catalog()
    direct = ShardStub(primary.channel)
    scope = pair.scope(primary, catalog, catalog.collections[0])
    request = shard_pb.ShardServiceWriteRequest(scope=scope, mutations=[shard_pb.Mutation(id=ids[0])], write_id=7)
    direct.Write(request, timeout=PATIENCE)
    assert not stored(pair.stub, ids[:1])
    harness.upsert(pair.stub, "papers", [{"id": ids[0], "title": "again"}])
    direct.Write(request, timeout=PATIENCE)
    assert stored(pair.stub, ids[:1])


def test_a_stale_member_is_never_promoted_unless_told_to_take_over(pair):
    ids = load(pair.stub)
    primary, stale = pair.primary(0), pair.backup(0)
    assert stale.stop() == 0
    delete(pair.stub, ids[:10])
    primary.kill()
    stale.start(wait=False)
    pair.wait_status(lambda status: "not in sync" in str(status), "the stale member's report")
    time.sleep(2)  # two leases, in which an in-sync member would have been promoted
    error = refusal(search, pair.stub)
    assert error.code() == grpc.StatusCode.UNAVAILABLE
    assert primary.address in error.details()

    stale.stop()
    set_flag(stale, "--take-over", pair.status().groups[0].epoch)
    stale.start()
    primary.start()
    pair.wait_healthy()
    assert stored(pair.stub, ids) == ids
    assert pair.differences(ids) == []


def test_writes_need_the_minimum_in_sync(akin):
    cluster = Cluster(akin, size=1, coordinators=1, lease="500ms", shard_flags=("--min-in-sync", 2))
    ids = load(cluster.stub, 50)
    backup = cluster.backup(0)
    assert backup.stop() == 0
    # A write that the primary takes before it learns of the loss also fails, but may be visible.
    assert "--min-in-sync is 2" in refusal(delete, cluster.stub, ids[-1:]).details()
    ids.pop()
    assert "--min-in-sync is 2" in refusal(delete, cluster.stub, ids[:1]).details()
    assert stored(cluster.stub, ids) == ids
    backup.start()
    assert delete(cluster.stub, ids[:1]).deleted == 1


def test_a_primary_that_cannot_write_steps_down(pair):
    ids = load(pair.stub, 50)
    primary = pair.primary(0)
    resource.prlimit(primary.pid, resource.RLIMIT_FSIZE, (500_000, 500_000))
    large = harness.to_record({"id": "large", "abstract": "word " * 120_000})
    request = pb.UpsertRequest(collection="papers", records=[large])
    assert status_of(pair.stub.Upsert, request) == grpc.StatusCode.RESOURCE_EXHAUSTED
    wait_until(lambda: status_of(pair.stub.Upsert, request) == grpc.StatusCode.OK, "a write", timeout=30)
    assert pair.primary(0) is not primary
    assert stored(pair.stub, ["large"])
    primary.kill()
    primary.start()
    assert pair.differences(ids) == []


def test_three_replicas_outlive_two_primaries(akin):
    cluster = Cluster(akin, size=1, replicas=3, coordinators=1)
    with checked(cluster) as workload:
        dead = []
        for _ in range(2):
            dead.append(cluster.primary(0))
            dead[-1].kill()
            cluster.wait_evicted(dead[-1])
            workload.wait_for_progress()
        for shard in dead:
            shard.start(wait=False)


def test_an_empty_disk_joins_during_a_rebuild(pair):
    with checked(pair):
        backup = pair.backup(0)
        backup.stop()
        pair.wipe(backup)
        backup.start(wait=False)
        while not backup.serving():
            pair.stub.Rebuild(pb.RebuildRequest(collection=COLLECTION), timeout=PATIENCE)
            time.sleep(0.3)


def test_searches_and_writes_go_on_without_etcd(akin):
    cluster = Cluster(akin, size=1, coordinators=1, lease="2s")
    with checked(cluster) as workload:
        cluster.etcd[0].kill()
        time.sleep(4)  # two leases
        workload.wait_for_progress()
        error = refusal(cluster.stub.DropCollection, pb.DropCollectionRequest(collection=COLLECTION))
        assert error.code() == grpc.StatusCode.UNAVAILABLE
        assert "etcd" in error.details()
        assert "etcd" in " ".join(cluster.status().problems)
        cluster.etcd[0].start()
        cluster.wait_healthy()
    assert not workload.failures, workload.last_failure


def test_etcd_may_lose_a_member_and_compact_its_history(akin):
    cluster = Cluster(akin, size=1, etcd=3)
    ids = load(cluster.stub, 50)
    revision = cluster.etcd_call("kv/range", key="AA==")["header"]["revision"]
    cluster.etcd_call("kv/compaction", revision=revision, physical=True)
    cluster.etcd[0].kill()
    cluster.wait_healthy()
    primary = cluster.primary(0)
    primary.kill()
    cluster.wait_evicted(primary)
    assert delete(cluster.stub, ids[:5]).deleted == 5


def test_coordinators_share_one_catalog(akin):
    one, other = (process.stub for process in Cluster(akin, replicas=1).coordinators)
    ids = load(one)
    assert stored(other, ids) == ids
    other.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)
    assert search(one).generation == 2
    assert search(one).hits == search(other).hits
    for name in ("note", "remark"):
        added = [pb.Field(name=name, type="english")]
        one.UpdateCollection(pb.UpdateCollectionRequest(collection="papers", add_fields=added), timeout=PATIENCE)
        if name == "note":
            harness.upsert(other, "papers", [{"id": "new", name: "at once"}])
        else:
            other.Search(pb.SearchRequest(collection="papers", fields={name: "word"}), timeout=PATIENCE)
    one.DropCollection(pb.DropCollectionRequest(collection="papers"), timeout=PATIENCE)
    assert refusal(search, other).code() == grpc.StatusCode.NOT_FOUND

    names = [f"c{i}" for i in range(10)]
    threads = [
        threading.Thread(target=harness.create_collection, args=((one, other)[i % 2], name, corpus.FIELDS))
        for i, name in enumerate(names)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for stub in (one, other):
        assert [c.name for c in stub.ListCollections(pb.ListCollectionsRequest()).collections] == names


def test_a_store_is_not_overwritten_in_the_wrong_group(akin):
    cluster = Cluster(akin, replicas=1, coordinators=1)
    ids = load(cluster.stub)
    (shard,) = cluster.groups[1]
    shard.stop()
    set_flag(shard, "--group", 0)
    shard.start(wait=False)
    shard.wait_for(lambda: "does not belong to group 0" in shard.log, "the refusal")
    assert not shard.serving()
    shard.stop()
    assert "--etcd" in akin.run("shard", "--data", shard.data, "--listen", shard.address, code=1).stderr
    set_flag(shard, "--group", 1)
    shard.start()
    cluster.wait_healthy()
    assert stored(cluster.stub, ids) == ids


def test_shards_may_all_return_on_new_ports(akin):
    cluster = Cluster(akin, coordinators=1)
    load(cluster.stub)
    expected = search(cluster.stub).hits
    for shard in cluster.shards:
        shard.kill()
        cluster.move(shard)
    for shard in cluster.shards:
        shard.start(wait=False)
    for shard in cluster.shards:
        shard.wait_ready()

    def answers():
        with contextlib.suppress(grpc.RpcError):
            return search(cluster.stub).hits

    assert wait_until(answers, "a search", timeout=5) == expected


@pytest.mark.core
def test_every_hop_of_a_replicated_cluster_takes_tls_and_the_token(akin):
    ours = Authority(akin.folder, "akin")
    etcd_tls = (f"--cert-file={ours.cert}", f"--key-file={ours.key}", f"--trusted-ca-file={ours.ca}")
    (etcd,) = start_etcd(akin, Loopback(), flags=(*etcd_tls, "--client-cert-auth"), scheme="https")
    to_etcd = ("--etcd", etcd.endpoint, "--etcd-ca", ours.ca)
    flags = [*to_etcd, "--etcd-cert", ours.cert, "--etcd-key", ours.key, *ours.identity, "--tls-ca", ours.ca]
    flags += ["--tls-client-ca", ours.ca, "--cluster-token-file", akin.write("token", "a-long-enough-cluster-token")]
    shards = [akin.shard(f"shard{i}", *flags, "--group", 0) for i in range(2)]
    front = akin.server("coordinator", *flags, "--groups", 1, "--replicas", 2)
    client = (*front.flags, "--tls-ca", ours.ca, *ours.identity)
    wait_until(lambda: akin.run("status", *client, code=None).code == 0, "a healthy cluster")
    akin.load("papers", corpus.papers(50), *client)
    assert akin.search("papers", "--like", "p00001", *client)["hits"]

    with ours.channel(shards[0].address, caller=ours) as channel:
        for method in ("Ping", "Follow"):
            call = channel.unary_unary(f"/akin.v1.ReplicaService/{method}")
            assert status_of(call, b"") == grpc.StatusCode.UNAUTHENTICATED
    anonymous = akin.server("coordinator", *to_etcd, "--groups", 1, wait=False)
    anonymous.wait_for(lambda: "etcd is unavailable" in anonymous.log, "etcd's refusal")
    assert not anonymous.serving()
    assert anonymous.stop() == 0


def test_the_group_comes_from_a_pod_name(pair, akin):
    flags = (*pair.flags, "--data", "pod", "--replicas", 2)
    shard = akin.server("shard", *flags, env={"AKIN_POD_NAME": "akin-shard-5"})
    assert "group 2," in shard.log


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("shard --data d --etcd 127.0.0.1:1", "--group"),
        ("shard --data d --group 1", "--group needs --etcd"),
        ("shard --data d --etcd http://127.0.0.1:1 --group 0", "no scheme"),
        ("shard --data d --etcd 127.0.0.1:1 --pod-name shard --replicas 2", "ordinal"),
        ("shard --data d --etcd 127.0.0.1:1 --pod-name shard-1", "--replicas"),
        ("shard --data d --etcd 127.0.0.1:1 --group 0 --lease 1ms", "--lease"),
        ("shard --data d --etcd 127.0.0.1:1 --group 0 --advertise 0.0.0.0:7701", "--advertise"),
        ("coordinator --etcd 127.0.0.1:1", "--groups"),
        ("coordinator --etcd 127.0.0.1:1 --groups 1 --shard 127.0.0.1:2", "--shard"),
        ("coordinator --etcd 127.0.0.1:1 --groups 1 --etcd-cert c", "--etcd-key"),
    ],
)
def test_wrong_usage(akin, flags, message):
    assert message in akin.run(*flags.split(), "--listen", harness.free_address(), code=2).stderr
    assert not (akin.folder / "d").exists()
