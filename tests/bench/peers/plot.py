"""Draws misses against time."""

from collections.abc import Sequence
from pathlib import Path

from peers.searching import Result, frontier
from report import COLOURS, figure, save

FEWEST_MISSES = 3e-4  # where a logarithmic axis shows none at all
MARKERS = "osD^vP*Xh"


def draw(results: Sequence[Result], path: Path) -> None:
    picture, panels = figure(2)
    systems = list(dict.fromkeys(result.system for result in results))
    for panel, kind, title in zip(panels, ("like", "keywords"), ("Queries by id", "Three keywords"), strict=True):
        for number, system in enumerate(systems):
            curve = frontier([result for result in results if (result.system, result.kind) == (system, kind)])
            panel.plot(
                [result.net for result in curve],
                [max(1 - result.recall, FEWEST_MISSES) for result in curve],
                marker=MARKERS[number % len(MARKERS)],
                color=COLOURS[number % len(COLOURS)],
                markerfacecolor=None if system.startswith("Akin") else "white",
                label=system,
            )
        panel.set(title=title, xlabel="CPU time a query, µs", xscale="log", yscale="log", ylim=(1, FEWEST_MISSES / 1.5))
        panel.set_yticks([1, 0.5, 0.1, 0.01, 0.001, FEWEST_MISSES], ["0", "0.5", "0.9", "0.99", "0.999", "1"])
        panel.set_yticks([], minor=True)
    panels[0].set_ylabel("recall of the true top 10")
    save(picture, panels[0], path)
