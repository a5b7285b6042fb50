"""Each limit admits what reaches it, and refuses what passes it with the field, the value and the limit. The client
has gRPC's default limits, and the shards are processes of their own, so the inner hop is real."""

import grpc
import pytest

import harness
import oracle
from harness import hit_ids, pb, to_record

MIB = 1 << 20
FIELDS = {"title": "english", "blob": "stored", "n": "number"}


@pytest.fixture(scope="module")
def server(module_akin):
    coordinator, _ = module_akin.cluster(2, "--no-auto-rebuild")
    harness.create_collection(coordinator.stub, "small", FIELDS)
    harness.upsert(coordinator.stub, "small", [{"id": f"r{i}", "title": "graph", "n": i} for i in range(1100)])
    return coordinator


def assert_names(message, *parts):
    assert all(str(part) in message.replace(",", "") for part in parts), message


def assert_refused(call, *parts, code="INVALID_ARGUMENT"):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    assert caught.value.code().name == code
    assert_names(caught.value.details(), *parts)


def examples(count):
    return {"like": [f"r{i}" for i in range(count - 2)], "unlike": ["r999"], "like_records": [pb.Record()]}


def sized_filter(size):
    return {"text": "graph", "filter": "n >= 0".ljust(size)}


def nested_filter(depth):
    return {"text": "graph", "filter": "(" * depth + "n >= 0" + ")" * depth}


def sized_text(size):
    return {"text": "graph".ljust(size - 5), "fields": {"title": "graph"}}


@pytest.mark.core
@pytest.mark.parametrize(
    ("name", "limit", "members"),
    [
        ("k", 1000, lambda k: {"text": "graph", "k": k}),
        ("like", 100, examples),
        ("filter", 65536, sized_filter),
        ("filter", 32, nested_filter),
        ("text", MIB, sized_text),
        ("recall", 1, lambda recall: {"text": "graph", "recall": recall}),
    ],
)
def test_search_limits(server, name, limit, members):
    for mode in oracle.MODES:
        assert oracle.search(server, "small", mode, **members(limit)).hits
    assert_refused(lambda: oracle.search(server, "small", **members(limit + 1)), name, limit + 1, limit)


@pytest.mark.core
def test_record_limits(server):
    def sized(record_id, size):
        record = to_record({"id": record_id, "title": "x" * (size - 100)})
        record.fields["title"].text += "x" * (size - record.ByteSize())
        return record

    records = [sized("fits", MIB), sized("large", MIB + 1), *(pb.Record(id="i" * size) for size in (512, 513, 0))]
    harness.create_collection(server.stub, "edges", FIELDS)
    response = server.stub.Upsert(pb.UpsertRequest(collection="edges", records=records))
    assert response.created == 2 and [rejection.index for rejection in response.rejected] == [1, 3, 4]
    assert_names(response.rejected[0].error.message, "record", MIB + 1, MIB)
    assert_names(response.rejected[1].error.message, "id", 513, 512)
    assert list(server.stub.Get(pb.GetRequest(collection="edges", ids=["fits", "i" * 512])).records) == records[:3:2]
    assert_refused(lambda: oracle.search(server, "edges", like=["i" * 513]), "id", 513, 512)


@pytest.mark.core
def test_count_limits(server):
    def create(count):
        harness.create_collection(server.stub, f"wide{count}", {f"f{i}": "simple" for i in range(count)})

    create(64)
    harness.upsert(server.stub, "wide64", [{"id": "a", "f63": "graph"}, {"id": "b", "f0": "graph"}])
    assert hit_ids(oracle.search(server, "wide64", text="graph", weights={"f63": 2, "f0": 1})) == ["a", "b"]
    assert_refused(lambda: create(65), "fields", 65, 64)
    batch = pb.BatchSearchRequest(collection="small", searches=[pb.SearchRequest(text="graph")] * 1001)
    assert_refused(lambda: server.stub.BatchSearch(batch), "searches", 1001, 1000)
    upsert = pb.UpsertRequest(collection="small", records=[pb.Record(id="x")] * 10001)
    assert_refused(lambda: server.stub.Upsert(upsert), "records", 10001, 10000)


@pytest.mark.core
@pytest.mark.parametrize("bad", [b"gr\x00ph", b"gr\xffph", b"g\xed\xa0\x80h"], ids=["NUL", "stray byte", "surrogate"])
def test_text_is_utf8_without_nul(server, bad):
    request = pb.SearchRequest(collection="small", text="graph").SerializeToString().replace(b"graph", bad)
    assert_refused(lambda: server.channel.unary_unary("/akin.v1.AkinService/Search")(request), "text")


def test_request_limit(server):
    def upsert(count):
        records = [to_record({"id": f"r{i}", "blob": "x" * (MIB - 100)}) for i in range(count)]
        return server.stub.Upsert(pb.UpsertRequest(collection="heavy", records=records))

    harness.create_collection(server.stub, "heavy", FIELDS)
    assert upsert(16).created == 16
    assert_refused(lambda: upsert(17), 16 * MIB, code="RESOURCE_EXHAUSTED")
    everything = pb.GetRequest(collection="heavy", ids=[f"r{i}" for i in range(16)])
    assert_refused(lambda: server.stub.Get(everything), "4 MiB", code="RESOURCE_EXHAUSTED")


def test_large_replies_page_or_name_the_limit(server, akin):
    records = [{"id": f"r{i:04}", "title": f"graph word{i % 50}", "blob": f"{i:8}" * 1024} for i in range(6200)]
    akin.load("large", records, *harness.field_flags(FIELDS), *server.flags)
    assert (akin.folder / "large.jsonl").stat().st_size > 50_000_000

    query = {"text": "graph", "show": ["blob"]}
    for mode in oracle.MODES:
        assert len(oracle.search(server, "large", mode, text="graph", k=1000).hits) == 1000
        assert_refused(
            lambda mode=mode: oracle.search(server, "large", mode, k=1000, **query), "4 MiB", code="RESOURCE_EXHAUSTED"
        )
    assert "4 MiB" in akin.run("search", "large", "graph", "-k", 1000, "--show", "blob", *server.flags, code=1).stderr

    hits = [hit for page in oracle.pages(server, "large", k=400, filter="id < r1000", **query) for hit in page.hits]
    assert sorted((hit.id, hit.fields["blob"].text) for hit in hits) == [(r["id"], r["blob"]) for r in records[:1000]]

    batch = pb.BatchSearchRequest(collection="large", searches=[pb.SearchRequest(k=200, **query)] * 4)
    outcomes = [result.error.code or len(result.response.hits) for result in server.stub.BatchSearch(batch).results]
    assert sorted(outcomes) == [grpc.StatusCode.RESOURCE_EXHAUSTED.value[0]] * 2 + [200] * 2
