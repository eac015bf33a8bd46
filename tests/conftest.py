import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from streampa.cli.main import run

pytest_plugins = ["tests.support.browser", "tests.support.kafka"]

SLOW_FIXTURES = {"real_data", "kafka_broker", "node", "bare_node", "anvil", "busy_chain", "released"}
SLOW_FOLDERS = {"backfill", "deploy", "page", "paper"}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data (`data/`) and its right answers (`expected/`)."""
    folder = os.environ.get("STREAMPA_TEST_DATA")
    if not folder:
        pytest.skip("set STREAMPA_TEST_DATA to the folder of public test data")
    return Path(folder).resolve()


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capsys.readouterr()
        return Outcome(run([str(argument) for argument in arguments]), *capsys.readouterr())

    return invoke


@pytest.fixture(autouse=True)
def _plain_loggers():
    """The command line takes over the package's loggers, which would hide them from later tests."""
    yield
    for name in ("streampa", "streampa_connectors"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [], True
        logger.setLevel(logging.NOTSET)


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and every worker must find the same names."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(getattr(item, "fixturenames", ())) or item.path.parent.name in SLOW_FOLDERS:
            item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skips((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skips((yield))


def _without_skips(report):
    """Where every service is meant to be installed, a skip is a test that silently did not run."""
    if report.skipped and os.environ.get("STREAMPA_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = (
            "failed",
            f"skipped, with STREAMPA_TEST_NO_SKIPS set: {report.longrepr}",
        )
    return report
