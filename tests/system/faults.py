"""Injects seeded faults into a real cluster under reads and writes, and checks everything that the clients saw.

    /usr/bin/python3 tests/system/faults.py --faults 200 --seed 1

The cluster is etcd, 2 coordinators, 2 groups of 2 replicas, and a third group to reshard onto. It runs in network
namespaces of its own; with --loopback it needs none, and leaves out the partitions. The seed fixes the faults and
their victims, though not their timing. Prints a summary as JSON, and exits 1 on any finding.
"""

import argparse
import collections
import contextlib
import json
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")

import grpc

import harness
from harness import PATIENCE, pb
from history import COLLECTION, Workload
from replicated import Cluster, Loopback, Namespaces

LEASE = 1  # seconds


class Faults:
    """Each fault is a context: it lasts while entered, and all that it stopped runs again afterwards."""

    def __init__(self, cluster, rng):
        self.cluster = cluster
        self.rng = rng
        self.size = 2
        self.interrupted = collections.Counter()
        self.busy = []  # victims of the faults that last now

    def _pick(self, processes):
        return self.rng.choice([process for process in processes if process not in self.busy])

    def _shard(self):
        return self._pick([shard for shard in self.cluster.shards if shard.group < self.size])

    @contextlib.contextmanager
    def _down(self, process):
        self.busy.append(process)
        process.kill()
        yield
        process.start(wait=False)
        self.busy.remove(process)

    @contextlib.contextmanager
    def _frozen(self, process):
        self.busy.append(process)
        process.send(signal.SIGSTOP)
        yield
        process.send(signal.SIGCONT)
        self.busy.remove(process)

    @contextlib.contextmanager
    def _cut(self, links):
        for source, target in links:
            self.cluster.network.cut(source, target)
        yield
        self.cluster.network.heal()

    def _apart(self, one, others):
        return self._cut([link for other in others if other is not one for link in ((one, other), (other, one))])

    def kill_shard(self):
        return self._down(self._shard())

    def kill_coordinator(self):
        return self._down(self._pick(self.cluster.coordinators))

    @contextlib.contextmanager
    def kill_group(self):
        first, second = self.cluster.groups[self.rng.randrange(self.size)]
        with self._down(first), self._down(second):
            yield

    @contextlib.contextmanager
    def stop_shard_and_move_it(self):
        shard = self._shard()
        assert shard.stop() == 0
        self.cluster.move(shard)
        yield
        shard.start(wait=False)

    def freeze_shard(self):
        return self._frozen(self._shard())

    def freeze_coordinator(self):
        return self._frozen(self._pick(self.cluster.coordinators))

    @contextlib.contextmanager
    def wipe_disk(self):
        """Only of a replica whose partner is known to hold everything, as the last copy is beyond any protocol."""
        shard = self._shard()
        (partner,) = (other for other in self.cluster.groups[shard.group] if other is not shard)
        with self._down(shard):
            members = self.cluster.wait_status(lambda _: True, "a status").groups[shard.group].members
            if any(m.address == partner.address and m.ready and m.in_sync for m in members):
                self.cluster.wipe(shard)
                self.interrupted["disks wiped"] += 1
            yield

    def restart_etcd(self):
        return self._down(self.cluster.etcd[0])

    def freeze_etcd(self):
        return self._frozen(self.cluster.etcd[0])

    def partition_shard_from_all(self):
        return self._apart(self._shard(), self.cluster.shards + self.cluster.coordinators + self.cluster.etcd)

    def partition_replicas(self):
        shard = self._shard()
        return self._apart(shard, self.cluster.groups[shard.group])

    def partition_shard_from_etcd(self):
        return self._apart(self._shard(), self.cluster.etcd)

    @contextlib.contextmanager
    def partition_in_two(self):
        """A replica and a coordinator on one side, cut off from the rest: the case in which stale reads threaten."""
        side = [self._shard(), self._pick(self.cluster.coordinators)]
        group = self.cluster.groups[side[0].group]
        others = [process for process in group + self.cluster.etcd if process not in side]
        with self._apart(side[0], others), self._apart(side[1], others):
            yield

    def partition_one_way(self):
        shard = self._shard()
        return self._cut(
            [
                (shard, other)
                for other in self.cluster.coordinators + self.cluster.groups[shard.group]
                if other is not shard
            ]
        )

    @contextlib.contextmanager
    def _kill_during(self, method, request, under_way):
        """Kills the coordinator that runs the call, or a shard, once the catalog shows the work."""
        driver = self._pick(self.cluster.coordinators)
        victim = self.rng.choice([driver, self._pick(self.cluster.shards)])
        delay = self.rng.uniform(0, 0.05 if method == "Rebuild" else 1)
        with grpc.insecure_channel(driver.address, harness.CHANNEL_OPTIONS) as channel:
            call = getattr(harness.AkinStub(channel), method).future(request, timeout=PATIENCE)
            while not call.done() and not under_way(self.cluster.catalog()):
                pass
            time.sleep(delay)
            with self._down(victim):
                self.interrupted[f"{method.lower()}s cut short"] += not call.done() or call.exception() is not None
                yield
            call.exception()
        harness.wait_until(lambda: self._succeeds(method, request), f"a repeated {method}")

    def _succeeds(self, method, request):
        with contextlib.suppress(grpc.RpcError):
            return getattr(self.cluster.stub, method)(request, timeout=PATIENCE) is not None
        return False

    def kill_during_rebuild(self):
        request = pb.RebuildRequest(collection=COLLECTION)
        return self._kill_during("Rebuild", request, lambda catalog: catalog.collections[0].building)

    def kill_during_reshard(self):
        self.size = 5 - self.size
        request = pb.ReshardRequest(groups=self.size)
        return self._kill_during("Reshard", request, lambda catalog: catalog.HasField("resharding"))


