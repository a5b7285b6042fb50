"""The score of docs/scoring.md, computed the slow and obvious way, for the made-up words of corpus.py."""

import math
from collections import Counter

import pytest

from harness import PATIENCE, pb

MODES = {"auto": pb.MODE_AUTO, "clusters": pb.MODE_CLUSTERS, "exact": pb.MODE_EXACT}
TEXT_FIELDS = ("title", "authors", "abstract")


def search(server, collection, mode="exact", **members):
    return server.stub.Search(pb.SearchRequest(collection=collection, mode=MODES[mode], **members), timeout=PATIENCE)


def search_all(server, collection, queries, **members):
    """The responses to dicts of SearchRequest members, which must all succeed."""
    members["mode"] = MODES[members.get("mode", "exact")]
    responses = []
    for start in range(0, len(queries), 500):
        searches = [pb.SearchRequest(**members | query) for query in queries[start : start + 500]]
        request = pb.BatchSearchRequest(collection=collection, searches=searches)
        for result in server.stub.BatchSearch(request, timeout=PATIENCE).results:
            assert not result.HasField("error"), result.error
            responses.append(result.response)
    return responses


def pages(server, collection, **members):
    """Every page of a search."""
    responses = [search(server, collection, paged=True, **members)]
    while token := responses[-1].next_page_token:
        responses.append(search(server, collection, page_token=token, **members))
    return responses


def terms(field, value):
    items = [item.lower() for item in (value if isinstance(value, list) else [value])]
    whole_names = [item for item in items if field == "authors" and 1 <= item.count(" ") < 12]
    return [word for item in items for word in item.split()] + whole_names


def unit(vector):
    length = math.hypot(*vector.values())
    return {term: weight / length for term, weight in vector.items()} if length else {}


class Oracle:
    """Takes N and df from the records that it is made with, as a build does."""

    def __init__(self, records):
        self.count = len(records)
        self.df = {f: Counter(t for record in records for t in set(terms(f, record.get(f, "")))) for f in TEXT_FIELDS}
        self.records, self.vectors = {}, {}
        self.upsert(records)

    def upsert(self, records):
        for record in records:
            self.records[record["id"]] = record
            self.vectors[record["id"]] = {field: self.weigh(field, record.get(field, "")) for field in TEXT_FIELDS}

    def delete(self, ids):
        for record_id in ids:
            del self.records[record_id], self.vectors[record_id]

    def weigh(self, field, value):
        def weight(term, count):
            return (1 + math.log(count)) * (math.log((1 + self.count) / (1 + self.df[field][term])) + 1)

        return unit({term: weight(term, count) for term, count in Counter(terms(field, value)).items()})

    def query(self, field, text="", fields=None, like=(), unlike=()):
        parts = [self.weigh(field, text), self.weigh(field, (fields or {}).get(field, ""))]
        total = Counter()
        for part in parts + [self.vectors[record_id][field] for record_id in like]:
            total.update(part)
        for record_id in unlike if total else ():
            total.subtract({term: w / 2 / len(unlike) for term, w in self.vectors[record_id][field].items()})
        return unit(total)

    def scores(self, weights=None, passes=lambda record: True, **query):
        """The score of every record that may be a hit, be it 0 or less."""
        weights = weights or dict.fromkeys(TEXT_FIELDS, 1)
        named = {*query.get("like", ()), *query.get("unlike", ())}
        scores = {i: 0.0 for i, record in self.records.items() if i not in named and passes(record)}
        for field, weight in weights.items():
            vector, share = self.query(field, **query), weight / sum(weights.values())
            for record_id in scores:
                own = self.vectors[record_id][field]
                scores[record_id] += share * sum(own[term] * vector[term] for term in own.keys() & vector.keys())
        return scores


def assert_answers(response, scores, k=10):
    """k hits if there are that many, with true scores, in order, and the best ones if the reply says it is exact."""
    found = [hit.score for hit in response.hits]
    assert found == pytest.approx([scores[hit.id] for hit in response.hits], abs=1e-5)
    order = [(-hit.score, hit.id.encode()) for hit in response.hits]
    assert order == sorted(set(order))
    best = sorted((score for score in scores.values() if score > 0), reverse=True)[:k]
    assert len(found) == len(best)
    if response.exact:
        assert found == pytest.approx(best, abs=1e-5)
