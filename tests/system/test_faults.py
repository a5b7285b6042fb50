"""A short run of faults.py, and the proof that its checker sees what it is meant to see."""

import contextlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from history import History, Read, Workload, Write
from replicated import Cluster, Namespaces

FAULTS = Path(__file__).with_name("faults.py")


def test_one_fault_of_each_kind(tmp_path):
    partitions = Namespaces.available()
    command = [sys.executable, FAULTS, "--folder", tmp_path, *(() if partitions else ("--loopback",))]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    summary = json.loads(result.stdout)
    assert summary["findings"] == []
    assert summary["calls"]["Upsert"] > 2 * summary["calls that failed"].get("Upsert", 0)
    if not partitions:
        pytest.skip("passed, but without partitions: network namespaces are not allowed here")


def kinds(findings):
    return {kind for kind, _ in findings}


def test_the_checker_catches_planted_faults(akin):
    """The faults are real: disks put back to an earlier state behind the cluster's back, and a group left out."""
    cluster = Cluster(akin, coordinators=1)

    def with_stopped(shards, change):
        for shard in shards:
            shard.kill()
        for shard in shards:
            change(shard.data, shard.data.with_suffix(".old"))
            shard.start(wait=False)
        cluster.wait_healthy()

    def put_back(data, old):
        shutil.rmtree(data)
        old.rename(data)

    with contextlib.closing(Workload(cluster, pause=0.002)) as workload:
        with workload:
            workload.wait_for_progress(150)
        with_stopped(cluster.groups[0], shutil.copytree)
        with workload:
            workload.wait_for_progress(300)
        assert workload.findings() == []

        with_stopped(cluster.groups[0], put_back)
        assert kinds(workload.findings()) == {"acknowledged write lost", "deleted record back"}

        cluster.groups[1][0], cluster.groups[0][0] = cluster.groups[0][0], cluster.groups[1][0]
        assert "unequal replicas" in kinds(workload.findings())

        for shard in cluster.shards:
            if shard.group == 1:
                shard.kill()
        assert workload.search(workload.rng, allow_partial=True)
        assert "silent partial answer" in kinds(workload.history.findings())


@pytest.mark.parametrize(
    ("start", "end", "allowed"),
    [
        (1.5, 1.6, {None, 1}),
        (2.5, 2.6, {1}),
        (2.5, 3.5, {1, 2}),
        (4.5, 4.6, {1, 2}),
        (6.5, 6.6, {None, 2}),
        (99, 99, {3}),
    ],
)
def test_the_checker_allows_only_what_overlaps_or_failed(start, end, allowed):
    def accepts(seen):
        history = History()
        history.writes["a"] += [Write(1, 1, 2, True), Write(2, 3, 4), Write(None, 5, 6, True), Write(3, 90, 91, True)]
        history.reads.append(Read(start, end, {"a": seen}))
        return not history.findings()

    assert set(filter(accepts, [None, 1, 2, 3])) == allowed
