"""Tokens and TLS, on every method and every hop."""

import secrets
import subprocess
from types import SimpleNamespace

import grpc
import pytest
from grpc import StatusCode

from harness import AkinStub, free_address, generated, hit_ids, pb
from network import Authority, fetch, reflect, status_of

pytestmark = pytest.mark.core

PUBLIC = pb.DESCRIPTOR.services_by_name["AkinService"]
# A method that is not listed counts as writing, so a new one must be placed on purpose.
READING = {
    "DescribeCollection",
    "ListCollections",
    "Get",
    "Export",
    "Search",
    "BatchSearch",
    "Analyze",
    "ListTopics",
    "Status",
}
REFUSED = {StatusCode.UNAUTHENTICATED, StatusCode.PERMISSION_DENIED}

TOKENS = {name: secrets.token_urlsafe(24) for name in ("read", "write", "next-write", "cluster")}
WRONG = ["", "wrong", TOKENS["write"][:-1], TOKENS["write"] + "x", TOKENS["write"].swapcase()]


def bearer(token):
    return [("authorization", f"Bearer {token}")]


@pytest.fixture(scope="module")
def secure(module_akin):
    """A coordinator and a shard with mutual TLS and all three tokens, logging all that they can."""
    akin = module_akin
    ours, theirs = Authority(akin.folder, "akin"), Authority(akin.folder, "stranger")
    read, cluster = (akin.write(name, TOKENS[name] + "\n") for name in ("read", "cluster"))
    write = akin.write("write", f"{TOKENS['write']}\r\n\n{TOKENS['next-write']}")
    common = [*ours.identity, "--tls-client-ca", ours.ca, "--cluster-token-file", cluster, "--read-token-file", read]
    common += ["--log-level", "debug", "--slow-query", "0.000001"]
    shard = akin.shard("shard", *common, http=True)
    front = akin.coordinator([shard], *common, "--write-token-file", write, "--tls-ca", ours.ca, http=True)
    for server in (shard, front):
        server.wait_for(lambda at=server: "HTTP on" in at.log, "listening")
        server.wait_for(lambda at=server: fetch(at.http, "GET", "/readyz", tls=ours.context()).status == 200, "ready")
    client = [*front.flags, "--tls-ca", ours.ca, *ours.identity]
    yield SimpleNamespace(
        ours=ours, theirs=theirs, shard=shard, front=front, client=client, read=read, write=write, cluster=cluster
    )
    for server in (shard, front):
        assert not [name for name, token in TOKENS.items() if token[:-1] in server.log]


def methods_of(channel, service):
    return {method.name: channel.unary_unary(f"/{service.full_name}/{method.name}") for method in service.methods}


def test_every_public_method_checks_the_token(secure):
    with secure.ours.channel(secure.front.address, secure.ours) as channel:
        methods = methods_of(channel, PUBLIC)
        assert methods.keys() > READING
        for name, method in methods.items():
            for metadata in [None, [("authorization", TOKENS["write"])], *map(bearer, [*WRONG, TOKENS["cluster"]])]:
                assert status_of(method, b"", metadata=metadata) == StatusCode.UNAUTHENTICATED, (name, metadata)
            as_reader = status_of(method, b"", metadata=bearer(TOKENS["read"]))
            assert as_reader not in REFUSED if name in READING else as_reader == StatusCode.PERMISSION_DENIED, name
            for token in ("write", "next-write"):
                assert status_of(method, b"", metadata=bearer(TOKENS[token])) not in REFUSED, name


def test_every_shard_method_needs_the_cluster_token(secure):
    with secure.ours.channel(secure.shard.address, secure.ours) as channel:
        for name, method in methods_of(
            channel, generated("shard_pb2").DESCRIPTOR.services_by_name["ShardService"]
        ).items():
            for metadata in [None, *map(bearer, [*WRONG, TOKENS["write"]])]:
                assert status_of(method, b"", metadata=metadata) == StatusCode.UNAUTHENTICATED, (name, metadata)
            assert status_of(method, b"", metadata=bearer(TOKENS["read"])) == StatusCode.PERMISSION_DENIED, name
            # Malformed on purpose: it gets past the token, and can change nothing.
            assert status_of(method, b"\xff", metadata=bearer(TOKENS["cluster"])) == StatusCode.INVALID_ARGUMENT, name


def test_reflection_needs_a_token_and_health_does_not(secure):
    with secure.ours.channel(secure.front.address, secure.ours) as channel:
        assert channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"
        assert reflect(channel, {"list_services": ""}, metadata=bearer(TOKENS["read"]))
        for version in ("v1", "v1alpha"):
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                reflect(channel, {"list_services": ""}, version=version)


def test_grpc_needs_a_trusted_certificate(secure):
    for server in (secure.front, secure.shard):
        channels = [secure.ours.channel(server.address, caller) for caller in (None, secure.theirs)]
        for channel in [*channels, server.channel]:
            status = status_of(AkinStub(channel).Status, pb.StatusRequest(), metadata=bearer(TOKENS["write"]))
            assert status == StatusCode.UNAVAILABLE


