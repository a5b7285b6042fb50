"""Collections over time: drift, generations, disk space and changes of settings."""

import grpc
import pytest

import corpus
import stored
from harness import PATIENCE, create_collection, hit_ids, pb, to_record, upsert

PAPERS = corpus.papers(1200)


def refusal(method, request):
    with pytest.raises(grpc.RpcError) as caught:
        method(request, timeout=PATIENCE)
    return caught.value.code().name, caught.value.details()


def search(stub, name="papers", **query):
    return stub.Search(pb.SearchRequest(collection=name, **query), timeout=PATIENCE)


def update(stub, **changes):
    return stub.UpdateCollection(pb.UpdateCollectionRequest(collection="papers", **changes), timeout=PATIENCE)


def serve_papers(akin, *flags):
    server = akin.serve("db", *flags)
    create_collection(server.stub, "papers", corpus.FIELDS)
    upsert(server.stub, "papers", PAPERS)
    stored.rebuild(server.stub, "papers")
    return server


@pytest.mark.core
def test_noise_that_came_and_went_leaves_no_trace(akin):
    noise = [row | {"id": f"noise{i}"} for i, row in enumerate(corpus.papers(1000, seed=5))]
    akin.load("papers", PAPERS, "--data", "fresh")
    akin.load("papers", PAPERS[::-1], "--data", "used", "--shards", "3")
    akin.load("papers", noise, "--data", "used")
    for _ in range(2):
        akin.run("delete", "papers", *(row["id"] for row in noise), "--data", "used", code=None)
    akin.run("rebuild", "papers", "--data", "used")

    queries = [{"like": [row["id"]], "mode": mode} for row in PAPERS[:30] for mode in ("exact", "clusters")]
    fresh, used = ([r["hits"] for r in akin.search_many("papers", queries, "--data", db)] for db in ("fresh", "used"))
    assert all(fresh)
    assert used == fresh


def test_a_rebuild_starts_by_itself_at_a_fifth(akin):
    server = serve_papers(akin)
    stub, built = server.stub, stored.describe(server.stub, "papers").generation
    changed = [row | {"title": "rewritten"} for row in PAPERS]
    upsert(stub, "papers", PAPERS)
    upsert(stub, "papers", changed[:239])
    stats = stored.describe(stub, "papers")
    assert (stats.drift, stats.rebuild_due) == (pytest.approx(239 / 1200), False)
    assert not stored.rebuild(stub, "papers", only_if_due=True).rebuilt

    upsert(stub, "papers", changed[239:240])
    server.wait_for(lambda: stored.describe(stub, "papers").generation > built, "the rebuild")
    assert stored.describe(stub, "papers").drift == 0
    analyzed = stub.Analyze(pb.AnalyzeRequest(collection="papers", field="title", text="rewritten"), timeout=PATIENCE)
    assert [token.df for token in analyzed.tokens] == [240]


def test_automatic_rebuilds_can_be_turned_off_and_drift_survives_a_restart(akin):
    server = serve_papers(akin, "--no-auto-rebuild")
    server.stub.Delete(pb.DeleteRequest(collection="papers", ids=[row["id"] for row in PAPERS[:600]]))
    server.restart()
    response = stored.rebuild(server.stub, "papers", only_if_due=True)
    assert not response.rebuilt
    assert (response.stats.generation, response.stats.drift, response.stats.rebuild_due) == (1, 0.5, True)


def test_a_background_rebuild_shows_its_progress(akin):
    server = serve_papers(akin, "--no-auto-rebuild")
    seen = [stored.rebuild(server.stub, "papers", background=True, clusters=7).stats]
    while seen[-1].HasField("rebuild"):
        seen.append(stored.describe(server.stub, "papers"))
    assert {stats.rebuild.phase for stats in seen[:-1]} <= {"waiting", "counting", "training", "indexing"}
    assert (seen[-1].generation, seen[-1].clusters) == (2, 7)


