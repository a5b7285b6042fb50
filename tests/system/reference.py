"""A naive Akin, straight from the definition of the score, for fields of lower-case words and spaces."""

import math
from collections import Counter

import pytest

FIELDS = {"title": "simple", "body": "simple", "year": "number", "tag": "tag"}
TEXT_FIELDS = ("title", "body")
TOLERANCE = 2e-5


def make_record(generator, record_id):
    """A record with FIELDS, from a corpus.Generator."""
    rng = generator.rng
    (topic,) = generator.topics.draw(rng, 1)
    record = {"id": record_id, "title": generator.text(topic, rng.randint(1, 6)), "tag": f"t{topic % 3}"}
    if rng.random() < 0.9:
        record |= {"body": generator.text(topic, rng.randint(0, 30)), "year": rng.randint(2000, 2020)}
    return record


def from_message(record):
    """The inverse of harness.to_record, for single texts and numbers."""
    return {"id": record.id} | {name: getattr(value, value.WhichOneof("kind")) for name, value in record.fields.items()}


def _unit(vector):
    length = math.sqrt(sum(weight * weight for weight in vector.values()))
    return {term: weight / length for term, weight in vector.items()} if length else {}


class Reference:
    def __init__(self):
        self.records = {}
        self.rebuild()

    def rebuild(self):
        """Freezes N and df, as a build does."""
        self.count = len(self.records)
        self.df = {
            field: Counter(term for record in self.records.values() for term in set(record.get(field, "").split()))
            for field in TEXT_FIELDS
        }
        self.vectors = {}

    def vector(self, field, text):
        if (field, text) not in self.vectors:
            self.vectors[field, text] = _unit(
                {
                    term: (1 + math.log(tf)) * (math.log((1 + self.count) / (1 + self.df[field][term])) + 1)
                    for term, tf in Counter(text.split()).items()
                }
            )
        return self.vectors[field, text]

    def query_field(self, field, text, like, unlike):
        total = Counter(self.vector(field, text))
        for record_id in like:
            total.update(self.vector(field, self.records[record_id].get(field, "")))
        if not total:
            return {}
        for record_id in unlike:
            for term, weight in self.vector(field, self.records[record_id].get(field, "")).items():
                total[term] -= 0.5 * weight / len(unlike)
        return _unit(total)

    def scores(self, weights, text="", like=(), unlike=(), keep=lambda record: True):
        """The score of every record that may be a hit, by id."""
        total = sum(weights.values())
        query = {field: self.query_field(field, text, like, unlike) for field in weights}
        return {
            record_id: sum(
                weights[field] / total * query[field].get(term, 0) * weight
                for field in weights
                for term, weight in self.vector(field, record.get(field, "")).items()
            )
            for record_id, record in self.records.items()
            if record_id not in like and record_id not in unlike and keep(record)
        }


def check_hits(response, scores, k):
    """In any mode: true scores of allowed records, in order, and k of them if there are k. If exact: the best."""
    ranking = [(-hit.score, hit.id.encode()) for hit in response.hits]
    assert ranking == sorted(set(ranking))
    for hit in response.hits:
        assert hit.id in scores, f"{hit.id} is deleted, filtered out or an example"
        assert hit.score > 0
        assert hit.score == pytest.approx(scores[hit.id], abs=TOLERANCE), hit.id
    best = sorted((score for score in scores.values() if score > TOLERANCE), reverse=True)[:k]
    assert len(best) <= len(response.hits) <= k
    if response.exact:
        assert [hit.score for hit in response.hits][: len(best)] == pytest.approx(best, abs=TOLERANCE)
