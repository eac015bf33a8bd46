"""The first release itself writes a state from each kind of source, and this one goes on from it."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.support.node import Node
from tests.support.streams import IN_2099, timed_stream
from tests.support.watch_process import simulated_messages

RELEASE = "ef88950"
LIVE = ("--until-end", "--listen", "off")


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Runs that release's command line, from the repository's history."""
    folder = tmp_path_factory.mktemp("released")
    archive = ["git", "-C", Path(__file__).parents[2], "archive", "-o", folder / "code.tar", RELEASE]
    if subprocess.run(["env", *archive], capture_output=True).returncode:
        pytest.skip(f"this is not a git clone with the commit {RELEASE}")
    with tarfile.open(folder / "code.tar") as code:
        code.extractall(folder, filter="data")
    environment = {**os.environ, "PYTHONPATH": f"{folder}{os.pathsep}{folder / 'connectors'}"}

    def run(*arguments):
        command = [sys.executable, "-m", "streampa", *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def assert_goes_on(cli, released, command, whole_command=None):
    """`command` adds to the release's state in "old", and ends with the rows of an unbroken run."""
    before = json.loads(released("state", "old", "--json"))
    assert before["format_version"] == 1 and before["edges"]
    for state, words in (("old", command), ("new", whole_command or command)):
        outcome = cli(*words, "--state", state, "--out", f"{state}.parquet")
        assert outcome.code == 0, outcome.err
    old, new = (pl.read_parquet(f"{state}.parquet") for state in ("old", "new"))
    kept = pl.col("step", "time", "edges", "nodes", "choices", "a", "overall_a", "gamma_1_2")
    assert_frame_equal(old.select(kept), new.select(kept), rel_tol=1e-5)
    assert old["edges"][-1] > before["edges"]


@pytest.mark.parametrize("first", [("replay",), ("watch", *LIVE)], ids=["replayed", "watched"])
def test_a_file(cli, released, tmp_path, first):
    lines = simulated_messages(tmp_path, 6000)
    frame = pl.read_ndjson(b"\n".join(lines))
    frame.head(2500).write_csv("edges.csv")
    released(*first, "edges.csv", "--state", "old")
    frame.write_csv("edges.csv")
    assert_goes_on(cli, released, ("watch", "edges.csv", *LIVE))


def test_kafka(cli, released, tmp_path, kafka_broker):
    messages, topic = simulated_messages(tmp_path, 6000), kafka_broker.create_topic(partitions=2)
    kafka_broker.send(topic, {0: messages[:2500:2], 1: messages[1:2500:2]})
    released("watch", kafka_broker.url(topic), *LIVE, "--state", "old")
    kafka_broker.send(topic, {0: messages[2500::2], 1: messages[2501::2]})
    assert_goes_on(cli, released, ("watch", kafka_broker.url(topic), *LIVE))


@pytest.mark.parametrize("source", ["block files", "block files again", "node"])
def test_bitcoin(cli, released, tmp_path, source):
    (tmp_path / "node").mkdir()
    with Node(tmp_path / "node") as node:
        node.mine(110)
        node.mine_payments(4)
        watch = ("watch", node.url, *LIVE, "--rpc-cookie", node.cookie, "--confirmations", 0, "--step", 5)
        whole = (*watch, "--start", "earliest")
        blocks = ("replay", node.cookie.with_name("blocks"), "--step", 5)
        released(*(whole if source == "node" else blocks), "--state", "old")
        node.mine_payments(4)
        assert_goes_on(cli, released, *((blocks,) if source.endswith("again") else (watch, whole)))


def test_a_clock_that_a_stray_time_spoilt_is_named_with_a_fix_that_works(cli, released):
    edges = timed_stream(1800)
    edges[:900].with_columns(edges["time"][:900].clone().scatter(400, IN_2099)).write_csv("history.csv")
    edges[900:].write_csv("live.csv")
    released("replay", "history.csv", "--step", "1h", "--state", "old")
    watch = ("watch", "live.csv", *LIVE, "--step", "1h", "--state")
    said = cli(*watch, "old").err
    assert "clock is at 2099-01-01" in said and "replay the history into a new --state" in said
    cli("replay", "history.csv", "--step", "1h", "--state", "new")
    cli(*watch, "new", "--out", "rows.parquet")
    assert pl.read_parquet("rows.parquet")["step"].to_list() == list(range(1, 12))
