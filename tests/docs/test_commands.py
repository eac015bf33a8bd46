"""Runs the commands of the README and the tutorial as a reader would, and holds them to what is shown.

In a `console` block, a command follows "$ ", and the lines under it must be in its output, in that order.
"…" stands for any text. An `sh` block has commands alone.
"""

import gzip
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.support.ports import free_ports

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
CLONED = ("Makefile", "pyproject.toml", "README.md", "LICENSE", "examples", "streampa", "connectors")
REAL_DATA = "## Real data"


def commands(text):
    found = []
    for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", text.replace("\\\n", ""), re.M | re.S):
        for line in block.splitlines():
            if kind == "sh" or line.startswith("$ "):
                found.append((line.removeprefix("$ "), []))
            else:
                found[-1][1].append(line)
    assert found
    return found


def shows(output, lines):
    parts = (r"\s+".join(map(re.escape, line.split())).replace("…", ".*?") for line in lines)
    return re.search(".*?".join(parts), output, re.S) is not None


class Reader:
    """Someone in a clone, whose `.venv` is this environment, so that nothing is downloaded."""

    def __init__(self, folder):
        self.folder, (self._port,) = folder, free_ports(1)
        for name in CLONED:
            (folder / name).symlink_to(ROOT / name)
        tools = folder / ".venv" / "bin"
        tools.mkdir(parents=True)
        for name, arguments in {"python": "", "pip": "-m pip", "streampa": "-P -m streampa"}.items():
            (tools / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -P {arguments} "$@"\n')
            (tools / name).chmod(0o755)
        for name in ("pyvenv.cfg", ".installed", ".installed-test"):
            (tools.parent / name).touch()
        own = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
        self._environment = own | {
            "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
            "STREAMPA_LISTEN": f"127.0.0.1:{self._port}",
            "VENV": ".venv",
            "TESTS": str(ROOT / "tests/docs/test_links.py"),
            "WORKERS": "0",
            "PIP_TARGET": str(folder / "installed"),
            "PIP_NO_DEPS": "1",
            "PIP_NO_INDEX": "1",
            "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one the other way round.
        }

    def follow(self, text):
        for command, shown in commands(text):
            output = self._run(command, shown)
            assert shows(output, shown), f"$ {command}\n{output}"

    def _run(self, command, shown):
        log, is_live = self.folder / "terminal.log", command.startswith("streampa watch")
        script = f"exec {command}" if is_live else command
        with log.open("w") as file:
            process = subprocess.Popen(
                ["bash", "-eo", "pipefail", "-c", script],
                **{"cwd": self.folder, "env": self._environment},
                **{"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file},
            )
        try:
            if is_live:
                while process.poll() is None and not (self._serves() and shows(log.read_text(), shown)):
                    time.sleep(0.2)
                process.send_signal(signal.SIGINT)
            assert process.wait() == 0, f"$ {command}\n{log.read_text()}"
        finally:
            process.kill()
        return log.read_text()

    def _serves(self):
        try:
            with urlopen(f"http://127.0.0.1:{self._port}/readyz", timeout=10):
                return True
        except OSError:
            return False


@pytest.fixture
def reader(tmp_path):
    return Reader(tmp_path)


def test_the_readme(reader):
    reader.follow((ROOT / "README.md").read_text())
    assert (reader.folder / "report.html").stat().st_size
    installed = reader.folder / "installed"
    assert (installed / "bin/streampa").exists() and (installed / "streampa_connectors").is_dir()
    assert (installed / "streampa/output/page/static/page.html").exists()


def test_the_tutorial(reader):
    reader.follow((ROOT / "docs/tutorial.md").read_text().partition(REAL_DATA)[0])


def test_the_tutorial_on_real_data(reader, real_data):
    with (
        gzip.open(real_data / "data/edges/erc20-centra.txt.gz") as packed,
        (reader.folder / "networkcentra.txt").open("wb") as plain,
    ):
        shutil.copyfileobj(packed, plain)
    reader.follow((ROOT / "docs/tutorial.md").read_text().partition(REAL_DATA)[2])


def test_the_example_notebook(reader):
    reader.follow("```console\n$ python examples/notebook.py\ngamma_1_2\na rose\n<Monitor(…60,000 edges\n```")
    assert "plotly" in (reader.folder / "figure.html").read_text()


def test_output_that_differs_is_noticed(reader):
    with pytest.raises(AssertionError, match="echo"):
        reader.follow("```console\n$ echo one two\ntwo … one\n```")
