"""A coordinator with a fixed list of shards, while those shards go away and return."""

import contextlib
import subprocess
import threading

import grpc
import pytest

import corpus
import harness
from harness import PATIENCE, pb, wait_until

QUERY = pb.SearchRequest(collection="papers", text=corpus.word(0), k=1000, mode=pb.MODE_EXACT)


def load(stub):
    harness.create_collection(stub, "papers", corpus.FIELDS)
    harness.upsert(stub, "papers", corpus.papers(1000))
    stub.Rebuild(pb.RebuildRequest(collection="papers"), timeout=PATIENCE)
    return list(stub.Search(QUERY, timeout=PATIENCE).hits)


def test_a_search_during_a_reload_is_whole_or_an_error(akin):
    coordinator, shards = akin.cluster(2)
    expected = load(coordinator.stub)
    outcomes, done = [], threading.Event()

    def search():
        while not done.wait(0.002):
            try:
                outcomes.append("whole" if list(coordinator.stub.Search(QUERY).hits) == expected else "partial")
            except grpc.RpcError as error:
                outcomes.append(error.code())

    thread = threading.Thread(target=search)
    thread.start()
    try:
        for shard in shards * 2:
            shard.kill()
            wait_until(lambda: outcomes[-1:] == [grpc.StatusCode.UNAVAILABLE], "a failed search")
            shard.start()
            wait_until(lambda: outcomes[-1] == "whole", "a whole answer")
    finally:
        done.set()
        thread.join()
    assert set(outcomes) == {"whole", grpc.StatusCode.UNAVAILABLE}


def test_shards_return_on_new_addresses_under_their_old_names(akin):
    """The coordinator runs in a mount namespace of its own, where names come from the test's hosts file alone."""
    unshare = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*unshare, "true"], capture_output=True, check=False).returncode:
        pytest.skip("mount namespaces are not allowed here")
    ports = [harness.free_port() for _ in range(2)]

    def start_shards(subnet):
        akin.write("hosts", "".join(f"127.0.{subnet}.{i + 1} shard{i}.test\n" for i in range(len(ports))))
        return [akin.shard(f"shard{i}", address=f"127.0.{subnet}.{i + 1}:{port}") for i, port in enumerate(ports)]

    shards = start_shards(1)
    akin.write("nsswitch.conf", "hosts: files\n")
    akin.write("resolv.conf", "lookup file\n")
    script = 'for f in hosts nsswitch.conf resolv.conf; do mount --bind $f /etc/$f || exit; done; exec "$@"'
    names = ",".join(f"shard{i}.test:{port}" for i, port in enumerate(ports))
    prefix = [*unshare, "sh", "-c", script, "sh"]
    coordinator = akin.server("coordinator", "--data", "catalog", "--shard", names, prefix=prefix)
    expected = load(coordinator.stub)

    for shard in shards:
        shard.kill()
    with pytest.raises(grpc.RpcError):
        coordinator.stub.Search(QUERY, timeout=PATIENCE)
    start_shards(2)

    def answers():
        with contextlib.suppress(grpc.RpcError):
            return list(coordinator.stub.Search(QUERY, timeout=PATIENCE).hits)

    assert wait_until(answers, "a search", timeout=5) == expected
