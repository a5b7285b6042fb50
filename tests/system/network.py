"""What the tests of gRPC, HTTP and security share: an HTTP client, certificates, and gRPC's standard services."""

import http.client
import importlib.util
import json
import re
import ssl
import subprocess
from dataclasses import dataclass
from pathlib import Path

import grpc
import pytest

from harness import CHANNEL_OPTIONS, PATIENCE, STUBS

GRPC_PROTO = "/usr/share/grpc-proto"


def _standard_messages(path):
    """Loaded by file name: the generated package is called grpc, like the library."""
    subprocess.run(["protoc", "-I", GRPC_PROTO, f"--python_out={STUBS / 'standard'}", f"{path}.proto"], check=True)
    spec = importlib.util.spec_from_file_location(path.replace("/", "_"), STUBS / "standard" / f"{path}_pb2.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


(STUBS / "standard").mkdir(exist_ok=True)
health = _standard_messages("grpc/health/v1/health")
reflection = _standard_messages("grpc/reflection/v1/reflection")


def reflect(channel, *questions, version="v1", **options):
    """Asks the reflection service each question, a dict, on one stream."""
    stream = channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
        reflection.ServerReflectionRequest.SerializeToString,
        reflection.ServerReflectionResponse.FromString,
    )
    requests = (reflection.ServerReflectionRequest(**question) for question in questions)
    return list(stream(requests, timeout=PATIENCE, **options))


def refusal(call, *args, **options):
    """The error of a gRPC call that must fail."""
    with pytest.raises(grpc.RpcError) as caught:
        call(*args, **({"timeout": PATIENCE} | options))
    return caught.value


def status_of(call, *args, **options):
    try:
        call(*args, timeout=PATIENCE, **options)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def error(self):
        return self.json["error"]


def fetch(address, verb, path, body=None, headers=None, tls=None):
    """One HTTP request. A dict is sent as JSON; `tls` is an SSLContext."""
    if tls:
        connection = http.client.HTTPSConnection(address, timeout=PATIENCE, context=tls)
    else:
        connection = http.client.HTTPConnection(address, timeout=PATIENCE)
    try:
        connection.request(verb, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())
    finally:
        connection.close()


def metric(text, name, **labels):
    """The sum of a metric's samples that have these labels; None if there is none."""
    wanted = [f'{label}="{value}"' for label, value in labels.items()]
    samples = re.findall(rf"^{name}(\{{.*\}})? (\S+)$", text, re.MULTILINE)
    values = [float(value) for found, value in samples if all(pair in found for pair in wanted)]
    return sum(values) if values else None


class Authority:
    """A throwaway certificate authority, with one certificate that serves both sides on loopback."""

    def __init__(self, folder, name):
        self.ca, self.cert, self.key = (str(folder / f"{name}-{part}.pem") for part in ("ca", "cert", "key"))
        ca_key = str(folder / f"{name}-ca-key.pem")
        self._make(self.ca, ca_key, f"/CN={name} authority")
        signed = ["-CA", self.ca, "-CAkey", ca_key, "-addext", "basicConstraints=CA:FALSE"]
        names = ["-addext", f"subjectAltName=IP:127.0.0.1,DNS:{name}.test"]
        self._make(self.cert, self.key, f"/CN={name}", *signed, *names)

    @staticmethod
    def _make(cert, key, subject, *more):
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key]
        command = ["openssl", "req", "-x509", "-days", "2", "-subj", subject, "-out", cert, *new_key, *more]
        subprocess.run(command, check=True, capture_output=True)

    @property
    def identity(self):
        return ("--tls-cert", self.cert, "--tls-key", self.key)

    def channel(self, address, caller=None):
        """Trusts this authority, and shows the certificate of `caller`, an Authority."""
        paths = [self.ca, caller.key, caller.cert] if caller else [self.ca]
        pems = [Path(path).read_bytes() for path in paths]
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(*pems), CHANNEL_OPTIONS)

    def context(self, caller=None):
        """The same for HTTPS."""
        context = ssl.create_default_context(cafile=self.ca)
        if caller:
            context.load_cert_chain(caller.cert, caller.key)
        return context
