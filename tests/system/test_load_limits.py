"""Input past each limit is refused within a cap on memory and CPU time, and memory does not grow with a file."""

import gzip
import itertools
import lzma
import subprocess
import threading
from contextlib import suppress

import pytest

import harness

pytestmark = pytest.mark.skipif(harness.sanitized(), reason="a sanitizer needs more memory than the cap")

CAPS = ["prlimit", f"--data={256 << 20}", "--cpu=20"]


def feed(chunks, *flags, prefix=CAPS):
    """A dry run on what may be an endless input. Returns the exit code and all the output."""
    command = [*prefix, harness.BINARY, "load", "c", "-", "--dry-run", *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=harness.environment(), bufsize=0, **pipes) as process:

        def write():
            with suppress(BrokenPipeError), process.stdin:
                for chunk in chunks:
                    process.stdin.write(chunk)

        writer = threading.Thread(target=write)
        writer.start()
        output = process.stdout.read().decode(errors="replace")
        writer.join()
    return process.returncode, output


def endless(head, unit):
    return itertools.chain([head], itertools.repeat(unit * (65536 // len(unit))))


def laughs():
    macros = "".join(f"@string{{m{i + 1} = m{i} # m{i} # m{i} # m{i}}}\n" for i in range(30))
    return f"@string{{m0 = {{ha}}}}\n{macros}@book{{k, title = m30}}".encode()


ROW = b'{"id":"a","title":"' + b"x" * 2000 + b'"}\n'
HOSTILE = {
    "endless-json-line": (lambda: endless(b'{"id":"a","title":"', b"x"), "longer than 8 MiB"),
    "endless-array-item": (lambda: endless(b'[{"id":"a","n":[', b"1,\n"), "within 8 MiB"),
    "endless-first-line": (lambda: endless(b"", b"x"), "longer than"),
    "endless-csv-cell": (lambda: endless(b"id,title\na,", b"x"), "longer than 8 MiB"),
    "endless-csv-quote": (lambda: endless(b'id,title\na,"', b"x\n"), "quote is never closed"),
    "endless-csv-row": (lambda: endless(b"id,title\na,", b"x,"), "longer than 8 MiB"),
    "endless-bibtex-value": (lambda: endless(b"@book{k, title={", b"x\n"), "within 8 MiB"),
    "endless-ris-record": (lambda: endless(b"TY  - JOUR\n", b"AU  - x\n"), "within 8 MiB"),
    "endless-blank-lines": (lambda: endless(ROW, b"\n"), "no record starts"),
    "endless-zeros": (lambda: endless(b"", b"\0"), "longer than"),
    "deep-json": (lambda: [b'{"id":"a","x":' + b"[" * 1_000_000], "nested more than"),
    "deep-bibtex": (lambda: [b"@book{k, title=" + b"{" * 1_000_000], "nested more than"),
    "many-keys": (lambda: [b'{"id":"a"' + b"".join(b',"%d":1' % i for i in range(5000)) + b"}"], "more than 4096"),
    "many-authors": (lambda: [b'title,authors\nx,"' + b"a," * 3_000_000 + b'"'], "1 MiB"),
    "many-ris-authors": (lambda: [b"TY  - JOUR\nAU  - " + b"a\n" * 3_000_000 + b"ER  - \n"], "more than 50000"),
    "many-mixed-items": (lambda: [b'{"title":"x","authors":[null' + b",1" * 3_000_000 + b"]}"], "1 MiB"),
    "large-record": (lambda: [b'{"id":"a","title":"' + b"x" * 2**20 + b'"}'], "1 MiB"),
    "macro-expansion": (lambda: [laughs()], "longer than 16 KiB"),
    "gzip-expansion": (lambda: itertools.repeat(gzip.compress(ROW * 4000)), "expands more than"),
    "xz-expansion": (lambda: itertools.repeat(lzma.compress(ROW * 4000, preset=0)), "expands more than"),
    # A frame that asks for a window of 2 GiB.
    "zstd-window": (lambda: [b"\x28\xb5\x2f\xfd\x00\xa8" + bytes(20)], "too much memory"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_input_past_a_limit_is_refused(name):
    chunks, message = HOSTILE[name]
    code, output = feed(chunks())
    assert code == 1 and message in output, output[-1000:]


def test_skip_bad_passes_an_overlong_line_but_not_an_endless_one():
    code, output = feed([ROW, b'{"id":"' + b"x" * 20_000_000 + b'"}\n', ROW], "--skip-bad")
    assert code == 0 and "input:2: skipped" in output and "Would load 2 records" in output
    code, output = feed(endless(b'{"id":"', b"x"), "--skip-bad")
    assert code == 1 and "longer than 256 MiB" in output


def peak_kilobytes(megabytes):
    item = b'{"id":"%d","title":"' + b"word " * 200 + b'"},'
    items = (b"".join(item % (i * 1000 + j) for j in range(1000)) for i in range(megabytes))
    code, output = feed(itertools.chain([b"["], items, [b"]"]), prefix=["/usr/bin/time", "--format=%M"])
    assert code == 0 and f"Would load {megabytes},000 records" in output
    return int(output.split()[-1])


def test_memory_does_not_grow_with_a_file_on_one_line():
    assert peak_kilobytes(300) < peak_kilobytes(50) + 8192
