"""Moving slots between groups, while clients go on."""

import signal
import threading
import time

import pytest

import corpus
import harness
from harness import PATIENCE, pb, wait_until
from history import checked
from network import refusal
from replicated import SLOTS, Cluster

RECORDS = 1500


def load(stub):
    """A collection that nobody writes to, so that its answers must never change. Part of it is newer than its model."""
    rows = corpus.papers(RECORDS, seed=2)
    harness.create_collection(stub, "steady", corpus.FIELDS)
    harness.upsert(stub, "steady", rows[:-100])
    stub.Rebuild(pb.RebuildRequest(collection="steady"), timeout=PATIENCE)
    harness.upsert(stub, "steady", rows[-100:])
    return rows


def answers(stub):
    queries = [
        pb.SearchRequest(like=[f"p{i * 200:05}"], weights=weights, k=20, mode=pb.MODE_EXACT, show=["year"])
        for i, weights in enumerate(corpus.WEIGHT_SETS)
    ]
    results = stub.BatchSearch(pb.BatchSearchRequest(collection="steady", searches=queries), timeout=PATIENCE).results
    assert all(result.response.hits for result in results), results
    topics = stub.ListTopics(pb.ListTopicsRequest(collection="steady"), timeout=PATIENCE).topics
    records = stub.DescribeCollection(pb.DescribeCollectionRequest(collection="steady"), timeout=PATIENCE).stats.records
    return [list(result.response.hits) for result in results], list(topics), records, exported(stub)


def exported(stub):
    ids, request = [], pb.ExportRequest(collection="steady", page_size=400)
    while True:
        page = stub.Export(request, timeout=PATIENCE)
        ids += [record.id for record in page.records]
        if not page.next_page_token:
            return ids
        request.page_token = page.next_page_token


def reshard(stub, groups):
    return stub.Reshard(pb.ReshardRequest(groups=groups), timeout=PATIENCE)


def assert_unchanged_during(stub, expected, work):
    thread = threading.Thread(target=work)
    thread.start()
    try:
        while thread.is_alive():
            assert answers(stub) == expected
    finally:
        thread.join()
    assert answers(stub) == expected


def test_two_to_three_to_two_under_load_changes_no_exact_answer(akin):
    cluster = Cluster(akin, spare=1, lease=None)
    driver, other = cluster.coordinators
    load(driver.stub)
    expected = answers(other.stub)
    with checked(cluster) as workload:
        for groups, slots in [(3, [342, 341, 341]), (2, [512, 512])]:
            replies = []

            def work(groups=groups, replies=replies):
                replies.append(akin.run("reshard", groups, "--json", *driver.flags).json())

            assert_unchanged_during(other.stub, expected, work)
            assert replies == [{"groups": groups, "slotsMoved": 341}]
            assert [group.slots for group in cluster.wait_healthy().groups] == slots
    assert not workload.failures, workload.last_failure
    assert not any(cluster.contents(shard) for shard in cluster.groups[2])
    assert reshard(driver.stub, 2).slots_moved == 0


def test_another_coordinator_finishes_an_interrupted_reshard(akin):
    cluster = Cluster(akin, size=1, spare=1, replicas=1)
    driver, other = cluster.coordinators
    rows = load(driver.stub)
    expected = answers(other.stub)
    call = driver.stub.Reshard.future(pb.ReshardRequest(groups=2), timeout=PATIENCE)
    while True:
        driver.send(signal.SIGSTOP)
        if cluster.catalog().resharding.HasField("frozen"):
            break
        driver.send(signal.SIGCONT)
        assert not call.done()
        time.sleep(0.005)
    driver.kill()
    assert_unchanged_during(other.stub, expected, lambda: wait_until(lambda: not cluster.status().resharding_to))
    assert [group.slots for group in cluster.status().groups] == [SLOTS // 2] * 2
    harness.upsert(other.stub, "steady", rows)


def test_a_group_that_was_shrunk_away_returns_with_empty_disks(akin):
    cluster = Cluster(akin, coordinators=1)
    load(cluster.stub)
    expected = answers(cluster.stub)
    reshard(cluster.stub, 1)
    for shard in cluster.groups[1]:
        shard.kill()
        cluster.wipe(shard)
    assert cluster.status().healthy

    assert "start the shards of group 1" in refusal(cluster.stub.Reshard, pb.ReshardRequest(groups=2)).details()
    assert not cluster.status().resharding_to

    for shard in cluster.groups[1]:
        shard.start(wait=False)
    cluster.wait_healthy()
    assert reshard(cluster.stub, 2).slots_moved == SLOTS // 2
    assert answers(cluster.stub) == expected
    assert cluster.differences() == []


@pytest.mark.core
def test_a_fixed_list_of_shards_grows_and_shrinks(akin):
    coordinator, shards = akin.cluster(2, "--no-auto-rebuild")
    load(coordinator.stub)
    expected = answers(coordinator.stub)
    assert "--shard" in akin.run("reshard", 3, *coordinator.flags, code=1).stderr

    coordinator.stop()
    coordinator = akin.coordinator([*shards, akin.shard("shard2")], "--no-auto-rebuild")
    assert_unchanged_during(coordinator.stub, expected, lambda: reshard(coordinator.stub, 3))
    assert all(group.members[0].records > RECORDS / 4 for group in coordinator.stub.Status(pb.StatusRequest()).groups)
    reshard(coordinator.stub, 1)
    coordinator.stop()
    assert answers(akin.coordinator(shards[:1], "--no-auto-rebuild").stub) == expected


@pytest.mark.parametrize("groups", ["0", "1025", "1.5", "two"])
def test_wrong_usage(akin, groups):
    assert "1 to 1024" in akin.run("reshard", groups, "--data", "db", code=2).stderr