def test_the_command_line_works_through_both_hops(akin, secure):
    rows = [{"id": "a", "title": "graph cuts"}, {"id": "b", "title": "protein folding"}]
    assert "write token" in akin.load("c", rows, *secure.client, "--token-file", secure.read, code=1).stderr
    akin.load("c", rows, *secure.client, "--token-file", secure.write)
    as_reader = [*secure.client, "--token-file", secure.read]
    assert hit_ids(akin.search("c", "graph", *as_reader, "--tls-server-name", "akin.test")) == ["a"]
    assert "--token-file" in akin.run("search", "c", "graph", *secure.client, code=1).stderr
    for distrust in (["--tls-server-name", "other.test"], ["--tls-ca", secure.theirs.ca]):
        assert "certificate" in akin.run("search", "c", "graph", *as_reader, *distrust, code=1).stderr


@pytest.mark.parametrize("lacking", ["token", "certificate"])
def test_a_shard_refuses_a_coordinator_from_outside(akin, secure, lacking):
    caller = secure.theirs if lacking == "certificate" else secure.ours
    token = akin.write("wrong", "wrong") if lacking == "token" else secure.cluster
    flags = ["--tls-ca", secure.ours.ca, "--cluster-cert", caller.cert, "--cluster-key", caller.key]
    outsider = akin.coordinator([secure.shard], *flags, "--cluster-token-file", token)
    (member,) = outsider.stub.Status(pb.StatusRequest()).groups[0].members
    assert not member.ready and ("token" if lacking == "token" else "cannot") in member.problem


def test_http_checks_the_same_tokens_and_certificates(secure):
    def status(verb, path, token=None, caller=secure.ours, server=secure.front):
        headers = dict(bearer(TOKENS.get(token, token))) if token else {}
        return fetch(server.http, verb, path, headers=headers, tls=secure.ours.context(caller)).status

    for path in ("/v1/status", "/metrics"):
        assert [status("GET", path, token) for token in (None, "wrong", "read", "write")] == [401, 401, 200, 200]
        assert [status("GET", path, "write", caller) for caller in (None, secure.theirs)] == [401, 401]
    assert [status("DELETE", "/v1/collections/none", token) for token in (None, "read", "write")] == [401, 403, 404]
    assert [status("GET", path, caller=None) for path in ("/healthz", "/readyz", "/")] == [200] * 3
    assert [status("GET", "/metrics", token, server=secure.shard) for token in (None, "read")] == [401, 200]
    assert [status("GET", path, "cluster", server=secure.shard) for path in ("/", "/v1/status")] == [404, 404]
    with pytest.raises(OSError):
        fetch(secure.front.http, "GET", "/healthz")


# In a network namespace of its own, 0.0.0.0 is open to nobody.
ISOLATED = ("unshare", "--map-root-user", "--net")


@pytest.fixture(scope="module")
def isolation():
    if subprocess.run([*ISOLATED, "true"], check=False, capture_output=True).returncode:
        pytest.skip("cannot make a network namespace")


@pytest.mark.usefixtures("isolation")
def test_beyond_loopback_a_server_needs_tls_and_a_token(akin, secure):
    tls, token = secure.ours.identity, ("--write-token-file", secure.write)
    everywhere = ("--listen", "0.0.0.0:7700")
    for command in (
        ["serve", *everywhere],
        ["serve", *everywhere, *tls],
        ["serve", *everywhere, *token],
        ["serve", "--http", "[::]:7780"],
        ["shard", *everywhere, *tls, *token],
        ["coordinator", *everywhere, *tls, "--shard", "127.0.0.1:1", "--cluster-token-file", secure.cluster],
    ):
        assert "--insecure" in akin.run(*command, "--data", "db", code=2, prefix=ISOLATED).stderr
    for flags in (["--insecure"], [*tls, *token]):
        server = akin.serve(
            "db", *flags, "--http", "off", address=everywhere[1], http=False, prefix=ISOLATED, wait=False
        )
        server.wait_for(lambda at=server: "started" in at.log, "starting")
        assert ("insecure:" in server.log) == (flags == ["--insecure"])
        assert server.stop() == 0


def test_bad_secrets_are_named_at_the_start(akin, secure):
    def complaint(*flags, code=1):
        return akin.run("serve", "--data", "db", "--listen", free_address(), "--http", "off", *flags, code=code).stderr

    assert "--tls-key" in complaint("--tls-cert", secure.ours.cert, code=2)
    assert secure.theirs.key in complaint("--tls-cert", secure.ours.cert, "--tls-key", secure.theirs.key)
    assert "no certificate" in complaint(*secure.ours.identity, "--tls-client-ca", secure.read)
    assert "cannot read missing" in complaint("--read-token-file", "missing")
    assert "holds no token" in complaint("--read-token-file", akin.write("blank", " \n"))
    spaced = complaint("--write-token-file", akin.write("spaced", "\nopen sesame"))
    assert "spaced:2" in spaced and "sesame" not in spaced
