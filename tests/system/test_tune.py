"""`akin tune` and `akin eval`."""

import json
import math
import random
import statistics
from collections import Counter

import pytest

import corpus
import harness
import oracle
from harness import hit_ids, pb

FIELDS = {"noise": "simple", "left": "simple", "right": "simple", "empty": "english", "year": "number"}
PAIRS = [(f"a{i}", f"b{i}") for i in range(60)]


@pytest.fixture(scope="module")
def server(module_akin):
    """In "planted", a record shares one word of `left` and one of `right` with its partner. Others share much more
    of `noise` with it, or more of either field alone, so only a balance of the two ranks the partner first."""
    rng, records = random.Random(1), []
    for i in range(60):
        left, right, noise = f"l{i} ll{i}", f"r{i} rr{i}", f"n{i}"
        records += [
            {"id": f"a{i}", "left": left, "right": right, "noise": noise},
            {"id": f"b{i}", "left": f"{left} x{i}", "right": f"{right} y{i}", "noise": f"n{rng.randrange(60)}"},
            {"id": f"c{i}", "left": left, "noise": noise},
            {"id": f"d{i}", "right": right, "noise": noise},
        ]
    server = module_akin.serve("db", "--shards", 2)
    module_akin.load("planted", records, *harness.field_flags(FIELDS), *server.flags)
    module_akin.load("papers", corpus.papers(1500), *harness.field_flags(corpus.FIELDS), "--clusters=40", *server.flags)
    return server


@pytest.fixture
def tune(akin, server):
    return lambda *flags, **options: akin.run("tune", "planted", *flags, *server.flags, **options)


def pairs_file(akin, line="{}\t{}\n", header=""):
    return akin.write("pairs", header + "".join(line.format(*pair) for pair in PAIRS))


def default_weights(server):
    response = server.stub.DescribeCollection(pb.DescribeCollectionRequest(collection="planted"))
    return dict(response.collection.default_weights)


@pytest.mark.core
def test_tune_finds_planted_weights_and_saves_only_when_told(akin, server, tune):
    report = tune("--pairs", pairs_file(akin), "--json").json()
    weights, held_out = report["weights"], report["heldOut"]
    assert sum(weights.values()) == pytest.approx(1)
    assert min(weights["left"], weights["right"]) > 0.25 and weights["noise"] < 0.15 and weights["empty"] == 0
    assert (report["training"]["queries"], held_out["queries"]) == (42, 18)
    assert held_out["ndcgAfter"] == 1 and held_out["ndcgBefore"] < 0.6 and held_out["gain"] > held_out["margin"]
    assert not default_weights(server)

    assert "are better" in tune("--pairs", "pairs", "--save").stdout
    assert {f: w for f, w in default_weights(server).items() if w} == pytest.approx(
        {f: w for f, w in weights.items() if w}
    )
    assert hit_ids(akin.search("planted", "--like", "a7", *server.flags))[0] == "b7"
    assert "do not show" in tune("--pairs", "pairs").stdout
    akin.run("update", "planted", "--equal-weights", *server.flags)


def test_pairs_may_be_written_in_many_ways(akin, tune):
    expected = tune("--pairs", pairs_file(akin), "--json").json()
    for line, header in [
        ('"{}","{}"\r\n', "\ufeffcites,cited\r\n"),
        ("{}  {}\n\n", "a0 b0\na1 a1\n"),
        ('["{}", "{}"]\n', '["gone", "a1"]\n["a2", "lost"]\n'),
        ('{{"a": "{}", "b": "{}"}}\n', ""),
    ]:
        result = tune("--pairs", pairs_file(akin, line, header), "--json")
        assert result.json() == expected
        assert "gone" not in header or ("gone" in result.stderr and "lost" in result.stderr)


def test_judgements_may_be_tsv_or_trec(akin, tune):
    queries = [{"id": i, "text": f"l{i} ll{i} r{i} rr{i} n{i}", "filter": f"id != a{i}", "note": 1} for i in range(61)]
    akin.write("queries", queries)
    akin.write("tsv", "query\trecord\tgrade\n" + "".join(f"{i}\tb{i}\t2\n{i}\tc{i}\t0\n" for i in range(60)))
    akin.write("trec", "".join(f"{i} 0 b{i} 1\n{i} 0 d{i} -1\n" for i in range(60)))
    tsv, trec = (tune("--queries=queries", "--judgements", name, "--json") for name in ("tsv", "trec"))
    assert tsv.json() == trec.json() and tsv.json()["heldOut"]["ndcgAfter"] == 1
    assert "left out 1 of 61" in tsv.stderr
    only = tune("--queries=queries", "--judgements=tsv", "--fields=left,noise", "--sample=20", "--json").json()
    assert set(only["weights"]) == {"left", "noise"} and only["heldOut"]["queries"] == 6


