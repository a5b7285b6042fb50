"""Fixtures for the system tests; harness.py explains how to use them."""

import os

# Read when grpc loads. Tests start programs all the time, and gRPC's fork handlers only slow that down.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")

import pytest

pytest.register_assert_rewrite("harness")

import harness  # noqa: E402

SANDBOX_FIXTURES = ("akin", "module_akin")


def pytest_sessionstart():
    if not harness.BINARY.exists():
        pytest.exit(f"{harness.BINARY} is missing: build it, or set AKIN_BIN", returncode=2)


@pytest.fixture
def akin(tmp_path):
    sandbox = harness.Sandbox(tmp_path)
    yield sandbox
    sandbox.close()


@pytest.fixture(scope="module")
def module_akin(tmp_path_factory):
    """One sandbox for a whole file, for fixtures that are slow to set up."""
    sandbox = harness.Sandbox(tmp_path_factory.mktemp("module"))
    yield sandbox
    sandbox.close()


@pytest.fixture(scope="session")
def test_data():
    """The folder of real corpora and exports, which is not part of the repository."""
    if not harness.TEST_DATA.is_dir():
        pytest.skip("no test data: set AKIN_TEST_DATA")
    return harness.TEST_DATA


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Adds the end of each server's log to the report of a failed test."""
    report = (yield).get_result()
    if report.failed:
        fixtures = getattr(item, "funcargs", None) or {}
        for sandbox in filter(None, map(fixtures.get, SANDBOX_FIXTURES)):
            for process in sandbox.processes:
                report.sections.append((str(process.log_path), process.log[-3000:]))
