"""`akin search`: its flags, its table, and files of queries."""

import json
import re
import subprocess

import pytest
from google.protobuf import json_format

import corpus
import harness
from harness import hit_ids, pb

pytestmark = pytest.mark.core

PAPERS = corpus.papers(1200)
BY_ID = {paper["id"]: paper for paper in PAPERS}
WORDS = PAPERS[5]["title"]
ESCAPES = re.compile(r"\x1b\[\d+m")


@pytest.fixture(scope="module")
def server(module_akin):
    server = module_akin.serve("db", "--shards", 2)
    module_akin.load("papers", PAPERS, *harness.field_flags(corpus.FIELDS), *server.flags)
    return server


def untimed(response):
    return {key: value for key, value in response.items() if key not in ("tookMs", "recordsScored")}


@pytest.mark.parametrize(
    ("flags", "members"),
    [
        ([WORDS, "-k", 3], {"text": WORDS, "k": 3}),
        (["--in", f"title={WORDS}"], {"fields": {"title": WORDS}}),
        (
            ["--like", "p00001", "--like", "p00002", "--unlike", "p00003", "-w", "title=3", "-w", "authors=1"],
            {"like": ["p00001", "p00002"], "unlike": ["p00003"], "weights": {"title": 3, "authors": 1}},
        ),
        ([WORDS, "--mode", "clusters", "--visit", 1], {"text": WORDS, "mode": pb.MODE_CLUSTERS, "visit": 1}),
        ([WORDS, "--filter", "year < 2015"], {"text": WORDS, "filter": "year < 2015"}),
        ([WORDS, "--min-score", 0.3], {"text": WORDS, "min_score": 0.3}),
        ([WORDS, "--max-per-topic", 1], {"text": WORDS, "max_per_topic": 1}),
        ([WORDS, "--show", "title,year", "--explain"], {"text": WORDS, "show": ["title", "year"], "explain": True}),
    ],
)
def test_flags_ask_what_a_grpc_client_would(akin, server, flags, members):
    printed = json_format.Parse(
        akin.run("search", "papers", "--json", *flags, *server.flags).stdout, pb.SearchResponse()
    )
    expected = server.stub.Search(pb.SearchRequest(collection="papers", **members))
    plain = server.stub.Search(pb.SearchRequest(collection="papers", text=WORDS, mode=pb.MODE_EXACT))
    assert printed.hits
    assert (printed.hits, printed.exact) == (expected.hits, expected.exact) != (plain.hits, plain.exact)


def test_the_table_shows_titles_and_json_shows_no_field_unasked(akin, server):
    hits = akin.search("papers", WORDS, *server.flags)["hits"]
    assert not any("fields" in hit for hit in hits)
    result = akin.run("search", "papers", WORDS, *server.flags)
    header, *rows = (line.split(maxsplit=3) for line in result.stdout.splitlines())
    assert header == ["#", "score", "id", "title"]
    assert rows == [
        [str(rank), f"{hit['score']:.3f}", hit["id"], BY_ID[hit["id"]]["title"]] for rank, hit in enumerate(hits, 1)
    ]
    assert result.stderr.startswith("10 hits in ")


def test_show_chooses_the_columns(akin, server):
    header, row = akin.run(
        "search", "papers", WORDS, "-k1", "--show", "id,year,authors", *server.flags
    ).stdout.splitlines()
    assert header.split()[3:] == ["year", "authors"]
    assert row.endswith(f"p00005  {PAPERS[5]['year']}  {'; '.join(PAPERS[5]['authors'])}")
    everything = akin.run("search", "papers", WORDS, "--show", "*", *server.flags).stdout
    assert everything.split("\n")[0].split()[3:] == list(corpus.FIELDS)


