"""Runs the real program: one-off commands, and servers on loopback ports.

Tests get a `Sandbox` from the `akin` fixture (or `module_akin`, to share set-up within a file):

    def test_search(akin):
        akin.load("papers", corpus.papers(200), "--data", "db")
        assert akin.search("papers", "--like", "p00007", "--data", "db")["hits"]
        server = akin.serve("db")
        assert server.stub.Search(pb.SearchRequest(collection="papers", like=["p00007"])).hits

A sanitizer's report or a crash in any process fails the test. Servers' logs stay in the sandbox's folder.
"""

import atexit
import contextlib
import fcntl
import functools
import importlib
import json
import os
import pty
import random
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

import grpc

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("AKIN_BIN", ROOT / "build" / "akin")).resolve()
TEST_DATA = Path(os.environ.get("AKIN_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()

# Seconds. Long enough for a sanitized build on a busy machine; only a hang should ever reach it.
PATIENCE = 120

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL|SUMMARY): \w+Sanitizer|\.[ch]:\d+:\d+: runtime error: ")
CRASHES = {-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGBUS, -signal.SIGFPE, -signal.SIGILL}


def _generate_stubs():
    folder = tempfile.mkdtemp(prefix="akin-stubs-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    plugin = f"--plugin=protoc-gen-grpc_python={shutil.which('grpc_python_plugin')}"
    outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
    protos = sorted((ROOT / "proto" / "akin").rglob("*.proto"))
    subprocess.run(["protoc", "-I", ROOT / "proto", plugin, *outputs, *protos], check=True)
    sys.path.insert(0, folder)
    return Path(folder)


STUBS = _generate_stubs()


def generated(name):
    """A module generated from proto/akin/v1, such as "shard_pb2" or "shard_pb2_grpc"."""
    return importlib.import_module(f"akin.v1.{name}")


pb = generated("akin_pb2")
AkinStub = generated("akin_pb2_grpc").AkinServiceStub

CHANNEL_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
]

_port_claims = []


def free_port():
    """A loopback port that no other test takes, even while its server is down for a restart.

    It lies below the kernel's range for outgoing connections, and is claimed among test processes by holding an
    abstract socket named after it.
    """
    while True:
        port = random.SystemRandom().randrange(10000, 30000)
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0akin-test-port-{port}")
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _port_claims.append(claim)
        return port


def free_address():
    return f"127.0.0.1:{free_port()}"


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Polls until condition() is true, and returns its value."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)
    return value


def environment(extra=None):
    """This process's environment without AKIN_* variables, which the program would read as flags."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("AKIN_")}
    return clean | {name: str(value) for name, value in (extra or {}).items()}


@functools.cache
def sanitized():
    """Whether the program was built with AddressSanitizer or ThreadSanitizer."""
    return re.search(rb"__[at]san_init", BINARY.read_bytes()) is not None


def assert_sound(what, code, log):
    assert not SANITIZER_REPORT.search(log), f"a sanitizer reported on {what}:\n{log[-20000:]}"
    assert code not in CRASHES, f"{what} died of {signal.Signals(-code).name}:\n{log[-20000:]}"


def to_record(row):
    """A dict with an "id", as a Record message."""
    record = pb.Record(id=row["id"])
    for name, value in row.items():
        if name == "id":
            continue
        if isinstance(value, str):
            record.fields[name].text = value
        elif not isinstance(value, list):
            record.fields[name].number = value
        elif value and not isinstance(value[0], str):
            record.fields[name].numbers.values.extend(value)
        else:
            record.fields[name].texts.CopyFrom(pb.TextList(values=value))
    return record


def create_collection(stub, name, fields, **settings):
    """`fields` maps names to types."""
    collection = pb.Collection(name=name, fields=[pb.Field(name=n, type=t) for n, t in fields.items()], **settings)
    return stub.CreateCollection(pb.CreateCollectionRequest(collection=collection), timeout=PATIENCE)


def upsert(stub, name, rows):
    """Stores dicts, all of which must be accepted."""
    for start in range(0, len(rows), 1000):
        records = [to_record(row) for row in rows[start : start + 1000]]
        response = stub.Upsert(pb.UpsertRequest(collection=name, records=records), timeout=PATIENCE)
        assert not response.rejected, response.rejected


def field_flags(fields):
    """{"title": "english"} as ["--field", "title:english"]."""
    return [word for name, kind in fields.items() for word in ("--field", f"{name}:{kind}")]


def hit_ids(response):
    """The ids in a SearchResponse, be it a message or parsed JSON."""
    if isinstance(response, dict):
        return [hit["id"] for hit in response.get("hits", [])]
    return [hit.id for hit in response.hits]


class Result:
    """A finished command."""

    def __init__(self, completed):
        self.code = completed.returncode
        self.stdout_bytes = completed.stdout or b""
        self.stdout = self.stdout_bytes.decode(errors="replace")
        self.stderr = completed.stderr.decode(errors="replace")

    def json(self):
        return json.loads(self.stdout)

    def json_lines(self):
        return [json.loads(line) for line in self.stdout_bytes.splitlines()]


class Process:
    """A long-running process, which can be stopped and started again with the same arguments."""

    def __init__(self, command, folder, log_path, address=None, env=None):
        self.command = [str(word) for word in command]
        self.folder = folder
        self.log_path = log_path
        self.address = address
        self.env = env
        self.popen = None
        self._channel = None

    @property
    def pid(self):
        return self.popen.pid

    @property
    def running(self):
        return self.popen is not None and self.popen.poll() is None

    @property
    def log(self):
        """Its stdout and stderr, over all its starts."""
        return self.log_path.read_text(errors="replace")

    @property
    def flags(self):
        """What makes a client command call this server."""
        return ("--server", self.address)

    @property
    def channel(self):
        """A plaintext channel with the default size limits. A new one is made after each start."""
        if self._channel is None:
            self._channel = grpc.insecure_channel(self.address, CHANNEL_OPTIONS)
        return self._channel

    @property
    def stub(self):
        return AkinStub(self.channel)

    def listening(self):
        host, port = self.address.rsplit(":", 1)
        with contextlib.suppress(OSError), socket.create_connection((host, int(port)), timeout=5):
            return True
        return False

    def serving(self):
        """Whether the standard health check says SERVING."""
        with contextlib.suppress(grpc.RpcError):
            return self.channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=5) == b"\x08\x01"
        return False

    def wait_for(self, condition, what):
        """wait_until, but fails at once, with the log, if the process ends."""

        def holds():
            assert self.running, f"{self.command} exited with {self.popen.returncode} before {what}:\n{self.log}"
            return condition()

        return wait_until(holds, f"{what} (see {self.log_path})")

    def wait_ready(self):
        """Waits until it is healthy or, where it speaks TLS, until it listens."""
        self.wait_for(self.listening, "listening")
        if "--tls-cert" not in self.command and "AKIN_TLS_CERT" not in (self.env or {}):
            self.wait_for(self.serving, "being ready")
        return self

    def start(self, wait=True):
        assert not self.running
        self._forget_channel()
        with self.log_path.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=environment(self.env),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self.wait_ready() if wait and self.address else self

    def send(self, number):
        self.popen.send_signal(number)
        if number == signal.SIGSTOP and self.popen.returncode is None:
            # Its threads stop one by one, and may answer a call until the last has.
            os.waitid(os.P_PID, self.popen.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def wait(self):
        """Waits for it to end, and returns its exit code."""
        try:
            code = self.popen.wait(PATIENCE)
        finally:
            self.popen.kill()
            self._forget_channel()
        assert_sound(self.command, code, self.log)
        return code

    def stop(self):
        """SIGTERM. Returns the exit code."""
        self._forget_channel()  # an idle connection would hold up the shutdown
        self.send(signal.SIGTERM)
        self.send(signal.SIGCONT)
        return self.wait()

    def kill(self):
        self.send(signal.SIGKILL)
        self.wait()

    def restart(self):
        assert self.stop() == 0, self.log
        return self.start()

    def _forget_channel(self):
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()


class Sandbox:
    """A scratch folder, which is the working directory of the commands and servers run through it."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []

    def run(self, *args, code=0, stdin=b"", env=None, timeout=PATIENCE, prefix=(), **options):
        """Runs `akin ARGS` to its end, and checks the exit code unless `code` is None.

        `stdin` is text, bytes or an open file. `prefix` is a command to run it under; other options are Popen's.
        """
        command = [*map(str, prefix), BINARY, *(word if isinstance(word, bytes) else str(word) for word in args)]
        if isinstance(stdin, str | bytes):
            options["input"] = stdin.encode() if isinstance(stdin, str) else stdin
        else:
            options["stdin"] = stdin
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder} | options
        result = Result(subprocess.run(command, env=environment(env), timeout=timeout, check=False, **options))
        what = "akin " + " ".join(map(str, args))[:500]
        assert_sound(what, result.code, result.stderr)
        assert code in (None, result.code), f"{what} exited with {result.code}, not {code}:\n{result.stderr}"
        return result

    def run_on_terminal(self, *args, columns=80, env=None):
        """Runs `akin ARGS`, which must succeed, with a terminal for its output. Returns all that it wrote there."""
        ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        env = environment({"TERM": "xterm", "NO_COLOR": ""} | (env or {}))
        streams = {"stdin": subprocess.DEVNULL, "stdout": theirs, "stderr": theirs}
        written = b""
        with subprocess.Popen([BINARY, *map(str, args)], cwd=self.folder, env=env, **streams) as process:
            os.close(theirs)
            with contextlib.suppress(OSError):  # how Linux says that the other side has closed
                while chunk := os.read(ours, 65536):
                    written += chunk
            os.close(ours)
        text = written.decode().replace("\r\n", "\n")
        assert_sound(args, process.returncode, text)
        assert process.returncode == 0, text
        return text

    def write(self, name, content):
        """Writes text, bytes, or dicts as JSON Lines, and returns the path."""
        if not isinstance(content, str | bytes):
            content = "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in content)
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, collection, rows, *flags, **options):
        """`akin load` of dicts. The flags say where to: "--data", "db" or *server.flags."""
        return self.run("load", collection, self.write(f"{collection}.jsonl", rows), *flags, **options)

    def search(self, collection, *flags):
        """`akin search --json`, parsed. "hits" is always there."""
        return {"hits": []} | self.run("search", collection, "--json", *flags).json()

    def search_many(self, collection, queries, *flags):
        """`akin search --queries`, from dicts to dicts: far quicker than a command for each."""
        lines = "".join(json.dumps(query) + "\n" for query in queries)
        result = self.run("search", collection, "--queries", "-", *flags, stdin=lines)
        return [{"hits": []} | response for response in result.json_lines()]

    def spawn(self, command, name, address=None, env=None, wait=True):
        """Starts any program, to be ended with the sandbox. With an address, waits until it is ready."""
        log_path = self.folder / f"{len(self.processes)}-{name}.log"
        process = Process(command, self.folder, log_path, address, env)
        self.processes.append(process)
        return process.start(wait)

    def server(self, role, *flags, address=None, http=False, env=None, wait=True, prefix=()):
        """Starts `akin ROLE --listen ADDRESS FLAGS`. With http, the result's `http` is that listener's HOST:PORT."""
        address = address or free_address()
        http_address = free_address() if http else None
        command = [*prefix, BINARY, role, "--listen", address, *(("--http", http_address) if http else ()), *flags]
        process = self.spawn(command, role, address, env, wait)
        process.http = http_address
        return process

    def serve(self, data="db", *flags, **options):
        # Always on a port of its own: tests run side by side, and would meet on a default one.
        return self.server("serve", "--data", data, *flags, **({"http": True} | options))

    def shard(self, data, *flags, **options):
        return self.server("shard", "--data", data, *flags, **options)

    def coordinator(self, shards, *flags, data="coordinator", **options):
        """A coordinator over a fixed list of shards."""
        listed = [word for shard in shards for word in ("--shard", shard.address)]
        return self.server("coordinator", "--data", data, *listed, *flags, **options)

    def cluster(self, count, *flags, **options):
        """Starts shards and a coordinator, which gets the flags. Returns (coordinator, shards)."""
        shards = [self.shard(f"shard{i}", wait=False) for i in range(count)]
        for shard in shards:
            shard.wait_ready()
        return self.coordinator(shards, *flags, **options), shards

    def close(self):
        """Stops every process, the newest first, and fails if one crashed or a sanitizer reported."""
        with contextlib.ExitStack() as stack:
            for process in self.processes:
                if process.popen:
                    stack.callback(process.stop)
