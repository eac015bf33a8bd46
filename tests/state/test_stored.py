"""States that released versions wrote. They must open for ever, so they are never written again.

Each was built with `--step 200` from the simulated `edges.csv.gz`: a `replay` of its first 4,100 edges, then
a `watch` of the next 2,200, during which an alert was raised and its webhook refused it.
"""

import gzip
import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from streampa.state.migrations import format_version
from tests.support.receiver import Receiver
from tests.support.streams import json_lines

STORED = Path(__file__).with_name("stored")
REPLAYED, COUNTED = 4100, 6300


@pytest.fixture(params=range(1, format_version() + 1))
def lines(cli, request):
    shutil.copytree(STORED / f"version-{request.param}", "s")
    return gzip.decompress((STORED / "edges.csv.gz").read_bytes()).decode().splitlines(keepends=True)


def test_it_shows_what_it_holds(cli, lines):
    held = json.loads(cli("state", "s", "--json").out)
    nodes = {node for line in lines[1 : COUNTED + 1] for node in line.split(",")[:2]}
    assert (held["edges"], held["nodes"], held["rows"], held["alerts"]) == (COUNTED, len(nodes), 31, 1)


def test_watch_goes_on_from_it_as_an_unbroken_run(cli, lines):
    Path("live.csv").write_text("".join([lines[0], *lines[REPLAYED + 1 :]]))
    Path("all.csv").write_text("".join(lines))
    kept = ("--state", "s", "--step", 200, "--out", "r.parquet", "--alerts", "a.jsonl")
    with Receiver() as receiver:
        watch = ("watch", "live.csv", "--until-end", "--listen", "off", "--webhook", receiver.url)
        assert cli(*watch, *kept).code == 0
    assert cli("replay", "all.csv", "--step", 200, "--out", "all.parquet").code == 0

    # A later detector may score the same steps otherwise.
    lasting = pl.exclude("^.*_(band_.*|dispersion)$", "drift_score", "detector")
    found, unbroken = (pl.read_parquet(name).select(lasting) for name in ("r.parquet", "all.parquet"))
    assert_frame_equal(found, unbroken, rel_tol=1e-5, abs_tol=1e-6)
    alert = json_lines(Path("a.jsonl"))[0]
    assert (alert["parameter"], alert["direction"], alert["edges"] < COUNTED) == ("a", "down", True)
    assert receiver.bodies[0]["id"] == alert["id"]


def test_a_second_replay_of_its_history_adds_nothing(cli, lines):
    Path("history.csv").write_text("".join(lines[: REPLAYED + 1]))
    assert cli("replay", "history.csv", "--state", "s", "--step", 200).code == 0
    assert json.loads(cli("state", "s", "--json").out)["edges"] == COUNTED
