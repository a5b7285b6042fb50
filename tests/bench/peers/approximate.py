"""Seismic, the approximate peer. Its settings are tuned on the benchmark's own queries, which favours it.

It is spared the terms that only one record has, as a user who knew it well would do. They cannot make two records
alike, but as a query's heaviest terms they would use up its `query_cut`, and its build takes time quadratic in the
number of terms.
"""

import dataclasses
import itertools
import json
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peers.workload import Contender, Hits, Kind, QuerySet, Vector, Workload, timed, write_vectors

# Within the ranges of Seismic's guidelines, but with shorter lists: those are for ten million records.
INDEX = {"n_postings": 1000, "centroid_fraction": 0.1, "summary_energy": 0.5, "max_fraction": 1.5}
QUERY_CUTS: dict[Kind, tuple[int, ...]] = {"like": (2, 3, 5, 7, 10, 14, 20, 30), "keywords": (3, 6, 9)}
HEAP_FACTORS = (1.0, 0.9, 0.8, 0.6)
NEIGHBOURS = (0, 20)  # of each hit, scored too, from a graph built beforehand
TUNING_QUERIES = 60  # of each set
# Of all settings, the quickest that reaches each of these is timed in full.
RECALLS = (0.9, 0.95, 0.98, 0.99, 0.993, 0.996, 0.999, 1.0)


class Setting(NamedTuple):
    query_cut: int
    heap_factor: float
    n_knn: int

    def __str__(self) -> str:
        return f"cut {self.query_cut}, heap {self.heap_factor}, knn {self.n_knn}"


class Seismic:
    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.name = "seismic-" + "-".join(map(str, INDEX.values()))
        self.shared = np.diff(workload.columns.indptr) > 1
        self.numbers = np.cumsum(self.shared, dtype=np.int32) - 1
        raw = import_module("seismic").SeismicIndexRawLV

        def build(folder: Path) -> None:
            write_vectors(folder / "records.bin", [self.shared_part(record) for record in workload.records])
            index = raw.build(str(folder / "records.bin"), **INDEX)
            index.build_knn(max(NEIGHBOURS))
            index.save(str(folder / "all"))
            (folder / "records.bin").unlink()

        self.index = raw.load(str(workload.cached(self.name, build) / "all"))

    def shared_part(self, vector: Vector) -> Vector:
        kept = self.shared[vector.terms]
        return Vector(self.numbers[vector.terms[kept]], vector.weights[kept])

    def run(self, setting: Setting, queries: QuerySet) -> tuple[float, Hits]:
        search, options = self.index.search, (queries.k, *setting, True)
        vectors = [self.shared_part(query) for query in queries.vectors]
        seconds, answers = timed(lambda: [search(query.terms, query.weights, *options) for query in vectors])
        return seconds, [[record for _, record in answer] for answer in answers]

    def best_settings(self, sets: Sequence[QuerySet]) -> list[Setting]:
        def tune(folder: Path) -> None:
            parts = [dataclasses.replace(queries, vectors=queries.vectors[:TUNING_QUERIES]) for queries in sets]
            rows = []
            for values in itertools.product(QUERY_CUTS[sets[0].kind], HEAP_FACTORS, NEIGHBOURS):
                runs = [self.run(Setting(*values), part) for part in parts]
                recall = sum(self.workload.recall(part, hits) for part, (_, hits) in zip(parts, runs, strict=True))
                rows.append([values, sum(seconds for seconds, _ in runs), recall / len(parts)])
            (folder / "trials.json").write_text(json.dumps(rows))

        trials = json.loads((self.workload.cached(f"{self.name}-{sets[0].kind}", tune) / "trials.json").read_text())
        highest = max(recall for _, _, recall in trials)
        quickest = (
            min((seconds, Setting(*values)) for values, seconds, recall in trials if recall >= min(goal, highest))
            for goal in RECALLS
        )
        return list(dict.fromkeys(setting for _, setting in quickest))


def seismic(workload: Workload) -> list[Contender]:
    peer = Seismic(workload)

    def contender(setting: Setting, kind: Kind) -> Contender:
        return Contender("Seismic", str(setting), False, (kind, "idle"), lambda queries: peer.run(setting, queries))

    groups = (workload.like_sets, [workload.keywords])
    return [contender(setting, sets[0].kind) for sets in groups for setting in peer.best_settings(sets)]