def test_old_generations_and_dropped_collections_give_their_space_back(akin):
    server = serve_papers(akin)
    first = stored.disk_bytes(akin.folder / "db")
    for _ in range(8):
        stored.rebuild(server.stub, "papers")
    server.wait_for(lambda: stored.disk_bytes(akin.folder / "db") < 1.2 * first, "the old generations to go")
    server.stub.DropCollection(pb.DropCollectionRequest(collection="papers"))
    server.wait_for(lambda: stored.disk_bytes(akin.folder / "db") < 0.2 * first, "the records to go")

    create_collection(server.stub, "papers", corpus.FIELDS)
    assert stored.export(server.stub, "papers") == {}
    assert not search(server.stub, text=PAPERS[0]["title"]).hits


@pytest.mark.core
def test_settings_change_without_a_rebuild_and_last(akin):
    server = serve_papers(akin, "--no-auto-rebuild")
    by_author = search(server.stub, like=["p00003"], weights={"authors": 1}).hits
    assert search(server.stub, like=["p00003"]).hits != by_author

    added = [pb.Field(name="notes", type="english"), pb.Field(name="rank", type="number")]
    update(server.stub, default_weights={"authors": 5}, add_fields=added)
    record = to_record({"id": "p00009", "notes": "Running notes", "rank": 2})
    assert server.stub.Upsert(pb.UpsertRequest(collection="papers", records=[record], merge=True)).updated == 1
    update(server.stub, new_name="renamed")
    stub = server.restart().stub

    assert search(stub, "renamed", like=["p00003"]).hits == by_author
    found = search(stub, "renamed", text="run", weights={"notes": 1}, filter="rank = 2", show=["title"])
    assert (hit_ids(found), found.generation) == (["p00009"], 1)
    assert found.hits[0].fields["title"].text == PAPERS[9]["title"]
    code, message = refusal(stub.Search, pb.SearchRequest(collection="papers", text="run"))
    assert (code, "renamed" in message) == ("NOT_FOUND", True)


def test_a_refused_change_of_settings_changes_nothing(akin):
    stub = akin.serve().stub
    before = create_collection(stub, "papers", corpus.FIELDS).collection
    create_collection(stub, "other", corpus.FIELDS)
    good = {"add_fields": [pb.Field(name="notes", type="english")]}
    for changes, code, cause in [
        (good | {"new_name": "other"}, "ALREADY_EXISTS", "other"),
        (good | {"new_name": "../x"}, "INVALID_ARGUMENT", "cannot name a collection"),
        (good | {"default_weights": {"year": 1}}, "INVALID_ARGUMENT", "not a text field"),
        (good | {"default_weights": {"title": float("nan")}}, "INVALID_ARGUMENT", "finite"),
        ({"add_fields": [pb.Field(name="title", type="simple")]}, "INVALID_ARGUMENT", "cannot change"),
        ({"add_fields": [pb.Field(name=f"f{i}", type="tag") for i in range(60)]}, "INVALID_ARGUMENT", "64"),
    ]:
        refused = refusal(stub.UpdateCollection, pb.UpdateCollectionRequest(collection="papers", **changes))
        assert (refused[0], cause in refused[1]) == (code, True), refused
    assert stub.ListCollections(pb.ListCollectionsRequest()).collections[1] == before


@pytest.mark.core
def test_a_batch_reports_each_rejected_record_and_can_be_sent_again(akin):
    stub = akin.serve("db", "--shards", "3").stub
    create_collection(stub, "papers", corpus.FIELDS)
    rows = [PAPERS[0], {"id": ""}, PAPERS[1], {"id": "a", "titel": "x"}, {"id": "b", "year": "x"}, PAPERS[2]]
    request = pb.UpsertRequest(collection="papers", records=map(to_record, rows))
    first, again = stub.Upsert(request), stub.Upsert(request)
    assert [rejection.index for rejection in first.rejected] == [1, 3, 4]
    assert "titel" in first.rejected[1].error.message
    assert (first.created, again.created, again.unchanged, again.rejected) == (3, 0, 3, first.rejected)

    for field, rejected in (("title", 0), ("abstract", 1)):
        half = to_record({"id": "big", field: "x " * 300_000})
        assert len(stub.Upsert(pb.UpsertRequest(collection="papers", records=[half], merge=True)).rejected) == rejected
    assert list(stored.export(stub, "papers")["big"]) == ["id", "title"]
