"""Only stems and vectorizes a corpus with scikit-learn: no clusters, no index, nothing stored.

It is written to be quick: the stemmer is the C one, with a cache of every word.
"""

import functools
import json
import re
import sys

import Stemmer
from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS, TfidfVectorizer

split = re.compile(r"[^\W_]+").findall
stem = functools.cache(Stemmer.Stemmer("english").stemWord)


def english(text: str) -> list[str]:
    return [stem(word) for word in split(text.lower()) if word not in ENGLISH_STOP_WORDS]


def simple(names: list[str]) -> list[str]:
    return split(" ".join(names).lower())


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as lines:
        records = [json.loads(line) for line in lines]
    for field, analyzer in (("title", english), ("authors", simple), ("abstract", english)):
        vectorizer = TfidfVectorizer(analyzer=analyzer, sublinear_tf=True)
        print(field, vectorizer.fit_transform(record.get(field, "") for record in records).shape)


if __name__ == "__main__":
    main()
