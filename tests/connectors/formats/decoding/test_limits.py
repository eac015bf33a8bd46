"""Inputs of absurd shapes, under a cap on memory and on processor time."""

import subprocess
import sys

import pytest

from tests.connectors.gathering import EDGES, csv, jsonl, numbered

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")]

CAPPED = """
import resource, sys
from pathlib import Path
from tests.connectors.gathering import read
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(len(read(path).edges))
    except ValueError as error:
        print(error)
print(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
"""


@pytest.fixture
def capped(write, request):
    def outcomes(*texts):
        command = [sys.executable, "-c", CAPPED, *(write(text, str(n)) for n, text in enumerate(texts))]
        done = subprocess.run(command, capture_output=True, text=True, cwd=request.config.rootpath)
        assert done.returncode == 0, done.stderr
        *lines, kilobytes = done.stdout.splitlines()
        assert int(kilobytes) < 500 * 1024
        return lines

    return outcomes


def test_blank_lines_take_no_memory(capped):
    blank, first = "\n" * 10**7, numbered(0, 4000)
    sparse = ("\n" * 2500).join(csv(first).splitlines()) + "\n" + csv(EDGES, False)
    texts = csv(first) + blank + csv(EDGES, False), jsonl(first) + blank + jsonl(EDGES), sparse
    assert capped(*texts) == ["4003"] * 3


def test_too_many_columns_are_refused_with_the_limit(capped):
    numbers = ",".join(map(str, range(100_000))) + "\n"
    named = "sender,receiver,time," + ",".join(f"c{n}" for n in range(99_997)) + "\n"
    lines = capped(numbers * 20, named + numbers, numbers.replace(",", " "))
    assert ["limit of 2,000" in line for line in lines] == [True] * 3
