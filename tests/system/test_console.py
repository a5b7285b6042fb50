"""The console in headless Chromium, against a real server."""

import json
import subprocess
from urllib.parse import urlencode

import pytest

import browser
import corpus
import harness
from harness import pb

Keys = browser.webdriver.Keys

FILMS = [
    {"id": "title", "name": "Jaguar", "plot": "A quiet river at dusk", "genre": "nature", "length": 95},
    {"id": "plot", "name": "Dusk", "plot": "Naïve 🐆 jaguars hunting", "genre": 'so "wild"', "length": 80},
    {"id": "river", "name": "Delta", "plot": "A quiet river and its boats", "genre": "nature", "poster": "delta.png"},
    {"id": "boats", "name": "Harbour", "plot": "Boats at dusk", "genre": "drama"},
]
FILM_FIELDS = {"plot": "english", "name": "english", "genre": "tag", "length": "number", "poster": "stored"}

MARKUP = '<img src=x onerror="document.title=1"><script>document.title=2</script></h3>&amp; <b>bold</b>'
SHELL = '-it\'s $(touch made) `touch made` "q" \\ !! ; \x1b[2J\n\u202e'
MARKUP_FIELDS = {"<i>title</i>": "simple", "__proto__": "simple", "constructor": "tag", "<u>kept": "stored"}
MARKUP_ROWS = [{"id": name + MARKUP} | dict.fromkeys(MARKUP_FIELDS, MARKUP) for name in (SHELL, "other")]


@pytest.fixture(scope="module")
def server(module_akin):
    server = module_akin.serve("db")
    for name, fields, rows, clusters in [
        ("films", FILM_FIELDS, FILMS, 0),
        ("markup", MARKUP_FIELDS, MARKUP_ROWS, 0),
        ("papers", corpus.FIELDS, corpus.papers(600), 30),
    ]:
        harness.create_collection(server.stub, name, fields, clusters=clusters)
        harness.upsert(server.stub, name, rows)
        server.stub.Rebuild(pb.RebuildRequest(collection=name))
    harness.create_collection(server.stub, "vacant", {"title": "english"})
    return server


@pytest.fixture(scope="module")
def chromium():
    console = browser.Console()
    yield console
    console.driver.quit()


@pytest.fixture
def page(chromium):
    chromium.emulate()
    yield chromium
    chromium.driver.get("about:blank")
    assert chromium.faults() == []


def address(server, collection, **query):
    return f"http://{server.http}/#" + urlencode({"collection": collection} | query, doseq=True)


def search(server, collection, **request):
    return server.stub.Search(pb.SearchRequest(collection=collection, **request))


def test_typing_shows_hits_with_their_words_marked_and_their_fields_shares(page, server):
    page.visit(f"http://{server.http}/")
    page.expect(lambda: sorted(page.texts(".hit h3")), ["Delta", "Dusk", "Harbour", "Jaguar"])
    page.press("jaguar dusk")
    hits = search(server, "films", text="jaguar dusk", explain=True).hits
    page.expect(page.hits, [hit.id for hit in hits])

    assert page.texts(".score b") == [f"{hit.score:.3f}" for hit in hits]
    assert page.texts("[data-id=plot] mark") == ["Dusk", "jaguars"]
    widths = page.each(".bar > span:not(.lowered)", "e.getBoundingClientRect().width / e.parentNode.clientWidth")
    shares = [part.contribution / hits[0].score for hit in hits for part in hit.explanation if part.contribution]
    assert widths == pytest.approx(shares, abs=0.01)
    origins = page.script("return performance.getEntriesByType('resource').map((e) => new URL(e.name).host)")
    assert set(origins) == {server.http}


def test_a_slider_changes_the_order_while_it_moves_and_the_address_shares_it(page, server):
    page.visit(address(server, "films", text="jaguar"))
    page.expect(page.hits, ["title", "plot"])
    slider = page.find("#weight-1")
    hold = browser.webdriver.ActionChains(page.driver).click_and_hold(slider)
    hold.move_by_offset(-0.42 * slider.size["width"], 0).perform()
    page.expect(page.hits, ["plot", "title"])
    browser.webdriver.ActionChains(page.driver).release().perform()

    shares = page.texts("#sliders output")
    harness.wait_until(lambda: f"w.name={slider.get_property('value')}" in page.driver.current_url)
    page.visit(page.driver.current_url)
    page.expect(page.hits, ["plot", "title"])
    assert page.texts("#sliders output") == shares
    page.click("#weights-reset")
    page.expect(page.hits, ["title", "plot"])


