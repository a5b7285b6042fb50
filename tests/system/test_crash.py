"""SIGKILL at random under writes and rebuilds. AKIN_TEST_KILLS sets how many; AKIN_TEST_SEED which."""

import contextlib
import os
import random
import threading
import time
from collections import Counter

import grpc
import pytest

import corpus
import reference
import stored
from harness import PATIENCE, create_collection, pb, to_record, upsert

KILLS = int(os.environ.get("AKIN_TEST_KILLS", "20"))
SEED = int(os.environ.get("AKIN_TEST_SEED", "1"))
IDS = [f"r{i}" for i in range(900)]  # few enough for one search to list them all
EVERYWHERE = "everywhere"  # a word in every title


class Ledger:
    """What each id may hold: the acknowledged value, or that of a later write whose answer never came."""

    def __init__(self):
        self.allowed = {record_id: [None] for record_id in IDS}

    def attempt(self, values):
        for record_id, value in values.items():
            self.allowed[record_id].append(value)

    def acknowledge(self, values):
        self.allowed |= {record_id: [value] for record_id, value in values.items()}

    def settle(self, records):
        for record_id in IDS:
            found = records.get(record_id)
            assert found in self.allowed[record_id], f"{record_id} is {found}, and should be {self.allowed[record_id]}"
        self.acknowledge({record_id: records.get(record_id) for record_id in IDS})


class Load:
    """One thread writes and one rebuilds, each until its first failure."""

    def __init__(self, seed):
        self.generator = corpus.Generator(seed, topics=5, vocabulary=1000)
        self.ledger = Ledger()
        self.version = 0
        self.tally = Counter()

    def record(self, record_id):
        """Its title has a word that no other version of any record has."""
        self.version += 1
        record = reference.make_record(self.generator, record_id)
        return record | {"title": f"{EVERYWHERE} v{self.version} {record['title']}"}

    def write(self, stub):
        rng = self.generator.rng
        ids = rng.sample(IDS, rng.choice([1, 1, 5, 40, 300]))
        deleting = rng.random() < 0.25
        values = {record_id: None if deleting else self.record(record_id) for record_id in ids}
        self.ledger.attempt(values)
        if deleting:
            stub.Delete(pb.DeleteRequest(collection="c", ids=ids), timeout=PATIENCE)
        else:
            request = pb.UpsertRequest(collection="c", records=map(to_record, values.values()))
            assert not stub.Upsert(request, timeout=PATIENCE).rejected
        self.ledger.acknowledge(values)
        self.tally["acknowledged writes"] += 1

    def rebuild(self, stub):
        self.tally["rebuilds begun"] += 1
        stored.rebuild(stub, "c")
        self.tally["rebuilds finished"] += 1

    @contextlib.contextmanager
    def running(self, stub, rebuilding):
        stop = threading.Event()

        def repeat(step):
            with contextlib.suppress(grpc.RpcError, ValueError):  # ValueError: the kill closed the channel
                while not stop.is_set():
                    step(stub)

        threads = [
            threading.Thread(target=repeat, args=[step]) for step in (self.write, self.rebuild)[: 1 + rebuilding]
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()


def check_index(stub, records):
    """Postings and member lists hold exactly the stored records, each in its stored version."""
    for mode in (pb.MODE_EXACT, pb.MODE_CLUSTERS):
        # Explaining reads each record and scores it afresh, and drops a hit whose indexed version scores otherwise.
        request = pb.SearchRequest(collection="c", text=EVERYWHERE, k=1000, mode=mode, visit=10**6, explain=True)
        response = stub.Search(request, timeout=PATIENCE)
        assert sorted(hit.id for hit in response.hits) == sorted(records)
        assert response.exact
        assert not response.note
    searches = [pb.SearchRequest(text=record["title"].split()[1], mode=pb.MODE_EXACT) for record in records.values()]
    results = stub.BatchSearch(pb.BatchSearchRequest(collection="c", searches=searches), timeout=PATIENCE).results
    assert [[hit.id for hit in result.response.hits] for result in results] == [[record_id] for record_id in records]
    topics = stub.ListTopics(pb.ListTopicsRequest(collection="c"), timeout=PATIENCE).topics
    assert sum(topic.records for topic in topics) == len(records) == stored.describe(stub, "c").records


def crash_repeatedly(front, processes, kills, seed):
    rng, load = random.Random(seed), Load(seed)
    create_collection(front.stub, "c", reference.FIELDS, clusters=10)
    first = {record_id: load.record(record_id) for record_id in IDS}
    upsert(front.stub, "c", list(first.values()))
    load.ledger.acknowledge(first)
    stored.rebuild(front.stub, "c")

    for _ in range(kills):
        victim = rng.choice(processes)
        with load.running(front.stub, rebuilding=rng.random() < 0.75):
            writes = load.tally["acknowledged writes"]
            front.wait_for(lambda writes=writes: load.tally["acknowledged writes"] > writes, "a write")
            time.sleep(rng.uniform(0, 0.4))
            victim.kill()
        victim.start()
        front.wait_for(lambda: front.stub.Status(pb.StatusRequest(), timeout=PATIENCE).healthy, "health")
        # An empty write queues behind any that a killed coordinator left running on a shard.
        front.stub.Delete(pb.DeleteRequest(collection="c", ids=[f"none{i}" for i in range(40)]), timeout=PATIENCE)
        records = stored.export(front.stub, "c")
        load.ledger.settle(records)
        check_index(front.stub, records)

    print(f"{kills} kills:", dict(load.tally))
    assert load.tally["rebuilds begun"] > load.tally["rebuilds finished"], "no kill met a rebuild"
    assert stored.rebuild(front.stub, "c").stats.model_records == len(records)


def test_one_process(akin):
    server = akin.serve("db", "--shards", "2")
    crash_repeatedly(server, [server], KILLS // 2, SEED)


def test_coordinator_and_shard_processes(akin):
    coordinator, shards = akin.cluster(2)
    crash_repeatedly(coordinator, [coordinator, *shards], KILLS - KILLS // 2, SEED + 1)


def test_the_ledger_notices_a_lost_write_and_a_returned_record():
    ledger = Ledger()
    ledger.acknowledge({"r1": {"id": "r1"}})
    with pytest.raises(AssertionError, match="r1 is None"):
        ledger.settle({})
    with pytest.raises(AssertionError, match="r2 is"):
        ledger.settle({"r1": {"id": "r1"}, "r2": {"id": "r2"}})
