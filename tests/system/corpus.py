"""Seeded records that are skewed as real text is.

Word frequencies follow Zipf's law; each record leans to one of a few topics of unequal size; a few authors write
much of it; lengths vary widely, and some abstracts are missing.
"""

import itertools
import json
import lzma
import random

FIELDS = {"title": "english", "authors": "names", "abstract": "english", "year": "number", "category": "tag"}

# The paper's seven weight sets.
WEIGHT_SETS = [
    dict(zip(("title", "authors", "abstract"), weights, strict=True))
    for weights in [
        (0.33, 0.33, 0.34),
        (0.4, 0.4, 0.2),
        (0.2, 0.4, 0.4),
        (0.4, 0.2, 0.4),
        (0.2, 0.6, 0.2),
        (0.6, 0.2, 0.2),
        (0.2, 0.2, 0.6),
    ]
]

_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprtvz" for vowel in "aiou"]


def word(number):
    """A distinct made-up word for each number. No English stemmer or stop list touches it."""
    syllables = []
    number += len(_SYLLABLES)
    while number:
        number, digit = divmod(number, len(_SYLLABLES))
        syllables.append(_SYLLABLES[digit])
    return "".join(syllables) + "k"


class _Zipf:
    def __init__(self, items):
        self.items = items
        self.cumulative = list(itertools.accumulate(1 / (rank + 2) for rank in range(len(items))))

    def draw(self, rng, count):
        return rng.choices(self.items, cum_weights=self.cumulative, k=count)


class Generator:
    """Makes any number of records from one vocabulary. The same seed gives the same records."""

    def __init__(self, seed=1, topics=12, vocabulary=6000):
        self.rng = random.Random(seed)
        words = [word(i) for i in range(vocabulary)]
        given, family = words[-60:], words[-500:-60]
        people = [f"{self.rng.choice(given)} {self.rng.choice(family)}".title() for _ in range(vocabulary // 4)]
        self.common = _Zipf(words)
        self.topics = _Zipf(range(topics))
        self.jargon = [_Zipf(self.rng.sample(words[50:], vocabulary // 20)) for _ in range(topics)]
        self.people = [_Zipf(self.rng.sample(people, len(people) // 8)) for _ in range(topics)]

    def text(self, topic, length):
        special = sum(self.rng.random() < 0.45 for _ in range(length))
        words = self.jargon[topic].draw(self.rng, special) + self.common.draw(self.rng, length - special)
        self.rng.shuffle(words)
        return " ".join(words)

    def record(self, record_id):
        rng = self.rng
        (topic,) = self.topics.draw(rng, 1)
        record = {
            "id": record_id,
            "title": self.text(topic, rng.randint(3, 12)).capitalize(),
            "authors": list(dict.fromkeys(self.people[topic].draw(rng, 1 + int(rng.expovariate(0.4))))),
            "abstract": self.text(topic, 5 + int(rng.lognormvariate(3.8, 0.6))),
            "year": 2025 - min(int(rng.expovariate(0.15)), 35),
            "category": f"c{topic}",
        }
        if rng.random() < 0.03:
            del record["abstract"]
        return record


def papers(count, seed=1):
    """Records with the ids p00000, p00001 and so on, and the fields of FIELDS."""
    generator = Generator(seed)
    return [generator.record(f"p{i:05}") for i in range(count)]


def arxiv(test_data, count):
    """The first records of the real corpus, which is shuffled. It has the fields of FIELDS too."""
    with lzma.open(test_data / "arxiv-100k.jsonl.xz", "rt", encoding="utf-8") as lines:
        return [json.loads(line) for line in itertools.islice(lines, count)]
