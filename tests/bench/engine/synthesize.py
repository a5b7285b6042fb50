#!/usr/bin/python3
"""Writes a large synthetic corpus by recombining a real one within each category.

A record takes its categories, year and sizes from a random real one. Its title is two halves of titles in the
first category, and its sentences and authors are drawn from there too. So that the vocabulary keeps growing, as
Heaps' law says of real text, words and people that the real corpus has only once come in ever more variants.
"""

import argparse
import json
import random
import re
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

HEAPS_EXPONENT = 0.65
VARIANT = "\0"  # stands where a variant's suffix goes
WORD = re.compile(r"[A-Za-z]{3,}")
SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z])")


@dataclass
class Category:
    title_starts: list[str] = field(default_factory=list)
    title_ends: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    authors: list[str] = field(default_factory=list)


@dataclass
class Shape:
    categories: list[str]
    year: int
    sentences: int
    authors: int


def take_apart(records: list[dict[str, Any]]) -> tuple[dict[str, Category], list[Shape]]:
    words: Counter[str] = Counter()
    people: Counter[str] = Counter()
    for record in records:
        words.update(set(WORD.findall(f"{record['title']} {record['abstract']}".lower())))
        people.update(record["authors"])
    rare = {word for word, count in words.items() if count == 1}

    def mark(text: str) -> str:
        if rare.isdisjoint(WORD.findall(text.lower())):
            return text
        return WORD.sub(lambda word: word[0] + VARIANT * (word[0].lower() in rare), text)

    categories: dict[str, Category] = defaultdict(Category)
    shapes = []
    for record in records:
        category = categories[record["category"][0]]
        title = mark(record["title"]).split()
        sentences = SENTENCE_END.split(mark(record["abstract"]))
        category.title_starts.append(" ".join(title[: len(title) // 2]))
        category.title_ends.append(" ".join(title[len(title) // 2 :]))
        category.sentences += sentences
        category.authors += [name + VARIANT * (people[name] == 1) for name in record["authors"]]
        shapes.append(Shape(record["category"], record["year"], len(sentences), len(record["authors"])))
    return categories, shapes


def make_record(number: int, shape: Shape, category: Category, variants: int, rng: random.Random) -> dict[str, Any]:
    def vary(text: str) -> str:
        if VARIANT not in text:
            return text
        variant = rng.randrange(variants)
        return text.replace(VARIANT, f"q{variant}" if variant else "")

    return {
        "id": f"synthetic:{number}",
        "title": vary(f"{rng.choice(category.title_starts)} {rng.choice(category.title_ends)}"),
        "authors": [vary(name) for name in rng.choices(category.authors, k=shape.authors)],
        "abstract": " ".join(map(vary, rng.choices(category.sentences, k=shape.sentences))),
        "year": shape.year,
        "category": shape.categories,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", help="JSON Lines with title, authors, abstract, year, and category as a list")
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with open(args.corpus, encoding="utf-8") as lines:
        categories, shapes = take_apart([json.loads(line) for line in lines])
    rng = random.Random(args.seed)
    for number in range(args.records):
        shape = rng.choice(shapes)
        variants = int((number / len(shapes)) ** HEAPS_EXPONENT) + 1
        sys.stdout.write(json.dumps(make_record(number, shape, categories[shape.categories[0]], variants, rng)) + "\n")


if __name__ == "__main__":
    main()
