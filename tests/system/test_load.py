"""`akin load` and `akin export` against a real collection."""

import json
import os
import subprocess

import pytest

import corpus
import harness
from harness import hit_ids, pb
from loading import exported

pytestmark = pytest.mark.core


@pytest.fixture(scope="module")
def server(module_akin):
    return module_akin.serve()


def describe(server, name):
    return server.stub.DescribeCollection(pb.DescribeCollectionRequest(collection=name))


def types(server, name):
    return {field.name: field.type for field in describe(server, name).collection.fields}


def notes(count):
    return [{"id": f"n{i}", "title": f"note {i % 7}"} for i in range(count)]


def test_a_first_load_builds_and_a_second_adds_nothing(akin, server):
    rows = corpus.papers(300)
    akin.load("twice", rows, "--clusters", 5, "--seed", 9, *server.flags)
    first = describe(server, "twice")
    assert (first.stats.records, first.stats.model_records, first.stats.clusters) == (300, 300, 5)
    assert first.collection.seed == 9 and types(server, "twice") == corpus.FIELDS
    assert "0 new, 0 updated, 300 unchanged" in akin.load("twice", rows, *server.flags).stdout
    assert describe(server, "twice") == first
    assert exported(akin, "twice", *server.flags) == {row["id"]: row for row in rows}
    akin.load("twice", rows[:1], "--clusters", 3, *server.flags)
    assert describe(server, "twice").stats.clusters == 3


def test_several_files_and_standard_input_make_one_collection(akin, server):
    ris = akin.write("a.ris", "TY  - JOUR\nTI  - Tides\nAU  - Moss, A.\nDO  - 10.1/a\nER  - \n")
    table = akin.write("b.csv", "Article Title,Author,DOI\nHigh tides,Moss A,10.1/a\nDunes,Li W,\n")
    result = akin.run("load", "many", ris, "-", table, *server.flags, stdin="@book{k, title={Reefs}}")
    assert '1 repeated id, such as "10.1/a" at' in result.stderr and "b.csv:2" in result.stderr
    titles = sorted(row["title"] for row in exported(akin, "many", *server.flags).values())
    assert titles == ["Dunes", "High tides", "Reefs"]


def test_a_key_that_appears_late_becomes_a_field(akin, server):
    result = akin.load("late", [*notes(5500), {"id": "z", "title": "last", "pages": 12}], *server.flags)
    assert "late.jsonl:5501: more columns" in result.stderr
    assert hit_ids(akin.search("late", "last", "--filter", "pages = 12", *server.flags)) == ["z"]


def test_merge_and_a_new_field(akin, server):
    akin.load("merged", [{"id": "a", "title": "Tides"}], *server.flags)
    akin.run("load", "merged", "-", "--merge", "--field", "code:simple", *server.flags, stdin="ID,Code\na,x1\n")
    assert exported(akin, "merged", *server.flags) == {"a": {"id": "a", "title": "Tides", "code": "x1"}}
    assert types(server, "merged") == {"title": "english", "code": "simple"}
    result = akin.load("merged", notes(1), "--field", "title:tag", *server.flags, code=1)
    assert 'field "title" has the type english' in result.stderr


def test_a_bad_record_stops_the_load_and_says_what_is_stored(akin, server):
    rows = [row | {"rank": 1} for row in notes(5200)]
    rows[5100]["rank"] = "first"
    result = akin.load("stopped", rows, *server.flags, code=1)
    assert 'stopped.jsonl:5101: field "rank" takes numbers, not "first"' in result.stderr
    assert "Stored 5,100 records" in result.stderr and "stopped.jsonl:5100, and none after" in result.stderr
    assert exported(akin, "stopped", *server.flags).keys() == {row["id"] for row in rows[:5100]}


def test_nothing_is_made_for_a_missing_file_a_bad_first_record_or_a_dry_run(akin, server):
    good = akin.write("good.jsonl", notes(3))
    assert "nowhere.csv" in akin.run("load", "none", good, "nowhere.csv", "--data", "db", code=1).stderr
    akin.run("load", "none", good, "--dry-run", "--data", "db")
    assert not (akin.folder / "db").exists()
    akin.run("load", "none", good, "--dry-run", *server.flags)
    result = akin.run("load", "none", "-", *server.flags, stdin='{"id":\n' + good.read_text(), code=1)
    assert "standard input:1:" in result.stderr and "Nothing was stored" in result.stderr
    assert "none" not in [c.name for c in server.stub.ListCollections(pb.ListCollectionsRequest()).collections]


def test_skip_bad_writes_the_rejects(akin, server):
    lines = ['{"id":"a","title":"x"}', "{oops", json.dumps({"id": "i" * 513}), '{"id":"b","title":"y"}']
    akin.write("in.jsonl", "\n".join(lines))
    for name in ("skipped.rejects.jsonl", "skipped.rejects-2.jsonl"):
        result = akin.run("load", "skipped", "in.jsonl", "--skip-bad", *server.flags)
        assert f"Skipped 2 bad records; see {name}" in result.stderr
        rejects = [json.loads(line) for line in (akin.folder / name).read_text().splitlines()]
        assert [(r["file"], r["line"], r["text"]) for r in rejects] == [("in.jsonl", n, lines[n - 1]) for n in (2, 3)]
        assert "512" in rejects[1]["error"]
    assert exported(akin, "skipped", *server.flags).keys() == {"a", "b"}
    akin.run("load", "skipped", "in.jsonl", "--rejects", "./in.jsonl", *server.flags, code=2)
    assert (
        "/dev/full" in akin.run("load", "skipped", "in.jsonl", "--rejects", "/dev/full", *server.flags, code=1).stderr
    )


