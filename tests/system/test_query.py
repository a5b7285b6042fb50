"""The whole query language in every mode, against a naive reference, on a collection that has changed since its
build."""

import json
import operator
import random
from collections import Counter

import grpc
import pytest

import corpus
import harness
import oracle
from harness import hit_ids, pb
from oracle import assert_answers, search

every_mode = pytest.mark.parametrize("mode", oracle.MODES)
COMMON = " ".join(corpus.word(i) for i in range(3))


def vary_attributes(records, rng):
    for record in records:
        record["category"] = rng.choice([record["category"], [record["category"], "é x", "it's"], ""])
        record["year"] = rng.choice([record["year"], record["year"], [record["year"], -0.5]])
        record.pop(rng.choice(["year", "category", None, None, None, None]), None)
    return records


@pytest.fixture(scope="module")
def server(module_akin):
    return module_akin.serve("db", "--shards", 3, "--no-auto-rebuild")


def build(server, name, records, fields=corpus.FIELDS, **settings):
    harness.create_collection(server.stub, name, fields, **settings)
    harness.upsert(server.stub, name, records)
    server.stub.Rebuild(pb.RebuildRequest(collection=name))


@pytest.fixture(scope="module")
def papers(server):
    rng, generator = random.Random(1), corpus.Generator(seed=1)
    records = vary_attributes([generator.record(f"p{i:05}") for i in range(900)], rng)
    build(server, "papers", records, clusters=30)
    reference = oracle.Oracle(records)
    changed = vary_attributes([generator.record(f"p{i:05}") for i in range(850, 950)], rng)
    deleted = [f"p{i:05}" for i in range(800, 860)]
    harness.upsert(server.stub, "papers", changed)
    server.stub.Delete(pb.DeleteRequest(collection="papers", ids=deleted))
    reference.upsert(changed)
    reference.delete(deleted)
    return reference


def random_query(rng, reference):
    ids = rng.sample(sorted(reference.records), 8)
    words = " ".join([*rng.sample(reference.records[ids[7]]["title"].split(), 2), "unheardk"])
    parts = [
        {"text": words},
        {"fields": {"title": words, "authors": reference.records[ids[6]]["authors"][0]}},
        {"like": ids[: rng.randint(1, 3)]},
    ]
    query = {key: value for part in rng.sample(parts, rng.randint(1, 3)) for key, value in part.items()}
    weights = rng.choice([*corpus.WEIGHT_SETS, None, {"title": 2}, {"authors": 3, "title": 1}])
    return query | {"unlike": ids[3 : 3 + rng.choice([0, 0, 1, 3])], "weights": weights}


def test_mixed_queries_score_as_documented(server, papers):
    rng = random.Random(2)
    for _ in range(40):
        query, k = random_query(rng, papers), rng.choice([1, 10, 10, 200])
        scores = papers.scores(**query)
        for mode in oracle.MODES:
            response = search(server, "papers", mode, k=k, **query)
            assert response.exact or mode != "exact"
            assert_answers(response, scores, k)


def test_an_example_need_not_be_stored(server, papers):
    record = papers.records["p00003"]
    stored = search(server, "papers", like=[record["id"]])
    assert search(server, "papers", like_records=[harness.to_record(record)]).hits == stored.hits
    nameless = search(server, "papers", k=11, like_records=[harness.to_record(record | {"id": ""})])
    assert hit_ids(nameless) == [record["id"], *hit_ids(stored)]


COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
VALUES = {
    "year": [2025, 2024, 2020, 2010.5, 0, -0.5],
    "category": ["c0", "c1", "c3", "c", "", "é x", "it's", "C0"],
    "id": ["p00005", "p004", "p00820", "p00900", "q"],
}


def random_filter(rng, depth):
    """A filter's text, and the same as a function of a record."""
    if depth and rng.random() < 0.75:
        (left, f), (right, g) = random_filter(rng, depth - 1), random_filter(rng, depth - 1)
        return rng.choice(
            [
                (f"({left} AND {right})", lambda record: f(record) and g(record)),
                (f"({left} or {right})", lambda record: f(record) or g(record)),
                (f"NOT {left}", lambda record: not f(record)),
            ]
        )
    field = rng.choice(list(VALUES))
    op = rng.choice([*COMPARISONS, "!=", "IN", "NOT IN"])
    values = rng.sample(VALUES[field], rng.randint(0, 3) if "IN" in op else 1)
    listed = ", ".join(map(json.dumps, values))

    def passes(record):
        own = record.get(field, [])
        pairs = [(a, b) for a in (own if isinstance(own, list) else [own]) for b in values]
        return any(COMPARISONS.get(op, operator.eq)(a, b) for a, b in pairs) != (op in ("!=", "NOT IN"))

    return f"{field} {op} ({listed})" if "IN" in op else f"{field} {op} {listed}", passes


