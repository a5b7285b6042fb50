"""`cmake --install` and the Debian package. tests/clean-root.sh goes further, and installs it on a bare system."""

import re
import shlex
import shutil
import subprocess

import pytest

import harness

BUILD = harness.BINARY.parent

pytestmark = pytest.mark.skipif(not (BUILD / "CPackConfig.cmake").exists(), reason="AKIN_BIN is not in a build folder")


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    (path,) = folder.glob("akin_*.deb")
    return path


@pytest.fixture(scope="module")
def unpacked(deb):
    root = deb.parent / "root"
    output("dpkg-deb", "--extract", deb, root)
    return root


def assert_usable(prefix, scratch):
    for name in ("share/man/man1/akin.1.gz", "share/bash-completion/completions/akin"):
        assert (prefix / name).stat().st_size > 1000
    protos = prefix / "share/akin/proto"
    output("protoc", "-I", protos, "--python_out", scratch, protos / "akin/v1/akin.proto")
    options = {"cwd": scratch, "env": harness.environment({"AKIN_DATA": "db"})}
    output(prefix / "bin/akin", "load", "papers", prefix / "share/akin/sample/papers.jsonl", **options)
    assert "lamport1998" in output(prefix / "bin/akin", "search", "papers", "paxos", **options)


def test_cmake_install_stays_within_its_prefix(tmp_path):
    stage = tmp_path / "stage"
    output("cmake", "--install", BUILD, "--prefix", "/opt/akin", env=harness.environment({"DESTDIR": stage}))
    assert [path.name for path in stage.iterdir()] == ["opt"]
    assert (stage / "opt/akin/share/zsh/site-functions/_akin").exists()
    assert_usable(stage / "opt/akin", tmp_path)


def test_the_package_works_outside_the_checkout(unpacked, tmp_path):
    assert_usable(unpacked / "usr", tmp_path)


def test_the_package_depends_on_libraries_alone(deb):
    names = [part.split()[0] for part in output("dpkg-deb", "--field", deb, "Depends").split(",")]
    for library in ("libgrpc", "librocksdb", "libprotobuf-c", "libstemmer"):
        assert any(name.startswith(library) for name in names), names
    assert not any(name.endswith("-dev") for name in names)
    assert output("dpkg-deb", "--field", deb, "Version").strip() == output(harness.BINARY, "--version").split()[1]


def test_the_unit_starts_a_server(akin, unpacked):
    unit = (unpacked / "lib/systemd/system/akin.service").read_text()
    program, *args = shlex.split(re.search(r"^ExecStart=/(.*)", unit, re.MULTILINE)[1])
    variable, folder = re.search(r"^Environment=(\w+)=/(.*)", unit, re.MULTILINE).groups()
    (akin.folder / "var/lib" / re.search(r"^StateDirectory=(.*)", unit, re.MULTILINE)[1]).mkdir(parents=True)

    offered = dict(re.findall(r"^#(AKIN_\w+)=(.*)", (unpacked / "etc/default/akin").read_text(), re.MULTILINE))
    moved = {name: harness.free_address() for name in offered if offered[name].startswith("127.0.0.1:")}
    server = akin.spawn([unpacked / program, *args], "unit", moved["AKIN_LISTEN"], offered | moved | {variable: folder})
    akin.run("status", *server.flags)
    assert server.stop() == 0


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_rates_the_unit_as_hardened(unpacked):
    unit = unpacked / "lib/systemd/system/akin.service"
    output("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