def test_the_servers_own_rejection_is_traced_to_its_line(akin, server):
    half = "x" * 600_000
    akin.load("grown", [{"id": "a", "title": half}], *server.flags)
    rows = [{"id": "b", "body": "y"}, {"id": "a", "body": half}, {"id": "c", "body": "z"}]
    result = akin.load("grown", rows, "--merge", *server.flags, code=1)
    assert "grown.jsonl:2: " in result.stderr and "Stored 2 records" in result.stderr


def test_export_then_load_reproduces_a_collection(akin, server):
    fields = {"Title": "german", "by": "names", "ID": "tag", "n": "number", "a.b": "stored", "unused": "simple"}
    harness.create_collection(
        server.stub, "first", fields, default_weights={"Title": 3, "by": 1}, clusters=2, seed=2**63
    )
    rows = [
        {
            "id": " 1\n",
            "Title": 'Größe "\\\t\x1b\u2028🌊',
            "by": "Moss A, Li W",
            "ID": ["007"],
            "n": [1.5],
            "a.b": 1e300,
        },
        {"id": "2", "Title": "", "by": ["Ada Moss"], "ID": [], "n": 2**53 + 2, "a.b": ["", "x"]},
        {"id": "3", "Title": ["Größe", "klein"], "n": -0.1},
        {"id": "4"},
    ]
    records = [harness.to_record(row) for row in rows]
    records[2].fields["a.b"].json = '{"k":[1,null,12345678901234567891],"deep":' + "[" * 200 + "]" * 200 + "}"
    assert not server.stub.Upsert(pb.UpsertRequest(collection="first", records=records)).rejected
    akin.run("rebuild", "first", *server.flags)

    dump = akin.run("export", "first", "--settings", "settings.json", *server.flags).stdout_bytes
    akin.run("load", "second", "-", "--settings", "settings.json", *server.flags, stdin=dump)
    copy = describe(server, "second").collection
    copy.name = "first"
    assert copy == describe(server, "first").collection
    got = server.stub.Get(pb.GetRequest(collection="second", ids=[row["id"] for row in rows]))
    assert list(got.records) == records
    hits = [akin.search(name, "Größe Moss", *server.flags)["hits"] for name in ("first", "second")]
    assert hits[0] == hits[1] != []


def test_an_inferred_collection_needs_no_settings_to_be_reproduced(akin, server):
    table = "Title,Author,Year,Volume,DOI,Cited by,Affiliations\nTides,Moss A; Li W,2020,7,10.1/a,3," + "A place, " * 9
    akin.run("load", "inferred", "-", *server.flags, stdin=table.replace("A place,", "A place"))
    dump = akin.run("export", "inferred", *server.flags).stdout
    akin.run("load", "again", "-", *server.flags, stdin=dump)
    assert akin.run("export", "again", *server.flags).stdout == dump
    assert types(server, "again") == types(server, "inferred")


def test_like_file_stores_nothing_and_leaves_out_its_own_records(akin, server):
    rows = corpus.papers(400)
    akin.load("liked", rows, *server.flags)
    before = describe(server, "liked")
    bib = akin.write("mine.bib", f"@book{{mine, title = {{{rows[7]['title']}}}, year = {{some day}}}}")
    assert akin.search("liked", "--like-file", bib, "-w", "title=1", *server.flags)["hits"][0]["score"] > 0.999

    # More than one search takes as examples.
    many = akin.write("many.jsonl", rows[:250])
    found = hit_ids(akin.search("liked", "--like-file", many, "-k", 1000, "--filter", "year > 0", *server.flags))
    assert set(found) == {row["id"] for row in rows[250:]}
    assert describe(server, "liked") == before
    unfit = akin.write("unfit.csv", "name,price\nLamp,3\n")
    assert "text fields: title" in akin.run("search", "liked", "--like-file", unfit, *server.flags, code=1).stderr


def test_the_debian_example(akin, server):
    paragraphs = (
        'Package: ed\nDescription: the "standard" line editor\nDepends: libc6 (>= 2)\n'
        "Description-md5: 1\nSection: editors\nInstalled-Size: 108\n\n"
        "Package: vim\nDescription: screen editor\nMaintainer: A Team <a@example.org>\nInstalled-Size: 3650\n"
    )
    english = akin.write("en", "Package: ed\nDescription-md5: 1\nDescription-en: editor\n It edits,\n .\n by lines.\n")
    akin.write("apt-get", f"#!/bin/sh\necho {english}\n").chmod(0o755)
    akin.write("apt-cache", f"#!/bin/sh\ncat <<'END'\n{paragraphs}END\n").chmod(0o755)
    env = harness.environment({"AKIN": harness.BINARY, "PATH": f"{akin.folder}:{os.environ['PATH']}"})
    subprocess.run([harness.ROOT / "examples" / "debian-packages.sh", *server.flags], env=env, check=True)
    assert hit_ids(akin.search("debian", "--like", "vim", "--filter", "installed_kb < 200", *server.flags)) == ["ed"]
    ed = exported(akin, "debian", *server.flags)["ed"]
    assert (ed["summary"], ed["description"], ed["depends"]) == (
        'the "standard" line editor',
        "It edits, by lines.",
        "libc6",
    )
