#!/usr/bin/python3
"""nDCG@10 on collections with human judgements, before and after `akin tune`.

    tests/bench/relevance.py judged/cisi judged/cranfield

Each folder has docs.jsonl (id, title, authors, abstract), queries.jsonl (id, text) and qrels.tsv (a header, then query,
record and grade). The measure is computed here from search results, not taken from `akin eval`. The tuned figure is
cross-validated: each query is ranked with weights that were tuned on the other folds.
"""

import argparse
import json
import math
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from scikit_learn import FIELDS, PROGRAM, run

K = 10


class Collection:
    def __init__(self, program: str, source: Path, scratch: Path) -> None:
        self.program, self.source, self.data = program, source, scratch / "db"
        self.relevant: dict[str, set[str]] = defaultdict(set)
        for query, record, grade in map(str.split, (source / "qrels.tsv").read_text().splitlines()[1:]):
            if int(grade) > 0:
                self.relevant[query].add(record)
        queries = map(json.loads, (source / "queries.jsonl").read_text().splitlines())
        self.queries = [query for query in queries if query["id"] in self.relevant]
        flags = [f"--field={name}:{kind}" for name, kind in FIELDS.items()]
        run(program, "load", "judged", source / "docs.jsonl", *flags, "--data", self.data)

    def ask(self, command: str, queries: list[Any], *flags: object) -> list[Any]:
        lines = "".join(json.dumps(query) + "\n" for query in queries)
        return run(self.program, command, "judged", "--queries=-", "--json", *flags, "--data", self.data, stdin=lines)

    def ndcgs(self, queries: list[Any], weights: dict[str, float], extra: str = "") -> list[float]:
        answers = self.ask("search", [{"text": f"{query['text']} {extra}", "weights": weights} for query in queries])
        ndcgs = []
        for query, answer in zip(queries, answers, strict=True):
            relevant = self.relevant[query["id"]]
            ranks = [rank for rank, hit in enumerate(answer.get("hits", [])) if hit["id"] in relevant]
            ndcgs.append(gain(ranks) / gain(list(range(min(len(relevant), K)))))
        return ndcgs

    def tune(self, queries: list[Any]) -> Any:
        return self.ask("tune", queries, "--judgements", self.source / "qrels.tsv")[0]["weights"]

    def commonest_surname(self) -> str:
        records = map(json.loads, (self.source / "docs.jsonl").read_text().splitlines())
        return statistics.mode(str(name).split(",")[0] for record in records for name in record["authors"])


def gain(ranks: list[int]) -> float:
    return sum(1 / math.log2(rank + 2) for rank in ranks)


def measure(collection: Collection, folds: int) -> dict[str, float]:
    queries = collection.queries
    tuned = []
    for fold in range(folds):
        weights = collection.tune([query for i, query in enumerate(queries) if i % folds != fold])
        tuned += collection.ndcgs(queries[fold::folds], weights)
    rows = {
        "title 0.3, abstract 0.7": collection.ndcgs(queries, {"title": 0.3, "abstract": 0.7}),
        "default weights": collection.ndcgs(queries, {}),
        "default weights, a name added": collection.ndcgs(queries, {}, collection.commonest_surname()),
        "tuned": tuned,
    }
    return {name: statistics.fmean(values) for name, values in rows.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--akin", default=PROGRAM)
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    results = {}
    for folder in args.folders:
        with tempfile.TemporaryDirectory() as scratch:
            results[folder.name] = measure(Collection(args.akin, folder, Path(scratch)), args.folds)
    if args.json:
        print(json.dumps(results))
        return
    print(f"{'nDCG@10':32}" + "".join(f"{name:>12}" for name in results))
    for row in next(iter(results.values())):
        print(f"{row:32}" + "".join(f"{result[row]:12.3f}" for result in results.values()))


if __name__ == "__main__":
    main()
