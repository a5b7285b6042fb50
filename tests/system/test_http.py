"""JSON over HTTP: the routes, their errors, who may use them, and the examples."""

import json
import os
import subprocess
import sys
from urllib.parse import quote

import pytest
from google.protobuf import json_format

import corpus
from harness import PATIENCE, ROOT, STUBS, create_collection, hit_ids, pb, upsert
from network import fetch, metric, refusal

pytestmark = pytest.mark.core

SEARCH = "/v1/collections/papers/search"


@pytest.fixture(scope="module")
def server(module_akin):
    server = module_akin.serve("db", "--shards", "2", "--no-auto-rebuild", "--allow-host", "search.example")
    create_collection(server.stub, "papers", corpus.FIELDS)
    upsert(server.stub, "papers", corpus.papers(300))
    server.stub.Rebuild(pb.RebuildRequest(collection="papers"))
    return server


def call(server, verb, path, body=None):
    reply = fetch(server.http, verb, path, body)
    assert (reply.status, reply.headers["Content-Type"]) == (200, "application/json"), reply.body
    return reply.json


def test_every_method_has_a_route(akin):
    server = akin.serve("db", "--no-auto-rebuild")
    at = "/v1/collections/c"
    fields = [{"name": "title", "type": "english"}, {"name": "tags", "type": "tag"}]
    assert call(server, "GET", "/v1/collections") == {"collections": []}
    call(server, "POST", "/v1/collections", {"collection": {"name": "c", "fields": fields}})
    changed = call(server, "PATCH", at, {"addFields": [{"name": "year", "type": "number"}]})
    assert changed["collection"]["fields"][2]["name"] == "year"
    records = [{"id": f"r{i}", "fields": {"title": f"graphs word{i}", "tags": ["a"], "year": i}} for i in range(5)]
    stored = call(server, "POST", f"{at}/records", {"records": [*records, {"id": ""}]})
    assert (stored["created"], stored["updated"], stored["rejected"][0]["index"]) == (5, 0, 5)
    assert call(server, "POST", f"{at}/rebuild")["rebuilt"]
    assert call(server, "GET", at)["stats"]["records"] == "5"
    assert hit_ids(call(server, "POST", f"{at}/search", {"text": "word3"})) == ["r3"]
    batch = call(server, "POST", f"{at}/batch-search", {"searches": [{"text": "word1"}, {"like": ["none"]}]})
    assert (hit_ids(batch["results"][0]["response"]), batch["results"][1]["error"]["code"]) == (["r1"], 5)
    assert call(server, "POST", f"{at}/analyze", {"field": "title", "text": "graphs"})["tokens"][0]["df"] == "5"
    assert call(server, "POST", "/v1/analyze", {"type": "english", "text": "graphs"})["tokens"][0]["term"] == "graph"
    assert len(call(server, "GET", f"{at}/topics?limit=1")["topics"]) == 1
    assert call(server, "POST", f"{at}/records:get", {"ids": ["r1", "none"]})["missing"] == ["none"]
    assert call(server, "POST", f"{at}/records:delete", {"ids": ["r1"]})["deleted"] == 1
    exported, token = [], ""
    while token is not None:
        page = call(server, "GET", f"{at}/records?pageSize=3&pageToken={quote(token)}")
        exported += [record["id"] for record in page["records"]]
        token = page.get("nextPageToken")
    assert sorted(exported) == ["r0", "r2", "r3", "r4"]
    assert call(server, "GET", "/v1/status")["healthy"] is True
    fetch(server.http, "POST", "/v1/reshard", {"groups": 1})
    assert call(server, "DELETE", at) == {}

    metrics = fetch(server.http, "GET", "/metrics").body.decode()
    methods = pb.DESCRIPTOR.services_by_name["AkinService"].methods_by_name
    assert [name for name in methods if not metric(metrics, "akin_calls_total", method=name)] == []


def test_the_answer_is_grpc_s_in_proto3_json(server):
    query = {"like": ["p00007"], "weights": {"title": 2, "abstract": 1}, "explain": True, "show": ["*"], "k": 20}
    over_http = json_format.ParseDict(call(server, "POST", SEARCH, query), pb.SearchResponse())
    over_grpc = server.stub.Search(json_format.ParseDict(query, pb.SearchRequest(collection="papers")))
    assert len(over_http.hits) == 20 and over_http.hits == over_grpc.hits


def test_an_error_is_grpc_s_too(server):
    error = refusal(server.stub.Search, pb.SearchRequest(collection="papers", text="x", weights={"titel": 1}))
    reply = fetch(server.http, "POST", SEARCH, {"text": "x", "weights": {"titel": 1}})
    assert (reply.status, reply.error) == (400, {"code": 3, "status": "INVALID_ARGUMENT", "message": error.details()})