KINDS = [name for name in vars(Faults) if not name.startswith("_")]

# These may strike while one of the others lasts.
SECOND = ["kill_shard", "freeze_shard"]
FIRST = ["kill_shard", "freeze_shard", "restart_etcd", "freeze_etcd", "partition_replicas", "partition_in_two"]


def inject(cluster, workload, kinds, count, rng, counts):
    """Deals the kinds like cards, so that even a short run has each of them."""
    faults, deck = Faults(cluster, rng), []
    for number in range(count):
        deck = deck or rng.sample(kinds, len(kinds))
        chosen = [deck.pop()]
        if chosen[0] in FIRST and rng.random() < 0.4:
            chosen.append(rng.choice(SECOND))
        print(f"{time.monotonic():.3f} fault {number + 1}: {' and '.join(chosen)}", file=sys.stderr, flush=True)
        with contextlib.ExitStack() as stack:
            for kind in chosen:
                stack.enter_context(getattr(faults, kind)())
                # From a blip that nobody is evicted for, to well past a whole failover.
                time.sleep(rng.choice([rng.uniform(0, 0.6), rng.uniform(0.6, 3), rng.uniform(2, 3)]) * LEASE)
        counts[chosen[0]] += 1
        counts["overlapped by a second fault"] += len(chosen) - 1
        cluster.wait_healthy()
        workload.wait_for_progress(4)
    counts.update(faults.interrupted)


def run(sandbox, arguments):
    network = Loopback() if arguments.loopback else Namespaces(sandbox)
    kinds = [kind for kind in KINDS if not (arguments.loopback and kind.startswith("partition"))]
    # So small that a member which was away for long needs a full copy, and one that was not needs none.
    journal = ("--journal-size", 8192)
    cluster = Cluster(sandbox, spare=1, lease=f"{LEASE}s", network=network, shard_flags=journal)
    counts, began = collections.Counter(), time.monotonic()
    with contextlib.closing(Workload(cluster, arguments.seed)) as workload:
        with workload:
            inject(cluster, workload, kinds, arguments.faults or len(kinds), random.Random(arguments.seed), counts)
        findings = workload.findings()
    logs = "".join(shard.log for shard in cluster.shards)
    return {
        "seconds": round(time.monotonic() - began),
        "faults": dict(sorted(counts.items())),
        "calls": workload.calls,
        "calls that failed": workload.failures,
        "events": {event: logs.count(event) for event in ("copy_started", "write_rewound")},
        "findings": [": ".join(finding) for finding in findings[:50]],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", type=int, default=0, help="how many; by default one of each kind")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--loopback", action="store_true")
    parser.add_argument("--folder", type=Path, help="for data and logs; by default a temporary one, kept on failure")
    parser.add_argument("--in-namespace", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.loopback and not arguments.in_namespace:
        os.execvp(Namespaces.PREFIX[0], [*Namespaces.PREFIX, sys.executable, *sys.argv, "--in-namespace"])

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped too
    folder = arguments.folder or Path(tempfile.mkdtemp(prefix="akin-faults-"))
    folder.mkdir(exist_ok=True)
    print(f"data and logs are in {folder}", file=sys.stderr)
    with contextlib.closing(harness.Sandbox(folder.resolve())) as sandbox:
        summary = run(sandbox, arguments)
    print(json.dumps(summary, indent=2))
    if not summary["findings"] and not arguments.folder:
        shutil.rmtree(folder)
    return 1 if summary["findings"] else 0


if __name__ == "__main__":
    sys.exit(main())
