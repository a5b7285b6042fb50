"""akin backup and akin restore. tests/unit/backup_test.c tries every flipped bit and every length."""

import concurrent.futures
import contextlib
import ctypes
import itertools
import signal
import struct
import threading

import grpc
import pytest

import corpus
import harness
from harness import pb

FIELDS = corpus.FIELDS | {"extra": "stored"}
SETTINGS = {"default_weights": {"title": 3, "abstract": 1}, "clusters": 7, "seed": 11}
PAPERS = [row | {"extra": [1.5, -2]} if i % 9 == 0 else row for i, row in enumerate(corpus.papers(300))]
NOTES = [{"id": "n\t1", "body": "naïve 向量"}, {"id": "bare"}]
RECORDS, COLLECTION, END = 1, 2, 3


def checksum(data, seed):
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    function.restype = ctypes.c_uint64
    return function(data, ctypes.c_size_t(len(data)), ctypes.c_uint64(seed))


def compress(data):
    function = ctypes.CDLL("libzstd.so.1").ZSTD_compress
    function.restype = ctypes.c_size_t
    out = ctypes.create_string_buffer(len(data) + 1000)
    size = function(out, ctypes.c_size_t(len(out)), data, ctypes.c_size_t(len(data)), 1)
    return out.raw[:size]


def archive(*blocks, version=1):
    """A backup with valid checksums, written from the format's description. Returns its parts."""
    frames = [(kind, compress(payload)) for kind, payload in blocks]
    parts = [b"AKINBACK" + struct.pack("<IQ", version, 86400)]
    parts += [struct.pack("<II", kind, len(frame)) + frame for kind, frame in frames]
    chain = 0
    return [part + struct.pack("<Q", chain := checksum(part, chain)) for part in parts]


def records_block(*rows):
    return RECORDS, pb.ExportResponse(records=map(harness.to_record, rows)).SerializeToString()


def settings_block(name):
    return COLLECTION, pb.Collection(name=name, fields=[pb.Field(name="body", type="simple")]).SerializeToString()


ONE, TWO = records_block({"id": "a", "body": "x"}), records_block({"id": "b", "body": "y"})
CLOSE = (END, b"")
GOOD = archive(ONE, TWO, settings_block("made"), CLOSE)
OTHER = archive(TWO, ONE, settings_block("made"), CLOSE)


def names(server):
    return [collection.name for collection in server.stub.ListCollections(pb.ListCollectionsRequest()).collections]


def describe(server, name):
    return server.stub.DescribeCollection(pb.DescribeCollectionRequest(collection=name))


def records(server, name):
    found, token = {}, ""
    while True:
        page = server.stub.Export(pb.ExportRequest(collection=name, page_token=token))
        found |= {record.id: record for record in page.records}
        if not (token := page.next_page_token):
            return found


def as_stored(rows):
    return {row["id"]: harness.to_record(row) for row in rows}


def answers(server, name):
    modes = (pb.MODE_EXACT, pb.MODE_CLUSTERS)
    requests = [pb.SearchRequest(collection=name, like=[r["id"]], mode=m, visit=3) for r in PAPERS[:10] for m in modes]
    return [[(hit.id, hit.score) for hit in server.stub.Search(request).hits] for request in requests]


@pytest.fixture(scope="module")
def source(module_akin):
    server = module_akin.serve("source", "--shards", 2)
    harness.create_collection(server.stub, "papers", FIELDS, **SETTINGS)
    harness.upsert(server.stub, "papers", PAPERS)
    server.stub.Rebuild(pb.RebuildRequest(collection="papers"))
    harness.create_collection(server.stub, "notes", {"body": "simple"})
    harness.upsert(server.stub, "notes", NOTES)
    harness.create_collection(server.stub, "empty", {"body": "german"})
    return server


@pytest.fixture(scope="module")
def backup(module_akin, source):
    module_akin.run("backup", "all.akin", *source.flags)
    return module_akin.folder / "all.akin"


@pytest.fixture(scope="module")
def shared_target(module_akin):
    return module_akin.serve("target")


@pytest.fixture
def target(shared_target):
    """An empty server."""
    for name in names(shared_target):
        shared_target.stub.DropCollection(pb.DropCollectionRequest(collection=name))
    return shared_target


