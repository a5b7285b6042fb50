"""Random writes, rebuilds, restarts and searches, against the naive reference."""

import random

import pytest

import corpus
import reference
import stored
from harness import PATIENCE, create_collection, pb, to_record

STEPS = 220
IDS = [f"r{i}" for i in range(1200)]
FILTERS = {
    "": lambda record: True,
    "year >= 2012": lambda record: record.get("year", 0) >= 2012,
    'tag = "t1" OR NOT year < 2003': lambda record: record["tag"] == "t1" or not record.get("year", 9999) < 2003,
}


class Run:
    def __init__(self, coordinator, processes, seed):
        self.coordinator, self.processes = coordinator, processes
        self.rng = random.Random(seed)
        self.generator = corpus.Generator(seed, topics=5, vocabulary=1000)
        self.model = reference.Reference()
        self.generation = 0
        self.hits = 0
        create_collection(self.stub, "c", reference.FIELDS, clusters=12)

    @property
    def stub(self):
        return self.coordinator.stub

    def some_ids(self):
        # Large batches make the shards repack; ids repeat within them.
        return self.rng.choices(IDS, k=self.rng.choice([1, 1, 2, 10, 60, 500]))

    def upsert(self):
        merge = self.rng.random() < 0.2
        rows, expected = [], {"created": 0, "updated": 0, "unchanged": 0}
        for record_id in self.some_ids():
            old = self.model.records.get(record_id)
            row = old if old and self.rng.random() < 0.1 else reference.make_record(self.generator, record_id)
            new = old | row if merge and old else row
            expected["created" if not old else "unchanged" if new == old else "updated"] += 1
            self.model.records[record_id] = new
            rows.append(to_record(row))
        response = self.stub.Upsert(pb.UpsertRequest(collection="c", records=rows, merge=merge), timeout=PATIENCE)
        assert not response.rejected
        assert {name: getattr(response, name) for name in expected} == expected

    def delete(self):
        ids = self.some_ids()
        missing = [record_id for record_id in ids if not self.model.records.pop(record_id, None)]
        response = self.stub.Delete(pb.DeleteRequest(collection="c", ids=ids), timeout=PATIENCE)
        assert (response.deleted, list(response.missing)) == (len(ids) - len(missing), missing)

    def rebuild(self):
        stats = stored.rebuild(self.stub, "c").stats
        self.model.rebuild()
        assert stats.generation > self.generation
        assert (stats.model_records, stats.drift) == (len(self.model.records), 0)
        self.generation = stats.generation

    def restart(self):
        process = self.rng.choice(self.processes)
        if self.rng.random() < 0.5:
            process.kill()
            process.start()
        else:
            process.restart()
        self.coordinator.wait_for(lambda: self.stub.Status(pb.StatusRequest(), timeout=PATIENCE).healthy, "health")

    def read(self):
        assert stored.export(self.stub, "c", page_size=self.rng.choice([0, 97])) == self.model.records
        assert stored.describe(self.stub, "c").records == len(self.model.records)

    def search(self):
        rng = self.rng
        examples = rng.sample(sorted(self.model.records), min(rng.choice([0, 1, 1, 3]), len(self.model.records)))
        like, unlike = examples[:2], examples[2:]
        text = self.generator.text(rng.randrange(5), rng.randint(1, 4)) if not like or rng.random() < 0.3 else ""
        weights = rng.choice([{"title": 1}, {"body": 1}, {"title": rng.random() + 0.01, "body": rng.random()}])
        condition, k = rng.choice(list(FILTERS)), rng.choice([1, 10, 10, 100])
        scores = self.model.scores(weights, text, like, unlike, FILTERS[condition])
        for mode in (pb.MODE_EXACT, pb.MODE_AUTO, pb.MODE_CLUSTERS):
            request = pb.SearchRequest(
                collection="c", text=text, like=like, unlike=unlike, weights=weights, filter=condition, k=k, mode=mode
            )
            request.visit = rng.choice([3, 9, 36])
            response = self.stub.Search(request, timeout=PATIENCE)
            assert response.generation == self.generation
            assert response.exact or mode != pb.MODE_EXACT
            reference.check_hits(response, scores, k)
            self.hits += len(response.hits)

    def run(self):
        odds = {self.search: 45, self.upsert: 28, self.delete: 14, self.read: 4, self.rebuild: 4, self.restart: 4}
        steps = [self.upsert, self.search, *self.rng.choices(list(odds), list(odds.values()), k=STEPS), self.read]
        assert set(steps) == set(odds)
        for step in steps:
            step()
        assert self.hits > 1000


@pytest.mark.core
def test_one_shard_in_one_process(akin):
    server = akin.serve("db", "--no-auto-rebuild")
    Run(server, [server], seed=1).run()


def test_three_shard_processes(akin):
    coordinator, shards = akin.cluster(3, "--no-auto-rebuild")
    Run(coordinator, [coordinator, *shards], seed=2).run()
