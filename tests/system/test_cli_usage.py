"""What holds for every command: help, exit codes, variables, and where the data is."""

import re
import shutil
import signal
import socket
import subprocess

import pytest

import corpus
import harness

pytestmark = pytest.mark.core


@pytest.fixture(scope="module")
def loaded(module_akin):
    module_akin.load("papers", corpus.papers(60), "--data", "db")
    return module_akin


@pytest.fixture(scope="module")
def helps(module_akin):
    """Each command's --help, by name."""
    names = re.findall(r"^  ([a-z]+) {2,}\w", module_akin.run("--help").stdout, re.MULTILINE)
    assert {"serve", "shard", "coordinator", "load", "search", "get", "delete", "export", "status"} <= set(names)
    return {name: module_akin.run(name, "--help").stdout for name in names}


def flags_in(help_text):
    return set(re.findall(r"^  (?:-\w, )?(--?[a-z][a-z-]*)", help_text, re.MULTILINE))


def test_version(akin):
    assert re.fullmatch(r"akin \d+\.\d+\.\d+\n", akin.run("--version").stdout)


def test_help_is_the_same_however_asked(akin, helps):
    assert akin.run("help", "search").stdout == akin.run("search", "papers", "-h").stdout == helps["search"]
    for name, text in helps.items():
        assert text.startswith(f"Usage: akin {name}")
        assert max(map(len, text.splitlines())) <= 120, name


def test_the_manual_page_renders_and_has_every_flag(akin, helps):
    page = akin.write("akin.1", akin.run("help", "--man").stdout)
    shown = subprocess.run(
        ["man", "--warnings", "-l", page], capture_output=True, text=True, check=True, env={"MANWIDTH": "120"}
    )
    assert shown.stderr == ""
    for name, text in helps.items():
        assert f"akin {name}" in shown.stdout
        assert [flag for flag in flags_in(text) if flag not in shown.stdout] == []


def test_the_docs_name_every_command_and_only_real_flags(helps):
    page = (harness.ROOT / "docs" / "cli.md").read_text()
    assert [name for name in helps if f"`{name}`" not in page] == []
    real = {"--help", "--version", "--flag"}.union(*map(flags_in, helps.values()))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", page)) <= real
    assert [flag for flag in flags_in(helps["search"]) if flag not in page] == []


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["sea"], ["search"]),
        (["search", "papers", "--unl"], ["--unlike"]),
        (["search", "--mode", ""], ["auto", "clusters", "exact"]),
        (["search", "--mode", "=", "e"], ["exact"]),
        (["search", "--filter", ""], []),
        (["search", "--queries", "som"], ["some.jsonl"]),
        (["load", "papers", "som"], ["some.jsonl"]),
    ],
)
def test_bash_completion(akin, words, expected):
    akin.write("some.jsonl", "")
    ask = 'COMP_WORDS=(akin "$@"); COMP_CWORD=$#; _akin; echo "${COMPREPLY[@]}"'
    script = akin.run("completion", "bash").stdout + ask
    answer = subprocess.run(["bash", "-c", script, "-", *words], cwd=akin.folder, capture_output=True, check=True)
    assert answer.stdout.decode().split() == expected


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([], "give a command"),
        (["serach", "papers"], 'did you mean "search"'),
        (["import", "papers"], 'did you mean "load"'),
        (["--data", "db", "status"], "the command comes first"),
        (["search"], "COLLECTION is missing"),
        (["search", "papers"], "give a query"),
        (["search", "papers", "graph", "cuts"], "put quotes"),
        (["search", "papers", "x", "--weigths", "title=1"], "did you mean --weights"),
        (["search", "papers", "x", "-w", "title=nan"], 'title is "nan"'),
        (["search", "papers", "x", "-w", "title=-1"], "at least 0"),
        (["search", "papers", "x", "-w", "title=0"], "all weights are 0"),
        (["search", "papers", "x", "-k", "1001"], "1 to 1000"),
        (["search", "papers", "x", "--recall", "0"], "above 0"),
        (["search", "papers", "x", "--mode", "fast"], "auto|clusters|exact"),
        (["search", "papers", "--in", "title"], "FIELD=TEXT"),
        (["search", "papers", b"caf\xe9"], "UTF-8"),
        (["search", "papers", "x", "--server", "unused"], "not both"),
        (["get", "papers"], "ID is missing"),
        (["analyze"], "TEXT is missing"),
        (["analyze", "x", "--type", "klingon"], "english"),
        (["create", "papers"], "--field is required"),
        (["create", "papers", "--field", "title"], "NAME:TYPE"),
        (["create", "papers", "--field", "title:klingon"], "klingon"),
        (["update", "papers"], "give a change"),
    ],
)
def test_wrong_usage_exits_2_and_makes_no_folder(akin, args, message):
    result = akin.run(*args, *(["--data", "db"] if args else []), code=2)
    assert message in result.stderr
    assert "--help" in result.stderr
    assert result.stdout == ""
    assert list(akin.folder.iterdir()) == []


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["search", "nosuch", "x"], ["nosuch"]),
        (["search", "nosuch", "x", "--json"], ["nosuch"]),
        (["search", "papers", "--like", "nosuch"], ["nosuch"]),
        (["search", "papers", "x", "-w", "titel=1"], ["titel", "title", "abstract"]),
        (["search", "papers", "--in", "titel=x"], ["titel", "title"]),
        (["search", "papers", "x", "--show", "titel"], ["titel"]),
        (["search", "papers", "x", "--filter", "year >= AND"], ["column"]),
        (["search", "papers", *["--like=p00001"] * 101], ["100"]),
        (["search", "papers", "--queries", "nosuch.jsonl"], ["nosuch.jsonl"]),
        (["get", "papers", "x" * 513], ["512"]),
        (["get", "nosuch", "p00001"], ["nosuch"]),
        (["delete", "nosuch", "p00001"], ["nosuch"]),
        (["rebuild", "nosuch"], ["nosuch"]),
        (["topics", "nosuch"], ["nosuch"]),
        (["status", "nosuch"], ["nosuch"]),
        (["drop", "nosuch"], ["nosuch"]),
        (["create", "papers", "--field", "title:english"], ["papers", "exists"]),
        (["update", "papers", "--field", "title:tag"], ["title"]),
    ],
)
def test_a_failure_exits_1_and_names_its_cause(loaded, args, words):
    result = loaded.run(*args, "--data", "db", code=1)
    assert [word for word in words if word not in result.stderr] == [], result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("args", [["search", "papers", "x"], ["status"], ["delete", "papers", "a"], ["drop", "papers"]])