def test_explain_lists_parts_that_add_up(akin, server):
    _, hit, *parts = akin.run("search", "papers", WORDS, "-k1", "--explain", *server.flags).stdout.splitlines()
    by_field = {part.split()[1]: part for part in parts}
    assert set(by_field) == {"title", "authors", "abstract"}
    assert sum(float(part.split()[0]) for part in parts) == pytest.approx(float(hit.split()[1]), abs=0.002)
    assert any(word in by_field["title"] for word in WORDS.split())


def test_no_hits_is_a_success_with_a_reason(akin, server):
    result = akin.run("search", "papers", "xylophone", *server.flags)
    assert result.stdout == ""
    assert re.match(r"No hits: \w", result.stderr)


def test_pages_follow_the_printed_token(akin, server):
    first = akin.run("search", "papers", WORDS, "-k4", "--paged", *server.flags)
    second = akin.search("papers", WORDS, "-k4", first.stderr.split()[-1], *server.flags)
    assert hit_ids(second) == hit_ids(akin.search("papers", WORDS, "-k8", "--mode=exact", *server.flags))[4:]


def test_like_file_finds_records_without_storing_any(akin, server):
    example = {"title": PAPERS[9]["title"], "abstract": PAPERS[9]["abstract"]}
    akin.write("mine.csv", f"Title,Abstract\n{example['title']},{example['abstract']}\n")
    assert hit_ids(akin.search("papers", "--like-file", "mine.csv", *server.flags))[0] == "p00009"
    assert server.stub.DescribeCollection(pb.DescribeCollectionRequest(collection="papers")).stats.records == len(
        PAPERS
    )


def test_a_terminal_gets_colour_and_rows_that_fit(akin, server):
    query = ("search", "papers", WORDS, "--show", "title,authors,abstract", *server.flags)
    coloured = akin.run_on_terminal(*query, columns=70)
    plain = akin.run_on_terminal(*query, columns=70, env={"NO_COLOR": "1"})
    assert "\x1b" in coloured
    assert "\x1b" not in plain
    assert ESCAPES.sub("", coloured).splitlines()[:-1] == plain.splitlines()[:-1]
    assert max(map(len, plain.splitlines())) == 70
    piped = akin.run(*query).stdout
    assert PAPERS[5]["abstract"] in piped
    assert "\x1b" not in piped


def test_stored_text_cannot_steer_the_terminal(akin, server):
    evil = "\x1b]0;owned\x07 \x9b2J \u202e \x7f"
    rows = [{"id": f"a{evil}b", "title": f"graph {evil}\nsecond line"}, {"id": "b", "title": "graph"}]
    harness.create_collection(server.stub, "evil", {"title": "english"})
    harness.upsert(server.stub, "evil", rows)
    for args in (
        ["rebuild", "evil"],
        ["search", "evil", "graph", "--explain"],
        ["search", "evil", "graph", "--json", "--show", "*"],
        ["search", "evil", "--like", evil],
        ["search", "evil", f"--{evil}"],
        ["get", "evil", rows[0]["id"], evil],
        ["topics", "evil"],
        ["analyze", f"a{evil}b", "--type", "names"],
        ["delete", "evil", evil],
    ):
        result = akin.run(*args, *server.flags, code=None)
        assert result.stdout + result.stderr
        assert not set(result.stdout + result.stderr) & set("\x1b\x07\x9b\u202e\x7f"), args
    assert len(akin.run("search", "evil", "graph", *server.flags).stdout.splitlines()) == 3


def test_queries_are_answered_in_order_across_batches(akin, server):
    queries = [{"text": paper["title"] + " " + paper.get("abstract", ""), "k": 1} for paper in PAPERS[:600]]
    answers = akin.search_many("papers", queries, "-w", "title,abstract", "--mode", "exact", *server.flags)
    expected = [
        server.stub.Search(pb.SearchRequest(collection="papers", weights={"title": 1, "abstract": 1}, mode=3, **query))
        for query in queries[::25]
    ]
    assert len(answers) == len(queries)
    assert [hit_ids(answer) for answer in answers[::25]] == [hit_ids(response) for response in expected]


