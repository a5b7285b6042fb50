#!/usr/bin/python3
"""Measures Akin as a server: the cost of gRPC, batches on two cores, overload, and CPU time as shards are added.

    tests/bench/serving.py CORPUS.jsonl WORK_FOLDER [PART...]

The corpus has an id, title, authors and abstract in each record. The first run loads it into WORK_FOLDER, five times
over; later runs reuse that. The parts are prepare, overhead, batch, overload and shards; by default all run.
"""

import contextlib
import json
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parents[2] / "build"
AKIN, LOADGEN = BUILD / "akin", BUILD / "tests" / "bench" / "loadgen"
FIELDS = ["--field=title:english", "--field=authors:names", "--field=abstract:english"]
WEIGHT_SETS = [(33, 33, 34), (4, 4, 2), (2, 4, 4), (4, 2, 4), (2, 6, 2), (6, 2, 2), (2, 2, 6)]
SHARD_COUNTS = [1, 2, 4, 8]
QUERIES, BATCH = 2000, 200

Json = dict[str, Any]


class Server:
    def __init__(self, process: subprocess.Popen[str], address: str) -> None:
        self.process = process
        self.address = address

    def cpu_seconds(self) -> float:
        # Linux's id for another process's CPU clock, as clock_getcpuclockid(3) makes it.
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def memory_mb(self, kind: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{kind}:")[1].split()[0]) * 1024 / 1e6

    def reset_peak_memory(self) -> None:
        Path(f"/proc/{self.process.pid}/clear_refs").write_text("5")

    def load(self, requests: Path, seconds: float, *flags: object) -> Json:
        command = [LOADGEN, requests, "--server", self.address, "--duration", seconds, *flags]
        result: Json = json.loads(subprocess.check_output([str(word) for word in command]))
        return result


@contextlib.contextmanager
def server(role: str, data: Path, *flags: str, cores: str = "") -> Iterator[Server]:
    log = data.with_suffix(".log")
    command = [str(AKIN), role, "--data", str(data), "--listen=127.0.0.1:0", "--http=off", "--slow-query=0", *flags]
    pinning = ["taskset", "-c", cores] if cores else []
    with log.open("w") as output, subprocess.Popen(pinning + command, stderr=output, text=True) as process:
        try:
            while not (found := re.search(r"gRPC on (\S+).* started:", log.read_text(), re.DOTALL)):
                if process.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.05)
            yield Server(process, found[1])
        finally:
            process.terminate()


@contextlib.contextmanager
def cluster(folder: Path, count: int) -> Iterator[tuple[Server, list[Server]]]:
    with contextlib.ExitStack() as stack:
        shards = [stack.enter_context(server("shard", folder / f"shard{i}")) for i in range(count)]
        listed = [f"--shard={shard.address}" for shard in shards]
        yield stack.enter_context(server("coordinator", folder / "coordinator", *listed)), shards


def write_requests(corpus: Path, work: Path) -> None:
    records = [json.loads(line) for line in corpus.open(encoding="utf-8")]
    (work / "records").write_text(str(len(records)))
    rng = random.Random(1)
    sample = rng.sample(records, min(QUERIES, len(records)))

    def keywords(record: Json) -> str:
        words = [word for word in record["title"].split() if len(word) > 3]
        return " ".join(rng.sample(words, min(3, len(words)))) or str(record["title"])

    def searches(query: Callable[[Json], Json]) -> list[Json]:
        weights = [dict(zip(("title", "authors", "abstract"), three, strict=True)) for three in WEIGHT_SETS]
        return [{"collection": "papers", "weights": weights[i % 7]} | query(one) for i, one in enumerate(sample)]

    like = searches(lambda record: {"like": [record["id"]]})
    kinds = {
        "nothing": searches(lambda _: {"text": "qzxv wqzk jxqz"}),
        "keywords": searches(lambda record: {"text": keywords(record)}),
        "title": searches(lambda record: {"text": record["title"]}),
        "abstract": searches(lambda record: {"text": record.get("abstract") or record["title"]}),
        "like": like,
        "like-exact": [search | {"mode": "exact"} for search in like],
        "like-ten": searches(lambda _: {"like": [one["id"] for one in rng.sample(sample, 10)], "mode": "exact"}),
        "batches": [{"searches": like[start : start + BATCH]} for start in range(0, len(like), BATCH)],
    }
    for kind, requests in kinds.items():
        (work / f"{kind}.jsonl").write_text("".join(json.dumps(request) + "\n" for request in requests))


