"""Times every system's searches, and sets the results against Akin's targets."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from peers.workload import Contender, Kind, QuerySet, Workload
from report import table


@dataclass(frozen=True)
class Result:
    kind: Kind
    system: str
    setting: str
    exact: bool
    micros: float  # a query: the mean over the sets of the median over the rounds
    binding: float  # of that, at most this is the call and not the search
    recall: float
    lowest_recall: float  # of any set

    @property
    def net(self) -> float:
        return max(self.micros - self.binding, 0.1)

    @property
    def is_peer(self) -> bool:
        return not self.system.startswith(("Akin", "plain"))


def measure(workload: Workload, contenders: Sequence[Contender], rounds: int) -> list[Result]:
    """All take turns on one set of queries before any goes on to the next, so all meet the same noise."""
    groups: dict[Kind, list[QuerySet]] = {"like": workload.like_sets, "keywords": [workload.keywords]}
    micros: dict[tuple[Contender, QuerySet], list[float]] = defaultdict(list)
    recalls: dict[tuple[Contender, QuerySet], float] = {}
    for done in range(rounds):
        print(f"round {done + 1} of {rounds}", flush=True)
        # The keyword set is over in a blink, so it gets more turns.
        for queries in [*workload.like_sets, *[workload.keywords, workload.idle] * 3]:
            for contender in contenders:
                if queries.kind in contender.kinds:
                    seconds, hits = contender.run(queries)
                    micros[contender, queries].append(seconds * 1e6 / len(queries.vectors))
                    if (contender, queries) not in recalls and queries is not workload.idle:
                        recalls[contender, queries] = workload.recall(queries, hits)
    return [
        Result(
            kind,
            contender.system,
            contender.setting,
            contender.exact,
            statistics.mean(statistics.median(micros[contender, queries]) for queries in sets),
            statistics.median(micros[contender, workload.idle] or [0]),
            statistics.mean(recalls[contender, queries] for queries in sets),
            min(recalls[contender, queries] for queries in sets),
        )
        for kind, sets in groups.items()
        for contender in contenders
        if kind in contender.kinds
    ]


def find(results: Sequence[Result], system: str, setting: str = "") -> Result:
    return next(result for result in results if (result.system, result.setting) == (system, setting))


def frontier(results: Sequence[Result]) -> list[Result]:
    """Those that no other beats in both time and recall, by rising recall."""
    best: list[Result] = []
    for result in sorted(results, key=lambda result: result.net):
        if not best or result.recall > best[-1].recall:
            best.append(result)
    return best


def time_at(curve: Sequence[Result], recall: float) -> float:
    """Interpolates on a frontier; beyond its ends, gives the time at that end."""
    for low, high in pairwise(curve):
        if low.recall <= recall <= high.recall:
            return low.net * math.pow(high.net / low.net, (recall - low.recall) / (high.recall - low.recall))
    return curve[0 if recall < curve[0].recall else -1].net


def results_table(results: Sequence[Result]) -> str:
    plain = find(results, "plain scan").micros
    return table(
        ["system", "setting", "recall", "lowest set", "µs a query", "of which binding", "speed, plain scan = 1"],
        [
            [
                r.system,
                r.setting,
                f"{r.recall:.4f}",
                f"{r.lowest_recall:.4f}",
                f"{r.micros:.0f}",
                f"{r.binding:.0f}" if r.binding else "",
                f"{plain / r.net:.2f}",
            ]
            for r in results
        ],
    )


def ratios_table(like: Sequence[Result], keywords: Sequence[Result]) -> str:
    plain, exact = find(like, "plain scan"), find(like, "Akin exact")
    auto, clusters = find(like, "Akin auto", "recall 0.99"), find(like, "Akin clusters", "visit 21")
    ratios = [(akin.system, "the plain scan", plain.net / akin.net) for akin in (exact, auto, clusters)]
    if peers := [r for r in like if r.is_peer and r.exact]:
        best = min(peers, key=lambda r: r.net)
        ratios.append((exact.system, f"the fastest exact peer, {best.system}", best.net / exact.net))
    if curve := frontier([r for r in like if r.system == "Seismic"]):
        for recall in (auto.recall, 0.99):
            reached = min(recall, curve[-1].recall)
            ratios.append((auto.system, f"Seismic at recall {reached:.4f}", time_at(curve, recall) / auto.net))
    for exact_only in (True, False):
        if peers := [r for r in keywords if r.is_peer and r.exact == exact_only]:
            best = min(peers, key=lambda r: r.net)
            name = f"{best.system} at recall {best.recall:.4f}"
            ratios.append(("Akin exact, keywords", name, best.net / find(keywords, "Akin exact").net))
    return table(["", "against", "times as fast"], [[ours, theirs, f"{ratio:.2f}"] for ours, theirs, ratio in ratios])


def describe(results: Sequence[Result]) -> str:
    like, keywords = ([result for result in results if result.kind == kind] for kind in ("like", "keywords"))
    sections = {
        "Queries by id": results_table(like),
        "Three keywords": results_table(keywords),
        "Ratios, with the bindings' time taken off": ratios_table(like, keywords),
    }
    return "\n".join(f"## {title}\n\n{body}\n" for title, body in sections.items())
