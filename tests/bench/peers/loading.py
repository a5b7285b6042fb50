"""What it costs to get from a file of text to a serving collection, beside Lucene and scikit-learn."""

import itertools
import json
import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from peers.programs import lucene_command
from report import table

SEARCHES = 1000  # in each mode, before memory is read
PATIENCE = 120  # seconds for a server to start


@dataclass(frozen=True)
class Cost:
    cpu: float  # seconds, user and system, of all threads
    wall: float
    peak_mb: float


def cost_of(command: Sequence[str | Path]) -> Cost:
    start = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - start, usage.ru_maxrss * 1024 / 1e6)


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(*(statistics.median(getattr(cost, part) for cost in costs) for part in ("cpu", "wall", "peak_mb")))


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def serving_megabytes(akin: Path, data: Path, ids: Sequence[str]) -> float:
    """The resident memory of `akin serve` once it has answered searches in every mode."""
    address = free_address()
    command: list[str | Path] = [akin, "serve", "--data", data, "--listen", address, "--http", free_address()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while subprocess.run([akin, "status", "--server", address], capture_output=True, check=False).returncode:
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("akin serve did not become ready")
                time.sleep(0.2)
            queries = "".join(json.dumps({"like": [name]}) + "\n" for name in ids)
            for mode in ("auto", "exact", "clusters"):
                command = [akin, "search", "papers", "--queries", "-", "--mode", mode, "--server", address]
                subprocess.run(command, input=queries, text=True, stdout=subprocess.DEVNULL, check=True)
            (kilobytes,) = re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())
            return int(kilobytes) * 1024 / 1e6
        finally:
            server.terminate()


def measure(akin: Path, corpus: Path, work: Path, rounds: int) -> str:
    data, index = work / "load-akin", work / "load-lucene"
    commands: dict[str, list[str | Path]] = {
        "`akin load`": [akin, "load", "papers", corpus, "--data", data],
        "Lucene, indexing": [*lucene_command(work), "text", corpus, index],
        "scikit-learn, stemming and vectorizing": [sys.executable, Path(__file__).with_name("vectorize.py"), corpus],
    }
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for done in range(rounds):
        print(f"loading, round {done + 1} of {rounds}", flush=True)
        for folder in (data, index):
            shutil.rmtree(folder, ignore_errors=True)
        for name, command in commands.items():
            runs[name].append(cost_of(command))
    costs = [median(each) for each in runs.values()]
    disks = [f"{megabytes(data):.0f}", f"{megabytes(index):.0f}", ""]
    rows = [
        [name, f"{cost.cpu:.1f}", f"{costs[0].cpu / cost.cpu:.2f}", f"{cost.wall:.1f}", f"{cost.peak_mb:.0f}", disk]
        for name, cost, disk in zip(commands, costs, disks, strict=True)
    ]

    with corpus.open(encoding="utf-8") as lines:
        ids = [json.loads(line)["id"] for line in itertools.islice(lines, SEARCHES)]
    reopen = median([cost_of([akin, "search", "papers", "--like", ids[0], "--data", data]) for _ in range(5)])
    return "\n".join(
        [
            "## Loading\n",
            table(["", "CPU seconds", "Akin's CPU time over this", "seconds", "peak MB", "disk MB"], rows),
            f"\n- Reopening and one search: {reopen.wall:.2f} s, {reopen.cpu:.2f} s of CPU time.",
            f"- Resident memory of `akin serve`: {serving_megabytes(akin, data, ids):.0f} MB.",
            f"- Disk: {megabytes(data) * 1e6 / corpus.stat().st_size:.2f} times the input.\n",
        ]
    )
