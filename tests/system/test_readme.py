"""Runs the commands in README.md, in order, and deploy/quickstart.sh on files of other kinds.

An `sh` block holds commands. A `console` block holds `$ command` lines, each followed by what it really prints, but
for time and records scored. A server's command ends with `&`. Loopback ports are moved to free ones.
"""

import collections
import re
import shutil
import subprocess

import pytest

import harness

# These are what runs this test.
OUTER_COMMANDS = {"tests/run.sh", ".ci/run"}
COSTS = re.compile(r'\d[\d.]* m?s\b|[\d,]+ records? scored|"(tookMs|recordsScored)": ?[\d."e+-]+')


@pytest.fixture
def checkout(akin):
    """A sandbox that looks like a clone, except that building only puts the program under test in place."""
    for folder in ("deploy", "examples", "proto"):
        shutil.copytree(harness.ROOT / folder, akin.folder / folder)
    akin.write("deploy/build.sh", f"#!/bin/sh\nmkdir -p build && ln -sf '{harness.BINARY}' build/akin\n")
    return akin


def shell(checkout, command, env=None, code=0):
    """What the command prints, on stdout and stderr together."""
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", command],
        cwd=checkout.folder,
        env=harness.environment(env),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=harness.PATIENCE,
        check=False,
    )
    harness.assert_sound(command, done.returncode, done.stdout)
    assert done.returncode == code, f"{command}\n{done.stdout}"
    return done.stdout


def commands(markdown):
    """Each command, with the output shown for it or None."""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", markdown, re.MULTILINE | re.DOTALL):
        assert language in ("sh", "console", "text", "json"), f"say whether this block holds commands:\n{block}"
        joined = block.replace("\\\n", "")
        if language == "sh":
            lines = (re.sub(r"(^|\s+)#.*", "", line) for line in joined.splitlines())
            yield from ((line, None) for line in lines if line)
        elif language == "console":
            for part in re.split(r"^\$ ", joined, flags=re.MULTILINE)[1:]:
                command, _, shown = part.partition("\n")
                yield command, shown


def test_every_command_in_the_readme(checkout):
    addresses = collections.defaultdict(harness.free_address)
    defaults = {"AKIN_SERVER": addresses["7700"], "AKIN_LISTEN": addresses["7700"]}
    found = list(commands((harness.ROOT / "README.md").read_text()))
    assert any(shown for _, shown in found)

    for written, shown in found:
        command = re.sub(r"(?:127\.0\.0\.1|localhost):(\d+)", lambda match: addresses[match[1]], written)
        if command in OUTER_COMMANDS:
            assert (harness.ROOT / command).stat().st_mode & 0o100
        elif command.endswith("&"):
            listen = re.search(r"--listen (\S+)", command)
            env = defaults | ({"AKIN_HTTP": addresses["7780"]} if " serve " in command else {})
            address = listen[1] if listen else addresses["7700"]
            checkout.spawn(["bash", "-c", "exec " + command[:-1]], "server", address, env)
        else:
            printed = shell(checkout, command, defaults)
            if shown is not None:
                assert COSTS.sub("", printed).strip() == COSTS.sub("", shown).strip(), written


def tables(printed):
    """The ids in each table of hits."""
    return [re.findall(r"^ ?\d+ +\d\.\d{3}  (\S+)", part, re.MULTILINE) for part in printed.split("#  score")[1:]]


def test_quickstart_shows_what_weights_do_and_can_run_again(checkout):
    shell(checkout, "deploy/quickstart.sh")
    printed = shell(checkout, "cd examples && ../deploy/quickstart.sh", {"AKIN_JSON": "true"})
    by_summary, by_authors, by_clusters = tables(printed)
    assert by_summary[0] == "ongaro2014"
    assert set(by_clusters) & set(by_summary)
    assert by_authors[0].startswith("lamport")
    assert "written by a language model" in printed

    suggested = re.findall(r"^  (\S+ search .*)", printed.split("Try next")[1], re.MULTILINE)
    assert suggested
    for command in suggested:
        assert tables(shell(checkout, f"cd examples && {command}"))[0]


@pytest.mark.parametrize(
    ("name", "content", "searches"),
    [
        (
            "my films (2024).csv",
            'id,Film title,Plot\n"a ""$(x)\\n é",Red river,Cattle cross a river\nb,Red desert,A river of smoke\n',
            3,
        ),
        ("notes.jsonl", '{"id":"-1","note":"buy some green tea"}\n{"id":"-2","note":"brew the green tea"}\n', 2),
    ],
    ids=["odd names", "one text field"],
)
def test_quickstart_on_a_file_of_ones_own(checkout, name, content, searches):
    checkout.write(name, content)
    found = tables(shell(checkout, f"deploy/quickstart.sh '{name}'"))
    assert [len(ids) for ids in found] == [1] * searches


def test_quickstart_names_a_missing_file_before_building(checkout):
    assert "nosuch.csv" in shell(checkout, "deploy/quickstart.sh nosuch.csv", code=1)
    assert not (checkout.folder / "build").exists()