@contextlib.contextmanager
def relay(server, before):
    """Stands between a command and the server, and runs before(method, context) ahead of each call."""

    class Handler(grpc.GenericRpcHandler):
        def service(self, details):
            def forward(request, context):
                before(details.method.rsplit("/", 1)[1], context)
                try:
                    return server.channel.unary_unary(details.method)(request)
                except grpc.RpcError as error:
                    return context.abort(error.code(), error.details())

            return grpc.unary_unary_rpc_method_handler(forward)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        proxy = grpc.server(pool, handlers=[Handler()])
        address = harness.free_address()
        proxy.add_insecure_port(address)
        proxy.start()
        try:
            yield ("--server", address)
        finally:
            proxy.stop(None).wait()


def at_call(method, number, action):
    """A `before` for relay that runs action(context) ahead of that method's numberth call."""
    calls = itertools.count(1)
    return lambda name, context: action(context) if name == method and next(calls) == number else None


def refuse(context):
    context.abort(grpc.StatusCode.INTERNAL, "planted fault")


def signal_during(akin, server, method, number, *command):
    """Sends a command the signal while it waits for the method, which never reaches the server."""
    reached, done = threading.Event(), threading.Event()

    def hold(context):
        reached.set()
        done.wait(harness.PATIENCE)
        refuse(context)

    with relay(server, at_call(method, 1, hold)) as flags:
        process = akin.spawn([harness.BINARY, *command, *flags], command[0])
        process.wait_for(reached.is_set, method)
        process.send(number)
        process.wait()
        done.set()


@pytest.mark.core
@pytest.mark.parametrize("shards", [1, 3])
def test_restore_gives_the_same_settings_records_and_scores_on_any_number_of_shards(akin, source, backup, shards):
    akin.run("restore", backup, "--data", "db", "--shards", shards)
    restored = akin.serve("db")
    assert names(restored) == ["empty", "notes", "papers"]
    for name, rows in {"empty": [], "notes": NOTES, "papers": PAPERS}.items():
        assert describe(restored, name).collection == describe(source, name).collection
        assert records(restored, name) == as_stored(rows)
    assert all(answers(source, "papers"))
    assert answers(restored, "papers") == answers(source, "papers")


def test_named_collections_and_a_new_name(akin, source, backup, target):
    akin.run("backup", "notes", "empty", "notes", "two.akin", *source.flags)
    listing = akin.run("restore", "two.akin", "--verify-only").stdout
    assert [line.split() for line in listing.splitlines()[1:]] == [["notes", "1", "2"], ["empty", "1", "0"]]

    akin.run("restore", "notes", backup, *target.flags)
    akin.run("restore", "notes", backup, "--as", "n" * 128, *target.flags)
    assert names(target) == ["n" * 128, "notes"]
    assert records(target, "n" * 128) == as_stored(NOTES)

    assert "it has empty, notes, papers" in akin.run("restore", "paper", backup, *target.flags, code=1).stderr
    assert "--as renames one" in akin.run("restore", backup, "--as", "x", *target.flags, code=2).stderr
    for name in ("no/slash", "-dash", "n" * 129):
        akin.run("restore", "notes", backup, "--as", name, *target.flags, code=1)
    assert len(names(target)) == 2


@pytest.mark.core
def test_through_a_pipe(akin, source, target):
    piped = akin.run("backup", "notes", "-", *source.flags).stdout_bytes
    assert "truncated" in akin.run("restore", "-", *target.flags, stdin=piped[:-1], code=1).stderr
    assert names(target) == []
    akin.run("restore", "-", *target.flags, stdin=piped, env={"TMPDIR": akin.folder})
    assert records(target, "notes") == as_stored(NOTES)
    assert list(akin.folder.iterdir()) == []


def test_the_format_is_as_described(akin, target):
    made = akin.write("made.akin", b"".join(GOOD))
    assert "1970-01-02 00:00:00 UTC" in akin.run("restore", made, "--verify-only").stderr
    akin.run("restore", made, *target.flags)
    assert set(records(target, "made")) == {"a", "b"}


