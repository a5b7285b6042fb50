"""Searches during writes, merges, rebuilds and catalog changes. CI also runs this under ThreadSanitizer."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import corpus
import reference
import stored
from harness import PATIENCE, create_collection, hit_ids, pb, upsert

pytestmark = [pytest.mark.tsan, pytest.mark.core]

REBUILDS = 4
WRITES = 40


def write_and_find(stub, seed, stop):
    """Each write is seen by the very next search, whatever generation answers it."""
    generator = corpus.Generator(seed, topics=5, vocabulary=1000)
    step = 0
    while step < WRITES or not stop.is_set():
        step += 1
        mark = f"w{seed}x{step}"
        ids = [f"w{seed}-{i}" for i in generator.rng.sample(range(300), generator.rng.choice([1, 3, 120]))]
        upsert(stub, "c", [reference.make_record(generator, record_id) | {"title": mark} for record_id in ids])
        request = pb.SearchRequest(collection="c", text=mark, k=200, mode=step % 4)
        found = hit_ids(stub.Search(request, timeout=PATIENCE))
        assert sorted(found) == sorted(ids)
        stub.Delete(pb.DeleteRequest(collection="c", ids=ids[::2]), timeout=PATIENCE)
        assert sorted(hit_ids(stub.Search(request, timeout=PATIENCE))) == sorted(ids[1::2])


def search(stub, steady, stop):
    rng = random.Random(3)
    generations = [0]
    while not stop.is_set():
        record = rng.choice(steady)
        own = pb.SearchRequest(fields={"title": record["title"]}, filter=f'id = "{record["id"]}"')
        like = pb.SearchRequest(like=[record["id"]], mode=rng.randrange(4), explain=True, show=["*"], max_per_topic=3)
        request = pb.BatchSearchRequest(collection="c", searches=[own, like])
        results = stub.BatchSearch(request, timeout=PATIENCE).results
        assert [result.WhichOneof("outcome") for result in results] == ["response"] * 2, results
        assert hit_ids(results[0].response) == [record["id"]]
        generations.append(results[0].response.generation)
    assert generations == sorted(generations)
    return set(generations)


def administer(stub, steady):
    for number in range(REBUILDS):
        stored.rebuild(stub, "c")
        field = pb.Field(name=f"extra{number}", type="simple")
        stub.UpdateCollection(pb.UpdateCollectionRequest(collection="c", add_fields=[field]), timeout=PATIENCE)
        create_collection(stub, "passing", reference.FIELDS)
        upsert(stub, "passing", steady[:50])
        stored.rebuild(stub, "passing", background=True)
        assert stub.Status(pb.StatusRequest(), timeout=PATIENCE).healthy
        stub.DropCollection(pb.DropCollectionRequest(collection="passing"), timeout=PATIENCE)


@pytest.mark.parametrize("form", ["serve", "cluster"])
def test_searches_go_on_and_see_every_write(akin, form):
    stub = (akin.serve("db", "--shards", "2") if form == "serve" else akin.cluster(2)[0]).stub
    generator = corpus.Generator(9, topics=5, vocabulary=1000)
    steady = [reference.make_record(generator, f"s{i}") for i in range(600)]
    create_collection(stub, "c", reference.FIELDS, clusters=8)
    upsert(stub, "c", steady)

    stop = threading.Event()
    with ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(write_and_find, stub, seed, stop) for seed in (1, 2)]
        searcher = pool.submit(search, stub, steady, stop)
        try:
            administer(stub, steady)
        finally:
            stop.set()
    for writer in writers:
        writer.result()
    assert len(searcher.result()) > 2