@pytest.mark.parametrize("record_id", ["10.1000/a/b", "a b+c%d?e#f", "向量", "search", '<"\\\n>'])
def test_any_id_has_an_address(server, record_id):
    record = {"id": record_id, "fields": {"title": {"text": "Été"}}}
    for safe in ("", "/"):
        call(server, "POST", "/v1/collections/papers/records", {"records": [record]})
        path = f"/v1/collections/papers/records/{quote(record_id, safe=safe)}"
        assert call(server, "GET", path) == record
        assert call(server, "DELETE", path)["deleted"] == 1
        assert fetch(server.http, "GET", path).status == 404


@pytest.mark.parametrize(
    ("verb", "path", "body", "status", "words"),
    [
        ("POST", SEARCH, "{", 400, "bad JSON at column"),
        ("POST", SEARCH, "text=graphs", 400, "bad JSON"),
        ("POST", SEARCH, b'{"text":"\xff"}', 400, "bad JSON"),
        ("POST", SEARCH, "[" * 100000, 400, "nested more than"),
        ("POST", SEARCH, {"query": "x"}, 400, "like, unlike, weights"),
        ("POST", SEARCH, {"text": "x", "collection": "other"}, 400, "the path names"),
        ("POST", "/v1/collections/none/search", {"text": "x"}, 404, "none"),
        ("POST", "/v1/collections/papers%00x/search", {"text": "x"}, 400, "NUL"),
        (
            "POST",
            "/v1/collections",
            {"collection": {"name": "papers", "fields": [{"name": "t", "type": "simple"}]}},
            409,
            "papers",
        ),
        ("GET", "/v1/collections/papers/records?pageSize=many", None, 400, "pageSize: expected a whole number"),
        ("GET", "/v1/collections/papers/records?size=1", None, 400, "unknown name"),
        ("DELETE", "/v1/collections/papers/records/p00001?x", None, 400, "%3F"),
        ("DELETE", "/v1/collections/papers/records/", None, 404, "no route"),
        ("GET", SEARCH, None, 405, "takes POST"),
        ("POST", "/metrics", None, 405, "takes GET"),
        ("GET", "/../etc/passwd", None, 404, "no route"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_requests_name_their_fault(server, verb, path, body, status, words):
    reply = fetch(server.http, verb, path, body)
    assert reply.status == status and words in reply.error["message"], reply.body


def test_a_body_past_the_limit_is_refused(server):
    chunks = [b" " * (1 << 20)] * 16
    for body in (b"".join(chunks) + b"{}", iter([*chunks, b"{}"])):
        reply = fetch(server.http, "POST", SEARCH, body)
        assert (reply.status, reply.error["status"]) == (413, "RESOURCE_EXHAUSTED")
        assert "16 MiB" in reply.error["message"]
    assert fetch(server.http, "POST", SEARCH, None, {"Content-Length": str(1 << 40)}).status == 413
    assert fetch(server.http, "POST", SEARCH, b'{"text":"x"}'.ljust(16 << 20)).status == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 200),
        ({"Host": "[::1]:9"}, 200),
        ({"Host": "localhost:9", "Origin": "http://localhost:9", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "search.example", "Origin": "https://search.example"}, 200),
        ({"Host": "rebound.example:7780"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "localhost@other.example"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:3000"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, 403),
    ],
    ids=str,
)
def test_other_origins_and_hosts_are_refused(server, headers, status):
    for verb, path, body in (("POST", SEARCH, {"text": "x"}), ("GET", "/v1/collections", None)):
        reply = fetch(server.http, verb, path, body, headers)
        assert reply.status == status and "Access-Control-Allow-Origin" not in reply.headers


def test_the_console_may_load_nothing_from_elsewhere(server):
    page = fetch(server.http, "GET", "/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    policy = page.headers["Content-Security-Policy"]
    assert page.status == 200 and page.headers["Content-Type"].startswith("text/html")
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert fetch(server.http, "HEAD", "/").headers["Content-Length"] == str(len(page.body))


def run_example(*command):
    env = os.environ | {"PYTHONPATH": str(STUBS)}
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=env, timeout=PATIENCE).stdout


def test_the_python_example(server):
    by_title, by_plot = run_example(sys.executable, ROOT / "examples" / "client.py", server.address).splitlines()
    assert "-> Office Space" in by_title and "-> Alien" in by_plot


def test_the_curl_example(server):
    output = run_example(ROOT / "examples" / "curl.sh", f"http://{server.http}")
    replies = [json.loads(line) for line in output.splitlines() if not line.startswith("#")]
    assert [hit_ids(reply) for reply in replies[2:5]] == [["office", "alien"], ["alien", "office"], ["jaws"]]
    assert replies[5]["fields"]["year"] == {"number": 1975} and replies[6]["deleted"] == 1
