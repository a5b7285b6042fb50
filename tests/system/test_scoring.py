"""Small collections whose right answers can be worked out by hand. Each is a fault that users report of other
engines, and runs in every mode, before and after the first build."""

import itertools
import math
import unicodedata

import grpc
import pytest

import corpus
import harness
import oracle
from harness import hit_ids, pb

pytestmark = pytest.mark.core

FIELDS = {"title": "english", "abstract": "english"}
NAMES = (f"c{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def server(module_akin):
    return module_akin.serve("db", "--shards", 3, "--no-auto-rebuild")


@pytest.fixture(params=["built", "never built"])
def collect(request, server):
    """Stores records, given as id="title | abstract" or as dicts, and returns a function that searches them."""

    def make(records, fields=FIELDS):
        name = next(NAMES)
        if isinstance(records, dict):
            records = [{"id": i} | dict(zip(fields, text.split("|"), strict=False)) for i, text in records.items()]
        harness.create_collection(server.stub, name, fields)
        harness.upsert(server.stub, name, records)
        if request.param == "built":
            server.stub.Rebuild(pb.RebuildRequest(collection=name, clusters=2))

        def search(**members):
            """With so few clusters all are visited, so the modes must agree."""
            first, *others = (oracle.search(server, name, mode, **members) for mode in oracle.MODES)
            assert all(other.hits == first.hits and (first.hits or other.note) for other in others)
            assert all(0 < hit.score <= 1 + 1e-6 for hit in first.hits)
            assert first.hits or first.note
            return first

        return search

    return make


def refusal(search, **members):
    with pytest.raises(grpc.RpcError) as caught:
        search(**members)
    return caught.value.code().name, caught.value.details()


def test_three_records_need_no_settings(collect):
    search = collect({"A": "graph clustering", "B": "graph pruning", "C": "protein folding"})
    assert hit_ids(search(like=["A"])) == ["B"]
    assert hit_ids(search(like=["C"])) == []


def test_weights_decide_the_order(collect):
    search = collect({"A": "graph | other", "B": "another thing | graph"} | {"C": "protein | folding"})
    assert hit_ids(search(text="graph", weights={"title": 0.9, "abstract": 0.1})) == ["A", "B"]
    assert hit_ids(search(text="graph", weights={"title": 0.1, "abstract": 0.9})) == ["B", "A"]
    assert hit_ids(search(text="graph", weights={"title": 5})) == ["A"]
    for scale in (1000, 1e-300, 1.9e307):
        scaled = search(text="graph", weights={"title": 9 * scale, "abstract": scale})
        assert [hit.score for hit in scaled.hits] == pytest.approx([0.9, 0.1])


def test_bad_weights_and_fields_are_refused(collect):
    search = collect([{"id": "A", "title": "graph", "year": 1}], FIELDS | {"year": "number"})
    for members in ({"weights": {"titel": 1}}, {"fields": {"titel": "x"}}, {"show": ["titel"]}):
        code, message = refusal(search, text="graph", **members)
        assert code == "INVALID_ARGUMENT"
        assert all(word in message for word in ("titel", "title", "abstract"))
    for weights in ({"title": math.nan}, {"title": math.inf}, {"title": -1, "abstract": 2}, {"title": 0}, {"year": 1}):
        assert refusal(search, text="graph", weights=weights)[0] == "INVALID_ARGUMENT"
    assert refusal(search, fields={"year": "1"})[0] == "INVALID_ARGUMENT"
    assert refusal(search)[0] == "INVALID_ARGUMENT"


def test_a_record_in_no_fields_own_top_ten_can_win(collect):
    records = {f"a{i}": "alpha | zz" for i in range(20)} | {f"b{i}": "yy | beta" for i in range(20)}
    search = collect(records | {"X": "alpha yy | beta zz"})
    first, second, *_ = search(fields={"title": "alpha", "abstract": "beta"}).hits
    assert (first.id, first.score, second.score) == ("X", pytest.approx(math.sqrt(0.5)), pytest.approx(0.5))
    assert "X" not in hit_ids(search(fields={"title": "alpha"})) + hit_ids(search(fields={"abstract": "beta"}))


def test_unusable_examples_are_explained(collect):
    search = collect({"A": "graph", "B": "graph | cuts", "S": "the | of it"})
    for members in ({"like": ["nope"]}, {"like": ["A", "nope"]}, {"text": "graph", "unlike": ["nope"]}):
        code, message = refusal(search, **members)
        assert code == "NOT_FOUND" and "nope" in message
    response = search(like=["A"], weights={"abstract": 1})
    assert not response.hits and "abstract" in response.note
    assert not search(like=["S"]).hits
    assert not search(fields={"title": "graph"}, weights={"abstract": 1}).hits


def test_unlike_breaks_a_tie_and_can_remove_a_hit(collect):
    titles = {"a": "jaguar car", "b": "jaguar cat", "c": "cat food", "d": "car engine", "e": "jaguar speed"}
    search = collect(titles)
    a, b = search(like=["e"]).hits
    assert (a.id, b.id, a.score) == ("a", "b", b.score)
    assert hit_ids(search(like=["e"], unlike=["d"]))[0] == "b"
    assert hit_ids(search(text="jaguar", unlike=["c"]))[-1] == "b"
    assert hit_ids(search(text="engine", unlike=["d"])) == []


def test_names_are_folded_but_not_stemmed(collect):
    decomposed = unicodedata.normalize("NFD", "Luis Peñaloza")
    people = {"a": "Tom Manly", "b": "Ida Manning", "c": "Ana Peñaloza", "d": decomposed, "e": "Søren Đặng"}
    search = collect(people, {"authors": "names"})
    assert hit_ids(search(text="Manning")) == ["b"]
    assert hit_ids(search(text="man")) == []
    for spelling in ("Penaloza", "PEÑALOZA", "Pen\u0303aloza"):
        assert sorted(hit_ids(search(text=spelling))) == ["c", "d"]
    assert search(text="Dang, Soren").hits[0].score == pytest.approx(1)


@pytest.mark.parametrize("spell", [list, "; ".join, " and ".join], ids=["list", "semicolons", "and"])
def test_a_shared_person_outranks_shared_parts(collect, spell):
    lists = {
        "query": ["Wei Zhang", "Maria Rossi", "John Miller"],
        "person": ["Zhang, Wei", "Olga Petrova", "Kofi Mensah"],
        "parts": ["Wei Chen", "Hao Zhang", "Ines Costa"],
        "swapped": ["Zhang Wei", "Lars Berg", "Amir Khan"],
    }
    search = collect([{"id": i, "authors": spell(names)} for i, names in lists.items()], {"authors": "names"})
    for query in ({"like": ["query"]}, {"text": "Wei Zhang", "filter": "id != query"}):
        person, *others = search(**query).hits
        assert person.id == "person" and len(others) == 2 and person.score > 1.3 * others[0].score


def test_a_keyword_that_is_someones_name_does_not_swamp_the_topic(collect):
    topical = [
        {"id": f"hole{i}", "title": f"Black hole {corpus.word(i)} mergers", "abstract": "Light near a black hole bends"}
        for i in range(10)
    ]
    namesakes = [
        {"id": f"name{i}", "title": "Protein folding", "authors": [["Black"], ["Black, J."], ["Ann Black"]][i % 3]}
        for i in range(30)
    ]
    search = collect(topical + namesakes + corpus.papers(200), corpus.FIELDS)
    for text in ("black hole", "black hole mergers", "how does light bend near black holes?"):
        assert sorted(hit_ids(search(text=text))) == [record["id"] for record in topical]
    assert all(i.startswith("name") for i in hit_ids(search(fields={"authors": "black"})))


@pytest.mark.parametrize("kind", ["english", "german", "simple", "names"])
def test_cjk_needs_no_spaces(collect, kind):
    titles = {"zh": "向量相似度搜索", "ja": "類似データの検索", "ko": "벡터유사도검색", "one": "猫", "mixed": "GPU加速"}
    search = collect(titles, {"title": kind})
    for text, found in [("相似度", "zh"), ("ﾃﾞｰﾀ", "ja"), ("유사도", "ko"), ("猫", "one"), ("gpu", "mixed")]:
        assert hit_ids(search(text=text)) == [found]


def test_nothing_pads_a_short_list(collect):
    search = collect({f"r{i:02}": f"topic{i} |" for i in range(30)} | {"full": "topic0 | graph", "empty": ""})
    assert hit_ids(search(text="graph")) == ["full"]
    assert [hit.score for hit in search(like=["r00"]).hits] == [0.5]
    for members in ({"text": "unheard words"}, {"text": "the of"}, {"text": "?!"}, {"like": ["empty"]}):
        assert not search(**members).hits
    assert not collect({})(text="graph").hits


def test_the_command_line_says_why_there_are_no_hits(akin):
    titles = {"A": "graph clustering", "B": "graph pruning", "C": "protein folding"}
    akin.load("papers", [{"id": i, "title": title} for i, title in titles.items()], "--data", "db")
    assert hit_ids(akin.search("papers", "--like", "A", "--data", "db")) == ["B"]
    note = akin.search("papers", "unheard", "--data", "db")["note"]
    result = akin.run("search", "papers", "unheard", "--data", "db")
    assert note.lower() in (result.stdout + result.stderr).lower()
    assert "nope" in akin.run("search", "papers", "--like", "nope", "--data", "db", code=1).stderr
    assert "title" in akin.run("search", "papers", "graph", "-w", "titel=1", "--data", "db", code=1).stderr
