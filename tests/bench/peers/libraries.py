"""The exact peers that are called through Python. Queries are put in each one's own form before the clock starts."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from peers.workload import Contender, Hits, Kind, QuerySet, Vector, Workload, timed

ALL: tuple[Kind, ...] = ("like", "keywords", "idle")


def scipy(workload: Workload) -> list[Contender]:
    def search(query: Vector, k: int) -> list[int]:
        scores = workload.columns[:, query.terms] @ query.weights
        # Cutting by the best of every 64 first is several times quicker than partitioning all scores.
        blocks = scores[: len(scores) // 64 * 64].reshape(64, -1).max(axis=0)
        floor = np.partition(blocks, -k)[-k] if len(blocks) >= k else 0
        best = np.flatnonzero(scores >= floor if floor > 0 else scores > 0)
        hits: list[int] = best[np.argsort(-scores[best])[:k]].tolist()
        return hits

    def run(queries: QuerySet) -> tuple[float, Hits]:
        return timed(lambda: [search(query, queries.k) for query in queries.vectors])

    # Here the calls are the search: there is no engine behind a binding.
    return [Contender("SciPy", "columns times query", True, ("like", "keywords"), run)]


def qdrant(workload: Workload) -> list[Contender]:
    edge = import_module("qdrant_edge")

    def sparse(vector: Vector) -> Any:
        return edge.SparseVector(vector.terms.tolist(), vector.weights.tolist())

    # One segment for one search thread, optimized into the immutable index and pinned in memory.
    config = edge.EdgeConfig(
        sparse_vectors={"v": edge.EdgeSparseVectorParams(memory=edge.Memory.Pinned)},
        optimizers=edge.EdgeOptimizersConfig(default_segment_number=1, indexing_threshold=1),
        max_search_threads=1,
    )

    def build(folder: Path) -> None:
        shard = edge.EdgeShard.create(str(folder), config)
        for start in range(0, len(workload.order), 1000):
            points = [edge.Point(i, {"v": sparse(workload.records[i])}) for i in workload.order[start : start + 1000]]
            shard.update(edge.UpdateOperation.upsert_points(points))
        shard.optimize()
        shard.flush()
        shard.close()

    shard = edge.EdgeShard.load(str(workload.cached("qdrant", build)), config)

    def run(queries: QuerySet) -> tuple[float, Hits]:
        requests = [
            edge.SearchRequest(edge.Query.Nearest(sparse(query), using="v"), queries.k, with_payload=False)
            for query in queries.vectors
        ]
        seconds, answers = timed(lambda: [shard.search(request) for request in requests])
        return seconds, [[point.id for point in answer] for answer in answers]

    return [Contender("Qdrant", "sparse index", True, ALL, run)]


def pisa(workload: Workload) -> list[Contender]:
    module, pandas = import_module("pyterrier_pisa"), import_module("pandas")

    def tokens(vector: Vector, scale: float) -> dict[str, float]:
        """PISA's weights are whole numbers."""
        rounded = np.maximum(np.rint(vector.weights * scale), 1)
        return dict(zip(map(str, vector.terms.tolist()), rounded.tolist(), strict=True))

    def index_in(folder: Path) -> Any:
        return module.PisaIndex(str(folder), stemmer="none", stops="none", threads=1)

    def build(folder: Path) -> None:
        # PISA advises numbering similar records together. Its tool for that is not in the package; Akin's order serves.
        records = ({"docno": str(i), "toks": tokens(workload.records[i], 1023)} for i in workload.order)
        index_in(folder).toks_indexer(scale=1).index(records)

    index = index_in(workload.cached("pisa", build))

    def contender(algorithm: str, kinds: tuple[Kind, ...]) -> Contender:
        def run(queries: QuerySet) -> tuple[float, Hits]:
            # The binding expresses a weight by repeating the term, so short queries get fewer steps.
            steps = {"like": 255, "keywords": 63, "idle": 1}[queries.kind]
            weights = [tokens(query, steps / query.weights.max(initial=1e-9)) for query in queries.vectors]
            frame = pandas.DataFrame({"qid": range(len(weights)), "query_toks": weights})
            retriever = index.quantized(num_results=queries.k, query_algorithm=algorithm, toks_scale=1)
            seconds, table = timed(lambda: retriever.transform(frame))
            hits: list[list[int]] = [[] for _ in weights]
            for query, record in zip(table["qid"], table["docno"], strict=True):
                hits[query].append(int(record))
            return seconds, hits

        return Contender("PISA", algorithm, True, kinds, run)

    return [contender("maxscore", ALL), contender("block_max_wand", ("keywords", "idle"))]
