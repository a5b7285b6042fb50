"""Sets the rows that experiment.c printed beside the published ones, and draws recall against time."""

import csv
import statistics
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from report import COLOURS, figure, save, table

Row = dict[str, str]

# Each baseline ranks its leaders either by the query's weights or by those of the query's cell.
METHODS = (("FPF", "query"), ("CellDec", "query"), ("CellDec", "cell"), ("PODS07", "query"), ("PODS07", "cell"))
NAMES = ("FPF", "CellDec", "PODS07")
METHOD_COLOURS = {"FPF": COLOURS[1], "CellDec": COLOURS[4], "PODS07": COLOURS[2]}
# Build hours and megabytes as published, for Python programs on a Pentium D.
PUBLISHED_COSTS = {
    "53722": {"FPF": (5.5, 332), "CellDec": (216, 1408), "PODS07": (7.3, 1402)},
    "100000": {"FPF": (20.2, 646), "CellDec": (637, 2739), "PODS07": (22.9, 2725)},
}


def read(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def where(rows: Iterable[Row], **wanted: str) -> list[Row]:
    return [row for row in rows if wanted.items() <= row.items()]


def distinct(rows: Iterable[Row], column: str) -> list[str]:
    return list(dict.fromkeys(row[column] for row in rows))


def mean(rows: Iterable[Row], column: str) -> float:
    return statistics.mean(float(row[column]) for row in rows)


def label(name: str, ranking: str) -> str:
    return name if name == "FPF" else f"{name}, by {ranking}"


def compare(ours: Sequence[Row], published: Sequence[Row], by: str, column: str, digits: int) -> str:
    """A line for each value of `by`, with the mean of `column` for each method."""

    def cell(rows: Sequence[Row]) -> str:
        return f"{mean(rows, column):.{digits}f}" if rows else ""

    names = NAMES if published else ()
    lines = [
        [
            value,
            *(cell(where(ours, method=name, ranking=ranking, **{by: value})) for name, ranking in METHODS),
            *(cell(where(published, method=name, **{by: value})) for name in names),
        ]
        for value in distinct(ours, by)
    ]
    return table([by, *(label(*method) for method in METHODS), *(f"paper: {name}" for name in names)], lines)


def costs(ours: Sequence[Row], records: str) -> str:
    lines = []
    for name in NAMES:
        rows = where(ours, method=name)
        published = PUBLISHED_COSTS[records][name] if records in PUBLISHED_COSTS else ("", "")
        lines.append(
            [name, f"{mean(rows, 'build_seconds'):.1f}", f"{mean(rows, 'bytes') / 1e6:.1f}", *map(str, published)]
        )
    return table(["method", "build, CPU seconds", "leaders and lists, MB", "paper: hours", "paper: MB"], lines)


def describe(ours: Sequence[Row], published: Sequence[Row], records: str) -> str:
    most = max(distinct(published or ours, "visited"), key=int)
    last, published_last = where(ours, visited=most), where(published, visited=most)
    sections = {
        "Recall of 10, mean over the weight sets": compare(ours, published, "visited", "recall", 2),
        "NAG, mean over the weight sets": compare(ours, published, "visited", "nag", 3),
        f"Recall at {most} visits": compare(last, published_last, "weights", "recall", 2),
        f"NAG at {most} visits": compare(last, published_last, "weights", "nag", 3),
        "Microseconds a query": compare(ours, [], "visited", "micros", 0),
        "Members of the visited clusters": compare(ours, [], "visited", "members", 0),
        "Costs": costs(ours, records),
    }
    return f"## {int(records):,} records\n\n" + "".join(
        f"### {title}\n\n{body}\n\n" for title, body in sections.items()
    )


def draw(sizes: Sequence[Sequence[Row]], path: Path) -> None:
    picture, panels = figure(len(sizes))
    for panel, rows in zip(panels, sizes, strict=True):
        for name, ranking in METHODS:
            points = [where(rows, method=name, ranking=ranking, visited=visit) for visit in distinct(rows, "visited")]
            panel.plot(
                [mean(point, "micros") for point in points],
                [mean(point, "recall") for point in points],
                "o-" if ranking == "query" else "x--",
                color=METHOD_COLOURS[name],
                label=label(name, ranking),
            )
        panel.set(title=f"{int(rows[0]['records']):,} records", xlabel="CPU time a query, µs", xscale="log")
    panels[0].set_ylabel("recall of 10, at 3 to 21 visits")
    save(picture, panels[0], path)


def main() -> None:
    published_path, work, *paths = map(Path, sys.argv[1:])
    published = read(published_path) if published_path.exists() else []
    sizes = [read(path) for path in paths]
    text = "".join(describe(rows, where(published, records=rows[0]["records"]), rows[0]["records"]) for rows in sizes)
    (work / "paper.md").write_text(text, encoding="utf-8")
    draw(sizes, work / "paper.png")
    print(f"{text}Saved in {work}.")


main()