def prepare(corpus: Path, work: Path) -> None:
    if (work / "prepared").exists():
        return
    if work.exists() and any(work.iterdir()):
        sys.exit(f"{work} is neither empty nor fully prepared")
    work.mkdir(parents=True, exist_ok=True)
    write_requests(corpus, work)
    load = [str(AKIN), "load", "papers", str(corpus), *FIELDS]
    subprocess.run([*load, "--data", work / "single"], check=True, stdout=sys.stderr)
    shutil.copytree(work / "single", work / "copy")
    for count in SHARD_COUNTS:
        (work / f"cluster{count}").mkdir()
        with cluster(work / f"cluster{count}", count) as (coordinator, _):
            subprocess.run([*load, "--server", coordinator.address], check=True, stdout=sys.stderr)
    (work / "prepared").touch()


def table(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in (heads, ["---"] * len(heads), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def overhead(work: Path) -> None:
    """Searches alternate with empty calls, one at a time. Means, because they add up and medians do not."""
    rows = []
    with server("serve", work / "single") as akin:
        for kind in ("nothing", "keywords", "title", "abstract"):
            runs = [akin.load(work / f"{kind}.jsonl", 1, "--with-empty") for _ in range(4)][1:]
            whole, inside, empty = ([run[part]["mean_us"] for run in runs] for part in ("answered", "inside", "empty"))
            ratio = statistics.median((w - i) / e for w, i, e in zip(whole, inside, empty, strict=True))
            rows.append([kind, *(f"{statistics.median(part):.0f}" for part in (whole, inside, empty)), f"{ratio:.2f}"])
        table("Search by text, mean µs", ["text", "round trip", "took_ms", "empty call", "rest / empty call"], rows)

        rows = []
        for kind in ("keywords", "like"):
            for concurrency in (1, 16):
                run = akin.load(work / f"{kind}.jsonl", 2, "--concurrency", concurrency)
                figures = [run["per_second"], run["answered"]["p50_us"], run["answered"]["p99_us"]]
                rows.append([kind, str(concurrency), *(f"{figure:,.0f}" for figure in figures)])
        table("Throughput", ["query", "in flight", "a second", "p50 µs", "p99 µs"], rows)


def batch(work: Path) -> None:
    first, second = sorted(os.sched_getaffinity(0))[:2]
    with (
        server("serve", work / "single", cores=f"{first}") as one,
        server("serve", work / "copy", cores=f"{first},{second}") as two,
    ):
        rounds = [
            [akin.load(work / "batches.jsonl", 1, "--method=BatchSearch")["per_second"] * BATCH for akin in (one, two)]
            for _ in range(6)
        ][1:]
    rates = [f"{statistics.median(rates):,.0f}" for rates in zip(*rounds, strict=True)]
    ratio = statistics.median(on_two / on_one for on_one, on_two in rounds)
    table(
        f"Batches of {BATCH} searches by id, searches a second",
        ["1 core", "2 cores", "ratio"],
        [[*rates, f"{ratio:.2f}"]],
    )


def overload_phase(akin: Server, requests: Path, seconds: float, rate: float) -> list[str]:
    akin.reset_peak_memory()
    run = akin.load(requests, seconds, "--concurrency=10000", f"--rate={rate:.0f}")
    answered, shed = run["answered"], run["shed"]
    rates = [(answered["count"] + shed["count"]) / seconds, run["per_second"], shed["count"] / run["seconds"]]
    times = [answered.get("p50_us"), answered.get("p99_us"), shed.get("p50_us")]
    shown = [f"{micros / 1000:.1f}" if micros else "" for micros in times]
    return [*(f"{rate:,.0f}" for rate in rates), *shown, f"{akin.memory_mb('VmHWM'):.0f}"]


def overload(work: Path) -> None:
    """The server has one core and the generator another, so that offering more takes nothing from the server."""
    cores = sorted(os.sched_getaffinity(0))
    rows = []
    tight = ["--max-running=2", "--max-queued=16"]
    for kind, limits in (("like-exact", []), ("like-ten", []), ("like-ten", tight)):
        requests = work / f"{kind}.jsonl"
        with server("serve", work / "single", *limits, cores=f"{cores[0]}") as akin:
            os.sched_setaffinity(0, cores[1:2])
            capacity = akin.load(requests, 2, "--concurrency=16")["per_second"]
            for name, seconds, factor in (("0.5x", 1.5, 0.5), ("5x", 6, 5), ("0.5x again", 1.5, 0.5)):
                figures = overload_phase(akin, requests, seconds, factor * capacity)
                rows.append([" ".join([kind, *limits]), name, *figures])
            os.sched_setaffinity(0, cores)
    heads = ["query", "load", "offered/s", "answered/s", "shed/s", "p50 ms", "p99 ms", "shed p50 ms", "peak MB"]
    table("Overload, against the capacity with 16 calls in flight", heads, rows)


def cpu_per_query(requests: Path, coordinator: Server, shards: Sequence[Server]) -> tuple[float, float]:
    """In µs: of the coordinator, and of one shard on average."""
    coordinator.load(requests, 0.5, "--concurrency=4")
    before = [one.cpu_seconds() for one in (coordinator, *shards)]
    count = coordinator.load(requests, 3, "--concurrency=4")["answered"]["count"]
    spent = [(one.cpu_seconds() - was) / count * 1e6 for one, was in zip((coordinator, *shards), before, strict=True)]
    return spent[0], statistics.mean(spent[1:])


def project(name: str, records: int, figures: Sequence[tuple[float, float]]) -> list[str]:
    """The coordinator's time is a straight line in its shards. A shard's is mostly the fixed cost of a call at these
    sizes, so a fit by records is noise; the bound lets all of a lone shard's time grow with its records."""
    fan_out = statistics.linear_regression(SHARD_COUNTS, [coordinator for coordinator, _ in figures])
    coordinator_ms = (fan_out.intercept + 100 * fan_out.slope) / 1000
    shard_ms = figures[0][1] * (1e6 / records) / 1000
    line = f"{fan_out.intercept:.0f} + {fan_out.slope:.0f} a shard"
    return [name, line, f"{coordinator_ms:.0f}", f"{shard_ms:.1f}", f"{coordinator_ms + 100 * shard_ms:.0f}"]


def shards(work: Path) -> None:
    kinds = ("keywords", "like", "like-exact")
    figures: dict[str, list[tuple[float, float]]] = {kind: [] for kind in kinds}
    for count in SHARD_COUNTS:
        with cluster(work / f"cluster{count}", count) as (coordinator, members):
            for kind in kinds:
                figures[kind].append(cpu_per_query(work / f"{kind}.jsonl", coordinator, members))
    rows = [[kind, *(f"{front:.0f} / {shard:.0f}" for front, shard in figures[kind])] for kind in kinds]
    table("CPU µs a query: coordinator / each shard", ["query", *(f"{count} shards" for count in SHARD_COUNTS)], rows)
    records = int((work / "records").read_text())
    heads = ["query", "coordinator µs", "coordinator ms", "each shard ms, at most", "in all ms, at most"]
    table(
        "Projected to 100 shards of a million",
        heads,
        [project(kind, records, figures[kind]) for kind in kinds],
    )


def main() -> None:
    parts = {part.__name__: part for part in (overhead, batch, overload, shards)}
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= {"prepare", *parts}:
        sys.exit(__doc__)
    work = Path(sys.argv[2])
    prepare(Path(sys.argv[1]), work)
    for name in sys.argv[3:] or parts:
        if name in parts:
            parts[name](work)


if __name__ == "__main__":
    main()