DAMAGE = {
    "empty": ([], "is empty"),
    "another kind of file": ([b'{"id": "a", "body": "x"}\n'], "not an Akin backup"),
    "cut in a block": ([*GOOD[:2], GOOD[2][:15]], "truncated"),
    "cut between blocks": (GOOD[:-1], "truncated"),
    "zeroed tail": ([*GOOD[:2], bytes(len(b"".join(GOOD[2:])))], "checksum"),
    "changed byte": ([*GOOD[:2], GOOD[2].replace(b"y", b"z", 1), *GOOD[3:]], "checksum"),
    "block lost": ([GOOD[0], *GOOD[2:]], "checksum"),
    "block repeated": ([*GOOD[:2], *GOOD[1:]], "checksum"),
    "blocks swapped": ([GOOD[0], GOOD[2], GOOD[1], *GOOD[3:]], "checksum"),
    "spliced with another": ([*GOOD[:2], *OTHER[2:]], "checksum"),
    "two joined": (GOOD + GOOD, "more follows"),
    "huge length": ([GOOD[0], struct.pack("<II", RECORDS, 2**32 - 1)], "impossible length"),
    "huge expansion": (archive((RECORDS, bytes(20 << 20)), CLOSE), "neither records nor settings"),
    "unknown block": (archive((9, b""), CLOSE), "neither records nor settings"),
    "malformed records": (archive((RECORDS, b"\x0a\x7f"), CLOSE), "neither records nor settings"),
    "no settings": (archive(settings_block("made"), ONE, CLOSE), "settings are missing"),
    "a name twice": (archive(settings_block("made"), settings_block("made"), CLOSE), "made twice"),
    "newer format": (archive(CLOSE, version=2), "backup format 2"),
}


@pytest.mark.core
@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_refused_before_anything_is_created(akin, kind):
    parts, message = DAMAGE[kind]
    akin.write("bad.akin", b"".join(parts))
    error = akin.run("restore", "bad.akin", "--data", "db", code=1).stderr
    assert "bad.akin" in error
    assert message in error
    assert not (akin.folder / "db").exists()


@pytest.mark.core
@pytest.mark.parametrize(
    ("block", "message"),
    [(records_block({"id": "c", "unknown": "z"}), "record 2 was refused"), (ONE, "2 records, but 1 were stored")],
    ids=["refused", "repeated"],
)
def test_a_bad_record_in_a_later_collection_leaves_none(akin, target, block, message):
    parts = archive(ONE, settings_block("first"), ONE, block, settings_block("second"), CLOSE)
    assert message in akin.run("restore", akin.write("bad.akin", b"".join(parts)), *target.flags, code=1).stderr
    assert names(target) == []


@pytest.fixture
def occupied(target):
    harness.create_collection(target.stub, "notes", {"other": "tag"})
    harness.upsert(target.stub, "notes", [{"id": "mine"}])
    return target


@pytest.mark.core
def test_a_collection_is_replaced_only_when_asked(akin, backup, occupied):
    assert "--replace" in akin.run("restore", backup, *occupied.flags, code=1).stderr
    assert names(occupied) == ["notes"]
    assert list(records(occupied, "notes")) == ["mine"]

    akin.run("restore", backup, "--replace", *occupied.flags)
    assert names(occupied) == ["empty", "notes", "papers"]
    assert records(occupied, "notes") == as_stored(NOTES)


def test_a_collection_created_meanwhile_is_not_replaced(akin, backup, target):
    def create(_):
        harness.create_collection(target.stub, "notes", {"other": "tag"})

    with relay(target, at_call("Rebuild", 1, create)) as flags:
        akin.run("restore", "notes", backup, *flags, code=1)
    assert names(target) == ["notes"]
    assert records(target, "notes") == {}


@pytest.mark.parametrize(
    "call", [("CreateCollection", 1), ("Upsert", 1), ("Rebuild", 1), ("UpdateCollection", 1), ("UpdateCollection", 2)]
)
def test_a_failure_at_any_step_keeps_the_collection_to_be_replaced(akin, backup, occupied, call):
    with relay(occupied, at_call(*call, refuse)) as flags:
        assert "planted fault" in akin.run("restore", "notes", backup, "--replace", *flags, code=1).stderr
    assert names(occupied) == ["notes"]
    assert list(records(occupied, "notes")) == ["mine"]