def test_the_held_out_part_does_not_shape_the_weights(akin, tune):
    """Spoiling one pair changes the figures of one part only; if that is the held-out part, the weights stay."""
    expected = tune("--pairs", pairs_file(akin), "--holdout=0.7", "--json").json()
    reports = []
    for spoiled in range(6):
        lines = [f"{a} {'c' + b[1:] if i == spoiled else b}\n" for i, (a, b) in enumerate(PAIRS)]
        reports.append(tune("--pairs=-", "--holdout=0.7", "--json", stdin="".join(lines)).json())
    held = [report for report in reports if report["training"] == expected["training"]]
    assert held and all(r["weights"] == expected["weights"] and r["heldOut"]["ndcgAfter"] < 1 for r in held)


@pytest.mark.core
@pytest.mark.parametrize(
    ("flags", "content", "code", "message"),
    [
        ([], "", 2, "--pairs"),
        (["--queries=f"], "", 2, "--judgements"),
        (["--pairs=f", "--holdout=1"], "", 2, "--holdout"),
        (["--pairs=absent"], "", 1, "absent"),
        (["--pairs=f"], "a0 b0\na1 b1 c1\n", 1, "f:2: expected two ids"),
        (["--pairs=f"], b"a0 \xff\n", 1, "f:1: the line is not UTF-8"),
        (["--pairs=f"], "x y\n", 1, "no query"),
        (["--pairs=f"], "a0 b0\n", 1, "needs 4"),
        (["--pairs=f"], "c0 c1\nc2 c3\nc4 c5\nc6 c7\n", 1, "no weights"),
        (["--pairs=f", "--fields=left,year"], "", 1, "noise, left, right, empty"),
        (["--queries=f", "--judgements=f"], '{"id": 1, "txt": "x"}\n', 1, "f:1: expected a JSON object with"),
        (["--queries=f", "--judgements=f"], '{"text": "x"}\n', 1, 'f:1: the query has no "id"'),
    ],
)
def test_tune_names_what_is_wrong(akin, tune, flags, content, code, message):
    akin.write("f", content)
    assert message in tune(*flags, code=code).stderr


@pytest.mark.core
def test_eval_covers_each_mode_and_weight_set(akin, server):
    report = akin.run("eval", "papers", "--sample=30", "--visit=3,21,120", "--json", *server.flags).json()
    assert (report["queries"], report["k"], len(report["results"])) == (30, 10, 4 * 6)
    for first in range(0, 24, 6):
        exact, _, auto, few, some, every = report["results"][first : first + 6]
        assert exact["recall"] == exact["nag"] == exact["exactShare"] == every["recall"] == 1
        assert auto["askedRecall"] == 0.99 and auto["recall"] > 0.95
        assert few["visit"] == 3 and few["recall"] < some["recall"] and few["recall"] < few["nag"] < 1
        assert 0 < few["p50Ms"] <= few["p99Ms"]
    table = akin.run("eval", "papers", "--sample=5", "-w", "title=3,authors=1", "--mode=clusters", *server.flags).stdout
    assert "title=3,authors=1" in table and "clusters, visit 21" in table and "auto" not in table
    for flag in ("--visit=1.5", "--recall=2", "--mode=fast", "--judgements=f"):
        akin.run("eval", "papers", flag, *server.flags, code=2)


def test_eval_agrees_with_measures_taken_here(akin, server):
    queries = [{"like": [f"p{i:05}"]} for i in range(25)]
    exact = oracle.search_all(server, "papers", queries)
    found = oracle.search_all(server, "papers", queries, mode="clusters", visit=3)
    akin.write(
        "pairs", "".join(json.dumps([*q["like"], r.hits[2].id]) + "\n" for q, r in zip(queries, exact, strict=True))
    )
    flags = ["--pairs=pairs", "-w", "title,authors,abstract", "--mode=exact,clusters", "--visit=3", "--json"]
    exact_row, row = akin.run("eval", "papers", *flags, *server.flags).json()["results"]

    def mean(measure):
        return pytest.approx(statistics.fmean(map(measure, found, exact)), abs=1e-5)

    def scores(response):
        return Counter(hit.score for hit in response.hits)

    assert exact_row["ndcg"] == pytest.approx(1 / math.log2(4))
    assert row["recall"] == mean(lambda a, b: (scores(a) & scores(b)).total() / 10)
    assert row["nag"] == mean(lambda a, b: sum(hit.score for hit in a.hits) / sum(hit.score for hit in b.hits))


def test_tune_takes_the_most_fields(akin, server):
    rng = random.Random(2)
    fields = {f"f{i}": "simple" for i in range(64)}
    records = [
        {name: f"w{rng.randrange(4)}" for name in fields} | {"id": i, "f40": i[1:]} for pair in PAIRS[:16] for i in pair
    ]
    akin.load("wide", records, *harness.field_flags(fields), *server.flags)
    report = akin.run("tune", "wide", "--pairs", pairs_file(akin), "-k", 3, "--json", *server.flags).json()
    assert max(report["weights"], key=report["weights"].get) == "f40" and report["heldOut"]["ndcgAfter"] == 1