def test_flags_are_defaults_that_a_line_can_undo(akin, server):
    flags = ("-k", 3, "--filter", "year < 2015", "--explain", "-w", "title=1", *server.flags)
    undone = {"text": WORDS, "k": 5, "filter": "", "explain": False, "weights": {}}
    inherited, overridden = akin.search_many("papers", [{"text": WORDS}, undone], *flags)
    assert untimed(inherited) == untimed(akin.search("papers", WORDS, *flags))
    assert untimed(overridden) == untimed(akin.search("papers", WORDS, "-k5", *server.flags))


def test_replies_too_large_for_one_batch_still_all_arrive(akin, server):
    queries = [{"like": [f"p{i:05}"]} for i in range(12)]
    result = akin.run(
        *("search", "papers", "--queries", akin.write("q.jsonl", queries), "-k1000", "--show=*", *server.flags)
    )
    assert len(result.stdout_bytes) > 4 << 20
    assert [len(answer["hits"]) for answer in result.json_lines()] == [1000] * 12


def test_query_files_as_editors_save_them(akin, server):
    akin.write("q.jsonl", '\ufeff{"like":["p00001"]}\r\n\r\n  \r\n{"like":["p00002"],"mode":"exact"}')
    assert len(akin.run("search", "papers", "--queries", "q.jsonl", *server.flags).json_lines()) == 2


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (b'{"like":["p00001"', "JSON"),
        (b'{"txet":"graph"}', "txet"),
        (b'{"text":"caf\xe9"}', ""),
        (b'{"like":["nosuch"]}', "nosuch"),
        (b'{"text":"x","weights":{"title":"NaN"}}', "title"),
        (b'{"text":"x","k":1001}', "1001"),
    ],
)
def test_a_bad_query_is_reported_with_file_and_line(akin, server, bad, cause):
    good = b'{"like":["p00001"]}\n'
    akin.write("q.jsonl", good + b"\n" + bad + b"\n" + good)
    command = ("search", "papers", "--queries", "q.jsonl", *server.flags)
    stopped = akin.run(*command, code=1)
    assert re.search(f"q.jsonl:3: .*{cause}", stopped.stderr), stopped.stderr
    assert len(stopped.json_lines()) == 1
    answers = akin.run(*command, "--keep-going", code=1).json_lines()
    assert ["error" in answer for answer in answers] == [False, True, False]


def test_an_endless_line_is_refused(akin, server):
    with open("/dev/zero", "rb") as endless:
        result = akin.run("search", "papers", "--queries", "-", *server.flags, stdin=endless, code=1)
    assert "stdin:1: the line is longer than the limit of 16,777,216 bytes" in result.stderr


def test_each_answer_comes_before_the_next_query_is_written(server):
    # `timeout` turns an answer that never comes into an end of file.
    command = ["timeout", str(harness.PATIENCE), harness.BINARY, "search", "papers", "--queries", "-", *server.flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=harness.environment(), bufsize=0, **pipes) as search:
        search.stdin.write(b'{"like":["p00001"],"k":1}\n{"like":["p000')
        assert len(json.loads(search.stdout.readline())["hits"]) == 1
        search.stdin.write(b'02"],"k":2}\n')
        assert len(json.loads(search.stdout.readline())["hits"]) == 2
    assert search.returncode == 0


def test_a_partial_answer_says_so(akin):
    coordinator, shards = akin.cluster(2)
    akin.load("papers", PAPERS[:100], *coordinator.flags)
    shards[1].kill()
    assert shards[1].address in akin.run("search", "papers", WORDS, *coordinator.flags, code=1).stderr
    partial = akin.run("search", "papers", WORDS, "--allow-partial", *coordinator.flags)
    assert partial.stdout
    assert shards[1].address in partial.stderr
    status = akin.run("status", *coordinator.flags, code=1)
    assert re.search(rf"{shards[1].address} +not ready", status.stdout)