def test_the_next_restore_cleans_up_after_a_killed_one(akin, backup, occupied):
    signal_during(akin, occupied, "Rebuild", signal.SIGKILL, "restore", "papers", backup)
    leftover, _ = names(occupied)
    assert leftover.startswith("_restoring.papers.")
    assert f"Leaving out {leftover}" in akin.run("backup", "rest.akin", *occupied.flags).stderr

    akin.run("restore", "papers", backup, *occupied.flags)
    assert names(occupied) == ["notes", "papers"]
    assert records(occupied, "papers") == as_stored(PAPERS)


@pytest.mark.parametrize("method", ["Export", "Upsert"])
def test_a_moment_without_a_shard_is_waited_out(akin, source, backup, target, method):
    server, command = (source, ("backup", "notes", "b")) if method == "Export" else (target, ("restore", backup))
    with relay(server, at_call(method, 1, lambda context: context.abort(grpc.StatusCode.UNAVAILABLE, "away"))) as flags:
        akin.run(*command, *flags)


@pytest.mark.core
def test_a_failed_backup_leaves_the_earlier_file_and_no_other(akin, source):
    earlier = akin.write("b.akin", b"earlier")
    command = ("backup", "b.akin", "--overwrite")
    assert "--overwrite" in akin.run("backup", "b.akin", *source.flags, code=1).stderr
    assert "nosuch" in akin.run("backup", "nosuch", *command[1:], *source.flags, code=1).stderr
    assert "File too large" in akin.run(*command, *source.flags, prefix=("prlimit", "--fsize=5000"), code=1).stderr
    with relay(source, at_call("Export", 3, refuse)) as flags:
        akin.run(*command, *flags, code=1)
    signal_during(akin, source, "Export", signal.SIGTERM, *command)
    assert earlier.read_bytes() == b"earlier"
    assert list(akin.folder.glob("b.akin*")) == [earlier]

    akin.run(*command, *source.flags)
    akin.run("restore", earlier, "--verify-only")
    assert earlier.stat().st_mode & 0o077 == 0


def test_places_that_cannot_hold_a_backup(akin, source, target):
    assert "not a regular file" in akin.run("backup", ".", "--overwrite", *source.flags, code=1).stderr
    assert "No such file" in akin.run("backup", "missing/b.akin", *source.flags, code=1).stderr
    assert "no collection" in akin.run("backup", "b.akin", *target.flags, code=1).stderr
    assert "folder" in akin.run("restore", ".", *target.flags, code=1).stderr
    with open("/dev/full", "wb") as full:
        assert "No space left" in akin.run("backup", "-", *source.flags, stdout=full, code=1).stderr
    for command in ("backup", "restore"):
        assert "FILE is missing" in akin.run(command, code=2).stderr
    assert list(akin.folder.iterdir()) == []


def test_a_backup_under_writes_keeps_its_promise(akin, target):
    # Large enough for several pages.
    rows = [{"id": f"r{i}", "body": "old", "padding": "x" * 50_000} for i in range(120)]
    harness.create_collection(target.stub, "live", {"body": "simple", "padding": "stored"})
    harness.upsert(target.stub, "live", rows)
    changed = [{"id": row["id"], "body": "new", "late": "field"} for row in rows[:40]]

    def write(_):
        late = pb.Field(name="late", type="tag")
        target.stub.UpdateCollection(pb.UpdateCollectionRequest(collection="live", add_fields=[late]))
        harness.upsert(target.stub, "live", changed)
        target.stub.Delete(pb.DeleteRequest(collection="live", ids=[row["id"] for row in rows[40:60]]))

    with relay(target, at_call("Export", 2, write)) as flags:
        akin.run("backup", "live", "live.akin", *flags)
    akin.run("restore", "live.akin", "--as", "copy", *target.flags)

    copy, before, after = records(target, "copy"), as_stored(rows), as_stored(changed)
    assert set(copy) >= {row["id"] for row in rows[:40] + rows[60:]}
    assert all(record in (before[key], after.get(key)) for key, record in copy.items())
    assert {copy[key].fields["body"].text for key in after} == {"old", "new"}


def test_a_collection_swapped_during_the_backup_fails_it(akin, occupied):
    def swap(_):
        occupied.stub.DropCollection(pb.DropCollectionRequest(collection="notes"))
        harness.create_collection(occupied.stub, "notes", {"body": "simple"})

    with relay(occupied, at_call("DescribeCollection", 2, swap)) as flags:
        assert "was replaced" in akin.run("backup", "b.akin", *flags, code=1).stderr
    assert list(akin.folder.iterdir()) == []
