"""Full disks, damaged files, and data that is not where it belongs."""

import os
import resource
import shutil
import subprocess

import grpc
import pytest

import corpus
import stored
from harness import PATIENCE, create_collection, hit_ids, pb, to_record, upsert

PAPERS = corpus.papers(400)
QUERY = pb.SearchRequest(collection="papers", like=["p00001"], show=["title"])


def fill(server):
    create_collection(server.stub, "papers", corpus.FIELDS)
    upsert(server.stub, "papers", PAPERS)
    stored.rebuild(server.stub, "papers")
    return server.stub.Search(QUERY).hits


def write_until_refused(stub):
    """Returns the ids that were acknowledged, and the refusal."""
    acknowledged = []
    for number in range(2000):
        row = {"id": f"bulk{number}", "title": f"bulk{number}", "category": os.urandom(8000).hex()}
        try:
            upsert(stub, "papers", [row])
        except grpc.RpcError as error:
            return acknowledged, error
        acknowledged.append(row["id"])
    pytest.fail("no write was refused")


def check_refusing_but_searchable(stub, hits, cause):
    acknowledged, error = write_until_refused(stub)
    assert (error.code(), cause in error.details()) == (grpc.StatusCode.RESOURCE_EXHAUSTED, True), error.details()
    assert stub.Search(QUERY).hits == hits
    assert not stub.Search(pb.SearchRequest(collection="papers", text=f"bulk{len(acknowledged)}")).hits
    with pytest.raises(grpc.RpcError):
        stored.rebuild(stub, "papers")
    assert stub.Search(QUERY).hits == hits
    status = stub.Status(pb.StatusRequest())
    assert (status.healthy, cause in status.problems[0]) == (False, True)
    return acknowledged


def check_whole(stub, hits, acknowledged):
    assert set(stored.export(stub, "papers")) >= {row["id"] for row in PAPERS} | set(acknowledged)
    assert stub.Search(QUERY).hits == hits
    upsert(stub, "papers", [{"id": "after", "title": "recovered"}])
    assert hit_ids(stub.Search(pb.SearchRequest(collection="papers", text="recovered"))) == ["after"]


@pytest.fixture
def small_disk(akin):
    folder = akin.folder / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=6m", "tmpfs", folder], check=False).returncode:
        pytest.skip("cannot mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def accepts_writes(stub):
    try:
        return not stub.Upsert(pb.UpsertRequest(collection="papers", records=[to_record({"id": "probe"})])).rejected
    except grpc.RpcError:
        return False


def test_a_full_disk_refuses_writes_until_there_is_room(akin, small_disk):
    server = akin.serve(small_disk / "db", "--no-auto-rebuild")
    hits = fill(server)
    acknowledged = check_refusing_but_searchable(server.stub, hits, "No space left")
    assert acknowledged
    subprocess.run(["mount", "-o", "remount,size=512m", small_disk], check=True)
    server.wait_for(lambda: accepts_writes(server.stub), "writes to resume")
    check_whole(server.stub, hits, acknowledged)
    server.kill()
    check_whole(server.start().stub, hits, acknowledged)


def test_a_failing_disk_refuses_writes_and_loses_none(akin):
    server = akin.serve("db", "--no-auto-rebuild")
    hits = fill(server)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (500_000, 500_000))
    acknowledged = check_refusing_but_searchable(server.stub, hits, "File too large")
    assert server.stop() == 0
    check_whole(server.start().stub, hits, acknowledged)


def test_a_server_whose_last_write_failed_stops_cleanly(akin):
    server = akin.serve("db", "--no-auto-rebuild")
    hits = fill(server)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (0, 0))
    assert not accepts_writes(server.stub)
    check_whole(server.restart().stub, hits, [])


def damage_index(akin):
    ingested = [path for path in (akin.folder / "db").rglob("*.sst") if b"external_sst_file" in path.read_bytes()]
    base = max(ingested, key=lambda path: path.stat().st_size)
    content = bytearray(base.read_bytes())
    content[len(content) * 3 // 4] ^= 0xFF
    base.write_bytes(content)
    return base


def test_a_damaged_index_is_named_and_a_rebuild_repairs_it(akin):
    akin.load("papers", PAPERS, "--data", "db")
    before = akin.search("papers", "--like", "p00001", "--data", "db")["hits"]
    damage_index(akin)

    assert "akin rebuild" in akin.run("search", "papers", "--like", "p00001", "--data", "db", code=1).stderr
    for _ in range(5):
        akin.run("rebuild", "papers", "--data", "db")
        assert akin.search("papers", "--like", "p00001", "--data", "db")["hits"] == before


def test_a_large_damaged_index_is_removed_and_writes_go_on(akin):
    akin.load("papers", corpus.papers(15000), "--data", "db")
    damaged = damage_index(akin)
    assert damaged.stat().st_size > 1.5 * 2**20, "the damage must lie beyond the first piece"
    akin.run("rebuild", "papers", "--data", "db")
    assert not damaged.exists()
    akin.load("papers", [{"id": "later", "title": "zebra"}], "--data", "db")
    assert [hit["id"] for hit in akin.search("papers", "zebra", "--data", "db")["hits"]] == ["later"]


def test_a_newer_format_or_another_role_is_refused_untouched(akin):
    akin.load("papers", PAPERS[:5], "--data", "db")
    assert "belongs to `akin serve`" in akin.run("shard", "--data", "db", "--listen", "127.0.0.1:0", code=1).stderr
    marker = akin.folder / "db" / "AKIN"
    marker.write_text(marker.read_text().replace("format 1", "format 99"))
    before = {path: path.read_bytes() for path in (akin.folder / "db").rglob("*") if path.is_file()}
    assert "format version 99" in akin.run("status", "--data", "db", code=1).stderr
    assert {path: path.read_bytes() for path in (akin.folder / "db").rglob("*") if path.is_file()} == before


def search_failure(coordinator):
    with pytest.raises(grpc.RpcError) as caught:
        coordinator.stub.Search(pb.SearchRequest(collection="papers", text=PAPERS[0]["title"]), timeout=PATIENCE)
    return caught.value.details()


def test_shards_that_are_swapped_missing_foreign_or_wiped_never_answer(akin):
    coordinator, shards = akin.cluster(2)
    fill(coordinator)
    coordinator.stop()

    swapped = akin.coordinator(shards[::-1])
    assert "must keep their order" in search_failure(swapped)
    swapped.stop()

    fewer = akin.run(
        "coordinator", "--data", "coordinator", "--listen", "127.0.0.1:0", "--shard", shards[0].address, code=1
    )
    assert "spread over 2 shards" in fewer.stderr

    stranger = akin.coordinator(shards, data="stranger")
    with pytest.raises(grpc.RpcError, match="belongs to another cluster"):
        create_collection(stranger.stub, "papers", corpus.FIELDS)

    shards[1].stop()
    shutil.rmtree(akin.folder / "shard1")
    shards[1].start()
    message = search_failure(coordinator.start())
    assert shards[1].address in message
    assert "lost or replaced" in message