def test_filters_equal_a_naive_evaluator(server, papers):
    rng = random.Random(3)
    scores = papers.scores(text=COMMON)
    for _ in range(80):
        text, passes = random_filter(rng, 3)
        passing = {i: score for i, score in scores.items() if passes(papers.records[i])}
        assert_answers(search(server, "papers", text=COMMON, filter=text, k=1000), passing, 1000)
        for mode in ("auto", "clusters"):
            assert_answers(search(server, "papers", mode, text=COMMON, filter=text), passing)


def test_a_bad_filter_points_at_its_column(server, papers, akin):
    with pytest.raises(grpc.RpcError, match="column 17: expected") as caught:
        search(server, "papers", text=COMMON, filter="year > 2000 AND = 3")
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    result = akin.run("search", "papers", COMMON, "--filter", "title = x", *server.flags, code=1)
    assert "column 1" in result.stderr and "year, category" in result.stderr


def test_a_filter_finds_its_records_in_far_clusters(server):
    records = corpus.papers(1500, seed=4)
    for record in records[1::100]:
        record |= {"category": "rare", "title": record["title"] + " needle"}
    build(server, "far", records, clusters=60)
    scores = oracle.Oracle(records).scores(text="needle", like=["p00000"], passes=lambda r: r["category"] == "rare")
    for mode in oracle.MODES:
        response = search(server, "far", mode, text="needle", like=["p00000"], filter="category = rare", visit=3)
        assert len(response.hits) == 10
        assert_answers(response, scores)
        assert mode != "clusters" or (response.exact and response.note)


@every_mode
def test_explanations_add_up(server, papers, mode):
    rng = random.Random(5)
    for query in (random_query(rng, papers) for _ in range(15)):
        response = search(server, "papers", mode, explain=True, show=["title"], **query)
        assert hit_ids(response) == hit_ids(search(server, "papers", mode, **query))
        weights = query.pop("weights") or dict.fromkeys(oracle.TEXT_FIELDS, 1)
        for hit in response.hits:
            assert {part.field for part in hit.explanation} == set(weights)
            assert sum(part.contribution for part in hit.explanation) == pytest.approx(hit.score, abs=1e-6)
            for part in hit.explanation:
                vector, own = papers.query(part.field, **query), papers.vectors[hit.id][part.field]
                shared = {term: part.weight * own[term] * vector[term] for term in own.keys() & vector.keys()}
                assert part.weight == pytest.approx(weights[part.field] / sum(weights.values()))
                assert part.weight * part.cosine == pytest.approx(part.contribution, abs=1e-6)
                assert part.contribution == pytest.approx(sum(shared.values()), abs=1e-5)
                largest = sorted(map(abs, shared.values()), reverse=True)[:8]
                assert [abs(term.contribution) for term in part.terms] == pytest.approx(largest, abs=1e-5)
                assert all(t.contribution == pytest.approx(shared[t.term], abs=1e-5) for t in part.terms)
                title = papers.records[hit.id]["title"].lower()
                raising = [word for word in title.split() if part.field == "title" and shared.get(word, 0) > 0]
                assert [title[match.start : match.end] for match in part.matches] == raising


def test_explanations_use_the_records_own_words(server, akin):
    record = {"id": "a", "title": "Naïve Clustering", "authors": ["Bo Wu", "Peñaloza, Ana"]}
    build(server, "words", [record])
    query = {"fields": {"title": "naive clusters", "authors": "ana penaloza"}, "weights": {"title": 1, "authors": 1}}
    (hit,) = search(server, "words", explain=True, show=["authors"], **query).hits
    title, authors = sorted(hit.explanation, key=lambda part: part.field, reverse=True)
    assert {(term.word, term.term) for term in title.terms} == {("Naïve", "naiv"), ("Clustering", "cluster")}
    assert {term.word for term in authors.terms} == {"Ana", "Peñaloza", "Peñaloza, Ana"}
    assert {match.item for match in authors.matches} == {1}
    assert "Clustering" in akin.run("search", "words", "clusters", "--explain", "--show", "year", *server.flags).stdout


@every_mode
def test_show_returns_only_what_is_asked(server, papers, mode):
    for show, names in (([], ()), (["year", "title", "year"], ("year", "title")), (["*"], corpus.FIELDS)):
        hits = search(server, "papers", mode, text=COMMON, show=show).hits
        assert len(hits) == 10
        for hit in hits:
            kept = {name: value for name, value in papers.records[hit.id].items() if name in names}
            assert dict(hit.fields) == dict(harness.to_record(kept | {"id": hit.id}).fields)


@every_mode
def test_min_score_keeps_a_hit_that_equals_it(server, papers, mode):
    hits = search(server, "papers", like=["p00001"], k=30).hits
    for cut in (0, 4, 12):
        response = search(server, "papers", mode, like=["p00001"], k=30, min_score=hits[cut].score, recall=1)
        assert list(response.hits) == hits[: cut + 1]
    response = search(server, "papers", mode, like=["p00001"], min_score=1)
    assert not response.hits and response.note


