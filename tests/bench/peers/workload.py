"""The vectors and queries that every system gets, and the true answers."""

import hashlib
import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import scipy.sparse

K = 10

Array = Any  # of NumPy, which the type checker's environment lacks
Hits = Sequence[Sequence[int]]  # for each query, the positions of the records found
Kind = Literal["like", "keywords", "idle"]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Vector:
    terms: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class QuerySet:
    kind: Kind
    number: int
    field_weights: str
    path: Path
    vectors: list[Vector]
    likes: list[int]  # the record that each query is like, which is no hit; empty for other kinds

    @property
    def k(self) -> int:
        """What to ask of a peer, which cannot leave out the query's own record for free."""
        return K + bool(self.likes)


@dataclass(frozen=True, eq=False)
class Contender:
    """One system at one setting."""

    system: str
    setting: str
    exact: bool  # it aims at the true answer, if only on rounded weights
    kinds: tuple[Kind, ...]
    run: Callable[[QuerySet], tuple[float, Hits]]  # gives CPU seconds


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Counts all threads, since a library may hand a search to one of its own."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def read_vectors(path: Path) -> list[Vector]:
    words = np.fromfile(path, dtype=np.int32)
    vectors, at = [], 1
    for _ in range(words[0]):
        length = int(words[at])
        terms, weights = words[at + 1 : at + 1 + length], words[at + 1 + length : at + 1 + 2 * length]
        vectors.append(Vector(terms, weights.view(np.float32)))
        at += 1 + 2 * length
    return vectors


def write_vectors(path: Path, vectors: Sequence[Vector]) -> None:
    parts = [np.int32(len(v.terms)).tobytes() + v.terms.tobytes() + v.weights.tobytes() for v in vectors]
    path.write_bytes(np.int32(len(vectors)).tobytes() + b"".join(parts))


class Workload:
    """Reads what driver.c wrote."""

    def __init__(self, corpus: Path, folder: Path, weight_sets: Sequence[str]) -> None:
        self.corpus = corpus
        self.records_path = folder / "records.bin"
        self.records = read_vectors(self.records_path)
        self.order: list[int] = np.fromfile(folder / "order.bin", dtype=np.int32).tolist()
        self.cache = folder / hashlib.sha256(self.records_path.read_bytes()).hexdigest()[:12]
        self._answers: dict[QuerySet, list[tuple[set[int], int]]] = {}

        def query_set(kind: Kind, number: int, weights: str, likes: list[int]) -> QuerySet:
            path = folder / f"queries-{number}.bin"
            return QuerySet(kind, number, weights, path, read_vectors(path), likes)

        likes = np.fromfile(folder / "likes.bin", dtype=np.int32).tolist()
        self.like_sets = [query_set("like", n, weights, likes) for n, weights in enumerate(weight_sets)]
        self.keywords = query_set("keywords", len(weight_sets), weight_sets[0], [])

        # Queries of one term that one record has: next to no search, so their time is that of the binding.
        rarest = np.argsort(np.diff(self.columns.indptr), kind="stable")[:1000].astype(np.int32)
        idle = [Vector(rarest[i : i + 1], np.ones(1, np.float32)) for i in range(len(rarest))]
        write_vectors(folder / f"queries-{len(weight_sets) + 1}.bin", idle)
        self.idle = query_set("idle", len(weight_sets) + 1, "", [])

    @cached_property
    def columns(self) -> Any:
        starts = np.cumsum([0, *(len(record.terms) for record in self.records)])
        terms = np.concatenate([record.terms for record in self.records])
        weights = np.concatenate([record.weights for record in self.records])
        return scipy.sparse.csr_matrix((weights, terms, starts)).tocsc()

    def cached(self, name: str, build: Callable[[Path], object]) -> Path:
        """A folder that `build` fills once for these vectors."""
        folder, done = self.cache / name, self.cache / f"{name}.done"
        if not done.exists():
            print(f"building {name}", flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            build(folder)
            done.touch()
        return folder

    def _true_answers(self, queries: QuerySet) -> list[tuple[set[int], int]]:
        if queries not in self._answers:
            self._answers[queries] = []
            for i, query in enumerate(queries.vectors):
                scores = self.columns[:, query.terms] @ query.weights
                scores[queries.likes[i : i + 1]] = 0
                last = max(np.partition(scores, -K)[-K] * (1 - 1e-5), np.finfo(np.float32).tiny)
                right = set(np.flatnonzero(scores >= last).tolist())
                self._answers[queries].append((right, min(K, len(right))))
        return self._answers[queries]

    def recall(self, queries: QuerySet, hits: Hits) -> float:
        """The mean share of the true answer among the first K hits. One that ties the last true hit counts."""
        shares = []
        for i, (found, (right, wanted)) in enumerate(zip(hits, self._true_answers(queries), strict=True)):
            kept = [hit for hit in found if hit not in queries.likes[i : i + 1]][:K]
            shares.append(len(right.intersection(kept)) / wanted if wanted else 1)
        return sum(shares) / len(shares)
