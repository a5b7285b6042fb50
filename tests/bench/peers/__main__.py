"""Measures Akin beside its peers, and writes a report and a plot into the work folder."""

import argparse
import subprocess
from collections.abc import Callable
from pathlib import Path

from peers import approximate, libraries, loading, plot, programs, searching
from peers.workload import Contender, Workload

PEERS: dict[str, Callable[[Workload], list[Contender]]] = {
    "scipy": libraries.scipy,
    "pisa": libraries.pisa,
    "qdrant": libraries.qdrant,
    "lucene": programs.lucene,
    "seismic": approximate.seismic,
}
PARTS = ("search", "load")


def search(options: argparse.Namespace) -> str:
    driver = programs.Program([options.build / "tests/bench/peers_driver", options.corpus, options.work])
    simd, *weight_sets = driver.greeting
    workload = Workload(options.corpus, options.work, weight_sets)
    contenders = programs.akin(driver)
    lines = [f"{len(workload.records):,} records, {workload.columns.shape[1]:,} terms; Akin uses {simd}.\n"]
    for name in options.peers:
        try:
            contenders += PEERS[name](workload)
        except (ImportError, OSError, RuntimeError, subprocess.CalledProcessError) as error:
            lines.append(f"Did not run: {name}: {error}\n")
    results = searching.measure(workload, contenders, options.rounds)
    plot.draw(results, options.work / "peers.png")
    return "\n".join([*lines, searching.describe(results)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/peers/run", description=__doc__)
    for name in ("build", "corpus", "work"):  # from the run script
        parser.add_argument(f"--{name}", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="what to measure (default: both)")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="whose searches (default: all)")
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=2, help="times are medians (default: 2)")
    options = parser.parse_args()
    sections = []
    if "load" in options.parts:
        sections.append(loading.measure(options.build / "akin", options.corpus, options.work, options.rounds))
    if "search" in options.parts:
        sections.append(search(options))
    (options.work / "peers.md").write_text("\n".join(sections), encoding="utf-8")
    print("", *sections, f"Saved in {options.work}.", sep="\n")


main()