@every_mode
@pytest.mark.parametrize("members", [{}, {"filter": "year >= 2020"}, {"min_score": 0.02}, {"max_per_topic": 3}])
def test_pages_neither_repeat_nor_skip(server, papers, mode, members):
    query = {"like": ["p00002"], "unlike": ["p00009"]} | members
    responses = oracle.pages(server, "papers", mode=mode, k=37, **query)
    assert len(responses) > 1 and all(response.exact and response.hits for response in responses)
    assert all(len(response.hits) == 37 for response in responses[:-1])
    assert [hit for page in responses for hit in page.hits] == list(search(server, "papers", k=1000, **query).hits)


def test_identical_records_are_paged_in_id_order(server, akin):
    twins = [{"id": f"{prefix}{i}", "title": "twin words"} for i in range(10) for prefix in ("t", "T", "é", "t1", "9")]
    build(server, "twins", corpus.papers(200) + twins[:40])
    harness.upsert(server.stub, "twins", twins[40:])
    expected = sorted((twin["id"] for twin in twins), key=str.encode)
    for mode in oracle.MODES:
        responses = oracle.pages(server, "twins", mode=mode, text="twin", k=7)
        assert [i for response in responses for i in hit_ids(response)] == expected
    assert len(oracle.pages(server, "twins", text="twin", k=25)) == 2

    token = akin.search("twins", "twin", "-k", 7, "--paged", *server.flags)["nextPageToken"]
    server.stub.Delete(pb.DeleteRequest(collection="twins", ids=expected[5:8]))
    assert hit_ids(akin.search("twins", "twin", "-k", 7, "--page-token", token, *server.flags)) == expected[8:15]

    for members in ({"text": "words", "page_token": token}, {"text": "twin", "page_token": token[:-3]}):
        with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT"):
            search(server, "twins", **members)
    server.stub.Rebuild(pb.RebuildRequest(collection="twins"))
    with pytest.raises(grpc.RpcError, match=r"(?s)FAILED_PRECONDITION.*expired"):
        search(server, "twins", text="twin", page_token=token)


@every_mode
@pytest.mark.parametrize("cap", [1, 2])
def test_max_per_topic_takes_each_topics_best(server, papers, mode, cap):
    for record_id in ("p00001", "p00002", "p00900"):
        taken, expected = Counter(), []
        for hit in search(server, "papers", like=[record_id], k=1000).hits:
            taken[hit.topic] += 1
            expected += [hit.id] * (taken[hit.topic] <= cap)
        response = search(server, "papers", mode, like=[record_id], max_per_topic=cap)
        assert len(response.hits) == 10 and max(Counter(hit.topic for hit in response.hits).values()) <= cap
        assert not response.exact or hit_ids(response) == expected[:10]


def test_topics_partition_the_records(server, papers, akin):
    topics = server.stub.ListTopics(pb.ListTopicsRequest(collection="papers")).topics
    sizes = [topic.records for topic in topics]
    assert len(topics) == 30 and sizes == sorted(sizes, reverse=True) and sum(sizes) == len(papers.records)
    assert all(topic.words and topic.medoid.startswith("p") for topic in topics)
    page = server.stub.ListTopics(pb.ListTopicsRequest(collection="papers", offset=2, limit=3))
    assert list(page.topics) == topics[2:5] and page.total == 30
    assert topics[0].words[0] in akin.run("topics", "papers", *server.flags).stdout

    hits = search(server, "papers", text=COMMON, k=1000).hits
    for topic, mode in zip(topics, oracle.MODES, strict=False):
        members = [hit for hit in hits if hit.topic == topic.topic]
        assert 0 < len(members) <= topic.records
        assert (
            list(search(server, "papers", mode, text=COMMON, k=1000, filter=f"topic = {topic.topic}").hits) == members
        )


def test_survivors_find_themselves_and_the_deleted_stay_gone(server):
    rng, generator = random.Random(6), corpus.Generator(seed=6)
    records = {f"p{i}": generator.record(f"p{i}") for i in range(4000)}
    build(server, "churn", list(records.values()))
    centers = {topic.medoid for topic in server.stub.ListTopics(pb.ListTopicsRequest(collection="churn")).topics}
    ids = sorted(centers) + rng.sample(sorted(records.keys() - centers), 2000 - len(centers))
    deleted = [records.pop(record_id) for record_id in ids]
    assert server.stub.Delete(pb.DeleteRequest(collection="churn", ids=ids)).deleted == 2000
    rewritten = [generator.record(record_id) for record_id in rng.sample(sorted(records), 667)]
    harness.upsert(server.stub, "churn", rewritten)
    records |= {record["id"]: record for record in rewritten}

    def own_text(record):
        return {"fields": {"title": record["title"], "authors": "; ".join(record["authors"])} | abstract(record)}

    def abstract(record):
        return {"abstract": record.get("abstract", "")}

    for mode in oracle.MODES:
        asked = list(records.values()) if mode != "clusters" else []
        responses = oracle.search_all(server, "churn", list(map(own_text, asked + deleted[:300])), mode=mode, k=3)
        assert [response.hits[0].id for response in responses[: len(asked)]] == [record["id"] for record in asked]
        assert {hit.id for response in responses for hit in response.hits} <= records.keys()
