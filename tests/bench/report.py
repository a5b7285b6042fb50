"""Tables and plots for the benchmarks' reports."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

COLOURS = ("#555555", "#0072b2", "#009e73", "#56b4e9", "#d55e00", "#cc79a7", "#e69f00", "#882255", "#999933", "#332288")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """In Markdown."""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def figure(panels: int) -> tuple[Any, Any]:
    """Panels side by side that share their vertical axis."""
    picture = Figure(figsize=(11, 4.2))
    return picture, picture.subplots(1, panels, sharey=True)


def save(picture: Any, legend_panel: Any, path: Path) -> None:
    """For panels whose horizontal axis is logarithmic."""
    for panel in picture.axes:
        panel.grid(color="#e4e4e4")
        panel.spines[["top", "right"]].set_visible(False)
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        panel.xaxis.set_minor_formatter(NullFormatter())
    picture.legend(*legend_panel.get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    picture.tight_layout()
    picture.savefig(path, dpi=100, bbox_inches="tight")
