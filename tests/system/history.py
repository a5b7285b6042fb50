"""Clients that write and read without pause, and a checker of what they saw.

Each key has one writer, so its writes form a sequence, and each upsert stores a new version number. A read is right if
it shows a write that had begun by the read's end, and that no acknowledged write had replaced before the read began.
"""

import bisect
import collections
import contextlib
import itertools
import math
import random
import threading
import time
from dataclasses import dataclass

import grpc

import corpus
import harness
from harness import PATIENCE, pb

COLLECTION = "papers"
FIELDS = corpus.FIELDS | {"mark": "simple", "version": "number"}

# A write that failed may still be applied. The checker allows that for this many seconds after the failure, which is
# several times the longest fault.
LATE = 30

# What a cluster may answer during a fault. Any other status is a finding.
OUTAGES = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.CANCELLED}

PRESENT = "present"  # what a search tells of a key: that it has some version


@dataclass
class Write:
    version: int | None  # None deletes
    start: float
    end: float = math.inf
    acknowledged: bool = False


@dataclass
class Read:
    start: float
    end: float
    seen: dict  # by key: a version, PRESENT or None
    lacking: int = 0  # of the records that are never written to


class History:
    def __init__(self):
        self.writes = collections.defaultdict(lambda: [Write(None, -math.inf, -math.inf, acknowledged=True)])
        self.reads = []

    def _possible(self, key, read):
        writes = self.writes[key]
        begun = bisect.bisect(writes, read.end, key=lambda write: write.start)
        last = next(i for i in reversed(range(begun)) if writes[i].acknowledged and writes[i].end < read.start)
        yield from writes[last:begun]
        for i in reversed(range(last)):
            if writes[i].end + LATE < writes[last].start:
                break
            if not writes[i].acknowledged:
                yield writes[i]

    def findings(self):
        """Each thing that a read showed and no correct cluster could have, as (kind, description)."""
        found = []
        for read in self.reads:
            if read.lacking:
                found.append(("silent partial answer", f"{read.lacking} records missing at {read.start:.3f}"))
            for key, seen in read.seen.items():
                possible = [write.version for write in self._possible(key, read)]
                if seen in possible or (seen == PRESENT and any(possible)):
                    continue
                kind = "acknowledged write lost" if any(possible) else "deleted record back"
                found.append((kind, f"{key} was {seen} at {read.start:.3f}, but should be among {possible}"))
        return found


