#!/usr/bin/python3
"""Checks exact mode against scikit-learn's TfidfVectorizer, and one shard against four.

    tests/bench/scikit_learn.py arxiv-100k.jsonl

The file has id, title, authors (a list) and abstract. Titles and abstracts are analyzed here, anew; only the stop list
and the reading of names are taken from Akin. Exits 1 on any difference.
"""

import argparse
import bisect
import functools
import itertools
import json
import random
import re
import subprocess
import sys
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import Stemmer
from sklearn.feature_extraction.text import TfidfVectorizer

PROGRAM = str(Path(__file__).resolve().parents[2] / "build" / "akin")
FIELDS = {"title": "english", "authors": "names", "abstract": "english"}
PAPER = [(33, 33, 34), (4, 4, 2), (2, 4, 4), (4, 2, 4), (2, 6, 2), (6, 2, 2), (2, 2, 6)]
WEIGHT_SETS = [*PAPER, (1, 0, 0), (0, 1, 0), (0, 0, 1)]
K, TOLERANCE = 10, 1e-4

UNDECOMPOSED = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "ı": "i", "æ": "ae", "œ": "oe", "’": "'"})
CONTRACTION = re.compile(r"[^\W_]*n't(?![^\W_])|(?<=[^\W_])'(?:s|t|d|m|ll|re|ve)(?![^\W_])")


def run(program: str, *args: object, stdin: str = "") -> list[Any]:
    done = subprocess.run([program, *map(str, args)], input=stdin, text=True, capture_output=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


def akin_terms(program: str, kind: str, texts: list[str]) -> list[list[str]]:
    """The terms of each text, from as few calls as the size of a command line allows."""
    terms: list[list[str]] = [[] for _ in texts]
    ends = list(itertools.accumulate(len(text.encode()) + 1 for text in texts))
    first = 0
    while first < len(texts):
        offset = ends[first - 1] if first else 0
        last = max(bisect.bisect(ends, offset + 60000), first + 1)
        (response,) = run(program, "analyze", "--type", kind, "--json", "--", ";".join(texts[first:last]))
        for token in response.get("tokens", []):
            terms[bisect.bisect(ends, offset + token.get("start", 0))].append(token["term"])
        first = last
    return terms


def words_of(text: str) -> list[str]:
    if not text.isascii():
        text = unicodedata.normalize("NFKD", unicodedata.normalize("NFKC", text).casefold())
        text = "".join(c for c in text if not unicodedata.combining(c)).translate(UNDECOMPOSED)
    text = text.lower()
    return re.findall(r"[^\W_]+", CONTRACTION.sub(" ", text) if "'" in text else text)


def english_terms(program: str, texts: list[str]) -> list[list[str]]:
    documents = [list(map(sys.intern, words_of(text))) for text in texts]
    vocabulary = sorted({word for document in documents for word in document})
    kept = set(itertools.compress(vocabulary, akin_terms(program, "english", vocabulary)))
    stem = functools.cache(Stemmer.Stemmer("english").stemWord)
    return [[stem(word) for word in document if word in kept] for document in documents]


def vectorize(program: str, records: list[Any], field: str) -> Any:
    if FIELDS[field] == "english":
        documents = english_terms(program, [record.get(field, "") for record in records])
    else:
        names = iter(akin_terms(program, "names", [name for record in records for name in record[field]]))
        documents = [[term for _ in record[field] for term in next(names)] for record in records]
    return TfidfVectorizer(analyzer=list, sublinear_tf=True).fit_transform(documents)


def akin_answers(program: str, path: Path, queries: list[Any], shards: int) -> list[Any]:
    flags = [f"--field={name}:{kind}" for name, kind in FIELDS.items()]
    lines = "".join(json.dumps(query) + "\n" for query in queries)
    with tempfile.TemporaryDirectory() as folder:
        run(program, "load", "papers", path, *flags, "--shards", shards, "--data", f"{folder}/db")
        answers = run(program, "search", "papers", "--queries=-", "--mode=exact", f"--data={folder}/db", stdin=lines)
    return [answer.get("hits", []) for answer in answers]


def error_of(hits: list[Any], scores: Any, rows: dict[str, int]) -> float:
    """How far the hits' scores are from their records' own, and from the best K. Ties may come in any order."""
    found = np.array([hit["score"] for hit in hits] + [0] * (K - len(hits)))
    own = np.array([scores[rows[hit["id"]]] for hit in hits] + [0] * (K - len(hits)))
    best = np.sort(np.partition(scores, -K)[-K:])[::-1]
    return float(max(abs(found - own).max(), abs(found - best).max()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--akin", default=PROGRAM)
    parser.add_argument("--queries", type=int, default=250)
    args = parser.parse_args()

    records = [json.loads(line) for line in args.file.read_bytes().splitlines()]
    rows = {record["id"]: row for row, record in enumerate(records)}
    likes = random.Random(1).sample(sorted(rows), args.queries)
    queries = [{"like": [i], "weights": dict(zip(FIELDS, w, strict=True))} for i in likes for w in WEIGHT_SETS]
    one, four = (akin_answers(args.akin, args.file, queries, shards) for shards in (1, 4))
    matrices = [vectorize(args.akin, records, field) for field in FIELDS]
    columns = [matrix.T.tocsr() for matrix in matrices]

    errors = np.zeros((len(likes), len(WEIGHT_SETS)))
    answers = iter(one)
    for position, row in enumerate(map(rows.__getitem__, likes)):
        cosines = np.vstack(
            [(matrix[row] @ by_term).toarray() for matrix, by_term in zip(matrices, columns, strict=True)]
        )
        cosines[:, row] = 0
        errors[position] = [error_of(next(answers), np.dot(w, cosines) / sum(w), rows) for w in WEIGHT_SETS]

    print(f"{len(records)} records, {len(likes)} queries by id, k = {K}")
    print(f"{'title authors abstract':24}{'largest error':>14}{'lists that differ':>19}")
    for weights, column in zip(WEIGHT_SETS, errors.T, strict=True):
        shares = "  ".join(f"{weight / sum(weights):.2f}" for weight in weights)
        print(f"{shares:24}{column.max():14.1e}{(column > TOLERANCE).sum():19}")
    print("1 shard and 4 shards:", "identical" if one == four else "DIFFERENT")
    return int(one != four or errors.max() > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
