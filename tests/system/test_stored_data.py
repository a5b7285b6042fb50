"""Data stored by an earlier Akin opens in this one.

Each commit in stored_data_commits.txt is built from the repository's history, and writes a data folder and a backup.
Today's program must then give the records and scores that the earlier one gave.
"""

import fcntl
import shutil
import subprocess
from pathlib import Path

import pytest

import corpus
import harness
from harness import pb

LISTED = (Path(__file__).parent / "stored_data_commits.txt").read_text().splitlines()
COMMITS = [line.split()[0] for line in LISTED if line.strip() and not line.startswith("#")]

FIELDS = corpus.FIELDS | {"notes": "german", "venue": "simple", "extra": "stored"}
UNUSUAL = [
    {"id": "ünï/códe 1", "title": "向量相似度搜索", "authors": ["Peñaloza, Søren"], "notes": "Die Häuser der Städte"},
    {"id": "lists", "title": ["Running graphs", "ﬁnite cuts"], "year": [-1.5, 2e9], "category": ["c1", "x y"]},
    {
        "id": "plain",
        "title": "A graph that runs 相似度",
        "authors": "Soren Penaloza",
        "notes": "Haus",
        "venue": "The X-1",
    },
    {"id": "bare"},
]
PAPERS = corpus.papers(600)
QUERIES = [
    *({"like": [row["id"]]} for row in PAPERS[100:600:60] + UNUSUAL[:3]),
    *({"like": [row["id"]], "weights": {"authors": 0.7, "title": 0.3}} for row in PAPERS[:3]),
    {
        "text": "running graph 相似 Peñaloza Häuser the x",
        "weights": dict.fromkeys(["title", "authors", "notes", "venue"], 1),
    },
    {"text": PAPERS[7]["title"], "filter": 'year >= 2015 AND category IN ("c0", "c1")'},
    {"text": PAPERS[7]["title"], "filter": "topic <= 3"},
    {"text": "newcomer", "weights": {"added": 1}},
]


def build(commit):
    """The program of a commit, unoptimized, which is kept under build/."""
    if subprocess.run(
        ["git", "-C", harness.ROOT, "cat-file", "-e", commit], capture_output=True, check=False
    ).returncode:
        pytest.skip(f"commit {commit} is not in this checkout's history")
    folder = harness.ROOT / "build" / "earlier"
    folder.mkdir(parents=True, exist_ok=True)
    program, source = folder / f"akin-{commit}", folder / "source"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            shutil.rmtree(source, ignore_errors=True)
            source.mkdir()
            for command in (
                ["git", "-C", harness.ROOT, "archive", "-o", source / "tree.tar", commit],
                ["tar", "-xf", "tree.tar"],
                ["cmake", "-B", "build", "-G", "Ninja", "-DAKIN_TESTS=OFF", "-DCMAKE_BUILD_TYPE=None"],
                ["ninja", "-C", "build", "akin"],
            ):
                subprocess.run(command, cwd=source, check=True)
            (source / "build" / "akin").rename(program)
            shutil.rmtree(source)
    return program


def serve_with(akin, program):
    address = harness.free_address()
    flags = ["--data", "db", "--shards", 2, "--no-auto-rebuild", "--listen", address, "--http", harness.free_address()]
    return akin.spawn([program, "serve", *flags], "earlier", address)


def write_history(stub):
    """A model, then what a live collection gathers: additions, changes, deletions and a new field."""
    harness.create_collection(stub, "papers", FIELDS, default_weights={"title": 2, "abstract": 1}, clusters=8, seed=5)
    harness.upsert(stub, "papers", PAPERS[:500] + UNUSUAL[:2])
    extra = pb.Record(id="json", fields={"extra": pb.Value(json='{"a":[1,null]}')})
    assert not stub.Upsert(pb.UpsertRequest(collection="papers", records=[extra])).rejected
    stub.Rebuild(pb.RebuildRequest(collection="papers"))

    added = pb.Field(name="added", type="english")
    stub.UpdateCollection(pb.UpdateCollectionRequest(collection="papers", add_fields=[added]))
    changed = [row | {"title": PAPERS[7]["title"], "added": "newcomers"} for row in PAPERS[10:30]]
    harness.upsert(stub, "papers", PAPERS[500:] + UNUSUAL[2:] + changed)
    stub.Delete(pb.DeleteRequest(collection="papers", ids=[row["id"] for row in PAPERS[25:70]]))

    harness.create_collection(stub, "unbuilt", {"title": "simple"})
    harness.upsert(stub, "unbuilt", [{"id": "a", "title": "no model yet"}])


def contents(stub):
    """The settings and records of every collection."""
    collections = stub.ListCollections(pb.ListCollectionsRequest()).collections
    pages = [stub.Export(pb.ExportRequest(collection=collection.name)) for collection in collections]
    assert not any(page.next_page_token for page in pages)
    return list(collections), [{record.id: record for record in page.records} for page in pages]


def answers(stub, queries):
    requests = [pb.SearchRequest(collection="papers", mode=pb.MODE_EXACT, **query) for query in queries]
    requests.append(pb.SearchRequest(collection="unbuilt", text="model"))
    found = [[(hit.id, hit.score) for hit in stub.Search(request).hits] for request in requests]
    assert all(found)
    return found


def rebuilt_answers(stub):
    for name in ("papers", "unbuilt"):
        stub.Rebuild(pb.RebuildRequest(collection=name))
    # A later Akin may cluster differently when it builds.
    return answers(stub, [query for query in QUERIES if "topic" not in query.get("filter", "")])


@pytest.mark.parametrize("commit", COMMITS)
def test_data_of_an_earlier_commit_gives_the_same_records_and_scores(akin, commit):
    program = build(commit)
    earlier = serve_with(akin, program)
    write_history(earlier.stub)
    stored, scores = contents(earlier.stub), answers(earlier.stub, QUERIES)
    assert len(stored[1][0]) == 600 + len(UNUSUAL) + 1 - 45
    assert akin.spawn([program, "backup", "all.akin", *earlier.flags], "backup").wait() == 0
    # One copy as a crash leaves it, and one as a clean stop does.
    earlier.kill()
    shutil.copytree(akin.folder / "db", akin.folder / "crashed")
    assert earlier.start().stop() == 0
    shutil.copytree(akin.folder / "db", akin.folder / "stopped")
    rebuilt_scores = rebuilt_answers(earlier.start().stub)

    for folder in ("crashed", "stopped"):
        today = akin.serve(folder, "--no-auto-rebuild")
        assert contents(today.stub) == stored
        assert answers(today.stub, QUERIES) == scores
        assert rebuilt_answers(today.stub) == rebuilt_scores
        harness.upsert(today.stub, "papers", [{"id": "today", "added": "zebra"}])
        search = pb.SearchRequest(collection="papers", text="zebra", weights={"added": 1})
        assert harness.hit_ids(today.stub.Search(search)) == ["today"]

    akin.run("restore", "all.akin", "--data", "restored", "--shards", 3)
    restored = akin.serve("restored")
    assert contents(restored.stub) == stored
    assert rebuilt_answers(restored.stub) == rebuilt_scores