class Workload:
    """Runs while it is entered. `failures` counts the calls that met an outage, by method."""

    WRITERS, KEYS_EACH, FIXED = 2, 40, 300

    def __init__(self, cluster, seed=1, pause=0.02):
        self.cluster = cluster
        self.rng = random.Random(seed)
        self.pause = pause
        self.history = History()
        self.calls = collections.Counter()
        self.failures = collections.Counter()
        self.surprises = []
        self.longest_write = 0
        self.owned = [[f"w{writer}-{i}" for i in range(self.KEYS_EACH)] for writer in range(self.WRITERS)]
        self.keys = list(itertools.chain(*self.owned))
        self.versions = itertools.count(1)
        # Channels of its own, which stay open while a coordinator restarts.
        self.channels = [grpc.insecure_channel(c.address, harness.CHANNEL_OPTIONS) for c in cluster.coordinators]
        self.stubs = [harness.AkinStub(channel) for channel in self.channels]

        fixed = [row | {"mark": "all"} for row in corpus.papers(self.FIXED)]
        self.fixed = {row["id"] for row in fixed}
        harness.create_collection(cluster.stub, COLLECTION, FIELDS)
        harness.upsert(cluster.stub, COLLECTION, fixed)
        cluster.stub.Rebuild(pb.RebuildRequest(collection=COLLECTION), timeout=PATIENCE)

    def _call(self, rng, method, request):
        """The response, or None. A coordinator that is itself down is replaced by the next, as a balancer would."""
        self.calls[method] += 1
        first = rng.randrange(len(self.stubs))
        up = [i for i in range(len(self.stubs)) if self.cluster.coordinators[i].running]
        try:
            return getattr(self.stubs[first if first in up or not up else up[0]], method)(request, timeout=30)
        except grpc.RpcError as error:
            self.failures[method] += 1
            self.last_failure = f"{method}: {error.code().name}: {error.details()}"
            if error.code() not in OUTAGES:
                self.surprises.append(("unexpected status", self.last_failure))
            time.sleep(0.05)
            return None

    def write(self, rng, keys):
        chosen = rng.sample(keys, rng.randint(1, 4))
        version = next(self.versions) if rng.random() < 0.7 else None
        if version:
            rows = [{"id": key, "mark": "all", "title": corpus.word(version), "version": version} for key in chosen]
            method, request = "Upsert", pb.UpsertRequest(collection=COLLECTION, records=map(harness.to_record, rows))
        else:
            method, request = "Delete", pb.DeleteRequest(collection=COLLECTION, ids=chosen)
        write = Write(version, time.monotonic())
        for key in chosen:
            self.history.writes[key].append(write)
        write.acknowledged = self._call(rng, method, request) is not None
        write.end = time.monotonic()
        self.longest_write = max(self.longest_write, write.end - write.start)

    def get(self, rng):
        start = time.monotonic()
        response = self._call(rng, "Get", pb.GetRequest(collection=COLLECTION, ids=self.keys))
        if response is not None:
            versions = {record.id: int(record.fields["version"].number) for record in response.records}
            self.history.reads.append(Read(start, time.monotonic(), {key: versions.get(key) for key in self.keys}))
        return response is not None

    def search(self, rng, **options):
        """Asks for every record."""
        start = time.monotonic()
        query = {"fields": {"mark": "all"}, "weights": {"mark": 1}, "k": 1000, "mode": pb.MODE_EXACT}
        response = self._call(rng, "Search", pb.SearchRequest(collection=COLLECTION, **query, **options))
        if response is not None:
            ids = set(harness.hit_ids(response))
            if len(ids) != len(response.hits):
                self.surprises.append(("repeated hit", f"at {start:.3f}"))
            seen = {key: PRESENT if key in ids else None for key in self.keys}
            self.history.reads.append(Read(start, time.monotonic(), seen, len(self.fixed - ids)))
        return response is not None

    def _repeat(self, step, seed, *arguments):
        rng = random.Random(seed)
        try:
            while not self.stopping.wait(rng.uniform(0, 2 * self.pause)):
                step(rng, *arguments)
        except Exception as error:
            self.surprises.append(("client crashed", repr(error)))
            raise

    def __enter__(self):
        self.stopping = threading.Event()
        jobs = [(self.write, keys) for keys in self.owned] + [(self.get,), (self.search,)]
        self.threads = [
            threading.Thread(target=self._repeat, args=(step, self.rng.random(), *rest)) for step, *rest in jobs
        ]
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        for thread in self.threads:
            thread.join()

    @property
    def acknowledged(self):
        """Writes acknowledged so far, counting one that is in flight for each writer."""
        return sum(self.calls[method] - self.failures[method] for method in ("Upsert", "Delete"))

    def wait_for_progress(self, writes=12):
        wanted = self.acknowledged + self.WRITERS + writes
        searches = self.calls["Search"] - self.failures["Search"] + 2
        harness.wait_until(
            lambda: self.acknowledged >= wanted and self.calls["Search"] - self.failures["Search"] >= searches,
            "writes and searches to go on",
        )

    def findings(self):
        """Call it once the workload has stopped and every process is back. Reads everything a last time."""
        self.cluster.wait_healthy()
        harness.wait_until(lambda: self.get(self.rng) and self.search(self.rng), "a last read")
        unequal = [("unequal replicas", str(key)) for key in self.cluster.differences(self.keys)]
        return self.history.findings() + self.surprises + unequal

    def close(self):
        for channel in self.channels:
            channel.close()


@contextlib.contextmanager
def checked(cluster, **options):
    """Runs a workload around the block, and then requires that the checker finds nothing."""
    with contextlib.closing(Workload(cluster, **options)) as workload:
        with workload:
            workload.wait_for_progress()
            yield workload
            workload.wait_for_progress()
        assert workload.findings() == []
