import csv
import gzip
import json

import pytest

from streampa_connectors.formats.decoding import lines
from streampa_connectors.reading import files
from streampa_connectors.sources.files import inputs, ordering
from tests.connectors.formats.bitcoin.rewrite import plain_transactions
from tests.support.node import Node


@pytest.fixture(scope="session")
def samples(real_data):
    return real_data / "data" / "bitcoin"


@pytest.fixture(scope="session")
def early_edges(real_data):
    """Every edge of blocks 0 to 10,000, in order."""
    with (real_data / "expected" / "bitcoin-0-10000-edges.csv").open() as file:
        return [(int(row["block_time"]), row["sender"], row["receiver"]) for row in csv.DictReader(file)]


@pytest.fixture(scope="session")
def early_blocks(samples):
    with gzip.open(samples / "blocks-0-10000.getblock2.jsonl.gz") as file:
        return [json.loads(line) for line in file]


@pytest.fixture(scope="session")
def early_transactions(early_blocks):
    return plain_transactions(early_blocks)


@pytest.fixture(autouse=True)
def no_home_cookie(request, monkeypatch, tmp_path):
    """A test must never pick up the cookie of a developer's own node."""
    if request.path.parent.name == "bitcoin":
        monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    """A regtest node with payments in its last ten blocks. Tests may add to its chain."""
    with Node(tmp_path_factory.mktemp("node")) as node:
        node.mine(110)
        node.mine_payments(10)
        yield node


@pytest.fixture
def write(tmp_path):
    def write(content, name="edges.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a small file take the ways of a large one."""
    monkeypatch.setattr(files, "_FIRST_BYTES", 101)
    monkeypatch.setattr(files, "CHUNK_BYTES", 257)
    monkeypatch.setattr(inputs, "CHUNK_BYTES", 257)
    monkeypatch.setattr(inputs, "_PROBE_BYTES", 64)
    monkeypatch.setattr(inputs, "_PROBES", 2)
    monkeypatch.setattr(lines, "LEAST_SCANNED", 0)
    monkeypatch.setattr(ordering, "SMALL_BYTES", 0)