def test_more_and_less_like_this_and_back(page, server):
    page.visit(address(server, "films"))
    page.click("[data-id=title] .like")
    liked = harness.hit_ids(search(server, "films", like=["title"]))
    page.expect(page.hits, liked)
    page.click("[data-id=boats] .unlike")
    page.expect(page.hits, harness.hit_ids(search(server, "films", like=["title"], unlike=["boats"])))

    page.driver.refresh()
    page.expect(lambda: page.texts(".example bdi"), ["Jaguar", "Harbour"])
    page.driver.back()
    page.expect(page.hits, liked)
    page.click(".example button")
    page.expect_text("#summary", "start from one of these")


def test_filters_typed_and_clicked(page, server):
    page.visit(address(server, "films", text="jaguar"))
    page.click("[data-id=plot] .tag")
    page.expect(page.hits, ["plot"])
    page.click("#filter-clear")
    page.type("#filter", "length >", Keys.ENTER)
    page.expect_text("[role=alert]", "column")
    page.type("#filter", " 90", Keys.ENTER)
    page.expect(page.hits, ["title"])


def test_the_mode_switch_shows_cost_and_what_clusters_missed(page, server):
    for number in range(100):
        like = [f"p{number:05}"]
        exact = search(server, "papers", like=like, mode=pb.MODE_EXACT)
        clusters = search(server, "papers", like=like, mode=pb.MODE_CLUSTERS, visit=2)
        if missed := [hit for hit in harness.hit_ids(exact) if hit not in harness.hit_ids(clusters)]:
            break
    assert missed

    page.visit(address(server, "papers", like=like, visit=2))
    page.click("[data-mode=clusters] input")
    page.expect(lambda: page.each(".missed", "e.dataset.id"), missed)
    assert page.hits() == harness.hit_ids(clusters)
    page.expect(
        lambda: page.texts("[data-mode=clusters] td")[1:], [str(clusters.records_scored), f"{10 - len(missed)}/10"]
    )
    assert float(page.texts("[data-mode=exact] td")[0]) > 0
    page.type("#visit", Keys.END)
    page.expect(page.hits, harness.hit_ids(exact))
    assert page.texts(".missed") == []


def test_a_record_full_of_markup_is_shown_as_text(page, server):
    page.visit(address(server, "markup", text="bold script", like=MARKUP_ROWS[0]["id"]))
    page.expect(page.hits, [MARKUP_ROWS[1]["id"]])
    page.click(".toggle")
    page.expect(lambda: page.texts(".details dd"), [MARKUP_ROWS[1]["id"]] + [MARKUP] * 4)
    assert page.texts(".details dt") == ["id", *MARKUP_FIELDS]
    assert page.texts(".hit h3") == page.texts(".example bdi") == [MARKUP]
    page.click("[data-view=topics]")
    page.expect(lambda: page.texts(".topic .center"), [MARKUP])
    assert page.script("return document.querySelectorAll('main :is(img, script, i, u)').length") == 0
    assert page.driver.title.endswith("Akin")


def run_copied(page, akin, server, env=None):
    """Runs both commands in a shell, and returns them and the ids that each found."""
    page.click("#copy-open")
    commands = page.texts("#copy-dialog pre")
    env = {"PATH": f"{harness.BINARY.parent}:/usr/bin:/bin", "AKIN_SERVER": server.address, "AKIN_JSON": "1"} | (
        env or {}
    )
    outputs = [subprocess.check_output(["bash", "-c", command], env=env, cwd=akin.folder) for command in commands]
    return commands, [harness.hit_ids(json.loads(output)) for output in outputs]


def test_copied_commands_give_the_same_hits_whatever_the_query_holds(page, akin, server):
    query = {"text": SHELL.replace("\n", ""), "like": MARKUP_ROWS[0]["id"], "filter": 'id != "it\'s"', "k": 5}
    page.visit(address(server, "markup", mode="clusters", visit=4, **query, **{"w.__proto__": 30}))
    page.expect(page.hits, [MARKUP_ROWS[1]["id"]])
    commands, found = run_copied(page, akin, server)
    assert found == [page.hits()] * 2
    assert all(command.replace("\\\n", "").isprintable() for command in commands)
    assert list(akin.folder.iterdir()) == []
    page.click("[data-copy=akin-command]")
    page.expect_text("[data-copy=akin-command]", "Copied")