def test_only_commands_that_create_data_make_a_folder(akin, args):
    assert "typo" in akin.run(*args, "--data", "typo", code=1).stderr
    assert list(akin.folder.iterdir()) == []


def test_a_foreign_folder_is_left_alone(akin):
    (akin.folder / "thesis").mkdir()
    chapter = akin.write("thesis/chapter.tex", "precious")
    assert "thesis" in akin.run("create", "papers", "--field", "title:english", "--data", "thesis", code=1).stderr
    assert list(chapter.parent.iterdir()) == [chapter]
    assert chapter.read_text() == "precious"


def test_a_folder_in_use_is_refused_and_unharmed(akin, loaded):
    shutil.copytree(loaded.folder / "db", akin.folder / "db")
    server = akin.serve("db")
    assert "locked" in akin.run("drop", "papers", "--data", "db", code=1).stderr
    assert akin.search("papers", "--like", "p00001", *server.flags)["hits"]


def test_a_port_in_use_is_named(akin):
    with socket.create_server(("127.0.0.1", harness.free_port())) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert address in akin.run("serve", "--data", "db", "--listen", address, "--http", "off", code=1).stderr


def test_a_missing_server_is_named(akin):
    address = harness.free_address()
    assert address in akin.run("status", "--server", address, code=1).stderr


def test_timeout_ends_a_call_to_a_frozen_server(akin):
    server = akin.serve()
    server.send(signal.SIGSTOP)
    assert "--timeout" in akin.run("status", "--timeout", "200ms", *server.flags, code=1).stderr


def test_a_flag_beats_a_variable(loaded):
    nowhere = harness.free_address()
    query = ("search", "papers", "--like", "p00001", "--json")
    assert len(loaded.run(*query, env={"AKIN_DATA": "db", "AKIN_K": 2}).json()["hits"]) == 2
    assert len(loaded.run(*query, "--data", "db", "-k3", env={"AKIN_SERVER": nowhere, "AKIN_K": 2}).json()["hits"]) == 3
    assert nowhere in loaded.run(*query, "--server", nowhere, env={"AKIN_DATA": "db"}, code=1).stderr
    assert "both set" in loaded.run(*query, env={"AKIN_DATA": "db", "AKIN_SERVER": nowhere}, code=2).stderr


@pytest.mark.parametrize("args", [["--version"], ["search", "papers", "--like", "p00001", "--data", "db"]])
def test_output_that_is_lost_is_a_failure(loaded, args):
    with open("/dev/full", "wb") as full:
        assert "No space left" in loaded.run(*args, stdout=full, code=1).stderr
    closing = ("sh", "-c", 'exec "$@" >&-', "-")
    assert "standard output" in loaded.run(*args, prefix=closing, code=1).stderr
