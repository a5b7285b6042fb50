"""The commands that read, change and describe a collection, under --data and through a server."""

import re

import pytest

import corpus
import harness
from harness import hit_ids

pytestmark = pytest.mark.core

PAPERS = corpus.papers(300)


@pytest.fixture(params=["data", "server"])
def run(request, akin):
    """Runs a command against a freshly loaded collection."""
    place = ("--data", "db") if request.param == "data" else akin.serve("db").flags
    akin.load("papers", PAPERS, *harness.field_flags(corpus.FIELDS), *place)
    return lambda *args, **options: akin.run(*args, *place, **options)


def stats(status):
    return status.json()["collections"][0]["stats"]


def test_get_and_delete(run):
    assert run("get", "papers", "p00007", "p00003").json_lines() == [PAPERS[7], PAPERS[3]]

    deleted = run("delete", "papers", "p00007", "nosuch", "--ids", "-", stdin="p00008\r\n\np00009")
    assert deleted.stdout == "Deleted 3 records.\n"
    assert '"nosuch"' in deleted.stderr
    assert run("delete", "papers", "p00007", "--json").json() == {"deleted": 0, "missing": ["p00007"]}

    partly = run("get", "papers", "p00007", "p00003", code=1)
    assert partly.json_lines() == [PAPERS[3]]
    assert '"p00007"' in partly.stderr

    assert "stdin:2" in run("delete", "papers", "--ids", "-", stdin=b"p00003\n\xff\n", code=1).stderr
    assert int(stats(run("status", "--json"))["records"]) == 297


def test_status_topics_and_rebuild(run):
    status = run("status", "papers").stdout
    assert ": healthy" in status
    assert re.search(r"^papers +300 .* current$", status, re.MULTILINE)
    assert re.search(r"^authors +names +0\.333$", status, re.MULTILINE)

    before = int(stats(run("status", "--json"))["generation"])
    assert "No rebuild" in run("rebuild", "papers", "--if-due").stdout
    assert "300 records" in run("rebuild", "papers", "--clusters", 7, "--seed", 3).stdout
    topics = run("topics", "papers", "--json").json()
    assert int(topics["generation"]) > before
    assert len(topics["topics"]) == 7
    assert sum(int(topic["records"]) for topic in topics["topics"]) == 300

    largest = topics["topics"][0]
    _, row = run("topics", "papers", "-n", 1).stdout.splitlines()
    assert row.split(maxsplit=3) == [
        str(largest["topic"]),
        largest["records"],
        largest["medoid"],
        ", ".join(largest["words"]),
    ]


def test_update_and_drop(run):
    query = ("--like", "p00001", "--json")
    by_authors = hit_ids(run("search", "papers", *query, "-w", "authors").json())
    equal = hit_ids(run("search", "papers", *query).json())
    assert by_authors != equal

    updated = run("update", "papers", "-w", "authors=2", "--field", "venue:tag", "--name", "articles").stdout
    assert re.search(r"^authors +names +1\.000$", updated, re.MULTILINE)
    assert re.search(r"^venue +tag$", updated, re.MULTILINE)
    assert hit_ids(run("search", "articles", *query).json()) == by_authors
    run("update", "articles", "--equal-weights")
    assert hit_ids(run("search", "articles", *query).json()) == equal

    run("drop", "articles")
    run("drop", "articles", "--if-exists")
    assert "No collections" in run("status").stdout


def test_analyze_in_a_collection_counts_records(run):
    word = corpus.word(3)
    holders = sum(word in paper["title"].lower().split() for paper in PAPERS)
    lines = run("analyze", "papers", f"The {word.upper()}", "--field", "title").stdout.splitlines()
    assert [line.split() for line in lines] == [["term", "from", "records"], [word, word.upper(), str(holders)]]


def test_analyze_by_type_needs_no_data(akin):
    tokens = akin.run("analyze", "Clustering the Graphs", "--json").json()["tokens"]
    assert [(token["term"], token["end"]) for token in tokens] == [("cluster", 10), ("graph", 21)]


def test_create_makes_an_empty_collection(akin):
    settings = ("--field", "name:simple,text:german", "-w", "text=1", "--clusters", 5, "--seed", 9)
    created = akin.run("create", "notes", *settings, "--json", "--data", "db", "--shards", 3).json()["collection"]
    assert created == {
        "name": "notes",
        "fields": [{"name": "name", "type": "simple"}, {"name": "text", "type": "german"}],
        "defaultWeights": {"text": 1},
        "clusters": 5,
        "seed": "9",
    }
    assert len(akin.run("status", "--json", "--data", "db").json()["groups"]) == 3
    assert "No hits" in akin.run("search", "notes", "x", "--data", "db").stderr
    assert "No topics" in akin.run("topics", "notes", "--data", "db").stderr


def test_under_data_a_write_finishes_the_rebuild_that_is_due_and_a_search_starts_none(akin):
    place = ("--data", "db")
    akin.load("papers", PAPERS, *place)
    first = stats(akin.run("status", "--json", *place))["generation"]

    akin.run("delete", "papers", *(paper["id"] for paper in PAPERS[:100]), "--no-auto-rebuild", *place)
    assert akin.search("papers", "--like", "p00200", *place)["generation"] == first
    assert "rebuild due" in akin.run("status", *place).stdout

    akin.run("delete", "papers", "p00100", *place)
    after = stats(akin.run("status", "--json", *place))
    assert int(after["generation"]) > int(first)
    assert int(after["modelRecords"]) == 199
    assert "needs a server" in akin.run("rebuild", "papers", "--background", *place, code=2).stderr


def test_get_and_delete_take_more_than_one_message_holds(akin):
    server = akin.serve()
    rows = [{"id": f"r{i}", "title": "graph", "blob": f"{i} " + "x" * 900_000} for i in range(6)]
    harness.create_collection(server.stub, "big", {"title": "english", "blob": "stored"})
    harness.upsert(server.stub, "big", rows)
    assert akin.run("get", "big", *(row["id"] for row in rows), *server.flags).json_lines() == rows

    ids = "".join(f"r{i}\n" for i in reversed(range(12000)))
    deleted = akin.run("delete", "big", "--ids", "-", *server.flags, stdin=ids)
    assert deleted.stdout == "Deleted 6 records.\n"
    assert "and 11,989 more" in deleted.stderr


def test_a_terminal_shows_progress_and_a_pipe_does_not(akin):
    path = akin.write("papers.jsonl", PAPERS)
    assert re.search(r"\r\w+.* \[[#.]+\] +\d+%", akin.run_on_terminal("load", "papers", path, "--data", "db"))
    assert "\r" not in akin.run("load", "again", path, "--data", "db").stderr