def test_a_token_is_asked_for_and_stays_out_of_the_address_and_the_commands(page, akin):
    token = "read-0123456789abcdef"
    akin.load("films", FILMS, *harness.field_flags(FILM_FIELDS), "--data", "db")
    files = {"read": akin.write("read", token), "write": akin.write("write", "write-0123456789abcdef")}
    server = akin.serve("db", "--read-token-file", files["read"], "--write-token-file", files["write"])
    page.visit(address(server, "films", text="jaguar"))
    page.type("#token", "wrong", Keys.ENTER)
    page.expect_text("#token-error", "refused")
    page.type("#token", token, Keys.ENTER)
    page.expect(page.hits, ["title", "plot"])
    page.driver.refresh()
    page.expect(page.hits, ["title", "plot"])

    commands, found = run_copied(page, akin, server, {"AKIN_TOKEN": token, "AKIN_TOKEN_FILE": files["read"]})
    assert found == [["title", "plot"]] * 2
    assert token not in " ".join([*commands, page.driver.current_url, page.driver.page_source, server.log])


def test_a_topic_leads_to_its_members(page, server):
    topics = server.stub.ListTopics(pb.ListTopicsRequest(collection="papers")).topics
    page.visit(address(server, "papers", view="topics"))
    page.expect(lambda: page.texts(".topic h3"), [", ".join(topic.words[:6]) for topic in topics])
    page.click(".topic")
    members = search(server, "papers", like=[topics[0].medoid], filter=f"topic = {topics[0].topic}")
    page.expect(page.hits, harness.hit_ids(members))
    page.click("#more-hits")
    page.expect(lambda: len(page.hits()), 20)


def test_health_follows_a_shard_and_then_the_server_going_down(page, akin):
    coordinator, shards = akin.cluster(2, http=True)
    page.visit(f"http://{coordinator.http}/")
    page.expect_text(".state", "No collections yet")
    page.click("[data-view=health]")
    page.expect_text("h1", "is healthy")
    shards[1].kill()
    page.expect_text("h1", "needs attention")
    assert [shards[1].address in row for row in page.texts(".shards tr:has(.bad)")] == [True]
    coordinator.kill()
    page.click("[data-view=search]")
    page.click(".state button")
    page.expect_text("[role=alert]", "cannot be reached")


@pytest.mark.parametrize(
    ("collection", "query", "message"),
    [
        ("films", {"text": "unheard"}, "No hits"),
        ("films", {"text": "jaguar", "w.name": 0}, "Every weight is zero"),
        ("films", {"like": "gone"}, "gone"),
        ("vacant", {}, "no records yet"),
        ("vacant", {"view": "topics"}, "No topics yet"),
        ("nosuch", {}, "no collection named nosuch"),
    ],
)
def test_empty_and_error_states(page, server, collection, query, message):
    page.visit(address(server, collection, **query))
    page.expect_text(".state", message)


def test_by_keyboard_alone(page, server):
    page.visit(address(server, "films", text="jaguar"))
    page.expect(page.hits, ["title", "plot"])
    page.press(Keys.TAB)
    page.press(Keys.HOME)
    page.expect(page.hits, ["title"])
    page.press(Keys.END)
    page.press("/")
    page.press("harbour")
    page.expect(page.hits, ["boats"])
    for _ in range(20):
        if page.driver.switch_to.active_element.text != "More like this":
            page.press(Keys.TAB)
    page.press(Keys.ENTER)
    page.expect(lambda: page.texts(".example bdi"), ["Harbour"])
    assert page.driver.switch_to.active_element.get_attribute("id") == "results"


def test_every_view_fits_a_phone_and_follows_the_colour_scheme(page, server):
    page.emulate(width=340, height=700, scheme="dark")
    for view, selector in {"search": ".score", "topics": ".topic", "health": ".shards"}.items():
        page.visit(address(server, "markup", view=view, text="bold"))
        page.find(selector)
        assert page.script("return document.documentElement.scrollWidth") <= 340

    def brightness():
        return int(page.script("return getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]"))

    assert brightness() < 50
    page.emulate(scheme="light")
    assert brightness() > 200
