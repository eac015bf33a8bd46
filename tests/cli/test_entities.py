"""--entities gives what the same input gives once its ids are renamed, whatever carries it."""

import json
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import streampa
from tests.connectors.formats.bitcoin import rewrite

LIVE = ("--until-end", "--listen", "off")
ENDS = pl.col("sender", "receiver")


@pytest.fixture
def edges(cli):
    """Also writes them, their owners, and the same edges between owners."""
    frame = streampa.simulate(3000, seed=3).select("time", ENDS.cast(pl.String))
    listed = frame["sender"].unique(maintain_order=True).head(300)
    owners = {address: f"owner{number % 40}" for number, address in enumerate(listed)}
    frame.write_csv("edges.csv")
    frame.write_ndjson("edges.jsonl")
    frame.write_parquet("edges.parquet")
    frame.with_columns(ENDS.replace(owners)).write_csv("renamed.csv")
    pl.DataFrame({"address": list(owners), "entity": list(owners.values())}).write_csv("owners.csv")
    return frame


@pytest.mark.parametrize("more", [(), ("--skip-self-loops",)])
@pytest.mark.parametrize(
    "command",
    [("replay", "edges.csv"), ("replay", "edges.parquet"), ("watch", "edges.jsonl", *LIVE)],
    ids=lambda command: command[1],
)
def test_flat_records(cli, edges, command, more):
    assert cli(*command, "--entities", "owners.csv", "--out", "found.csv", *more).code == 0
    assert cli("replay", "renamed.csv", "--out", "wanted.csv", *more).code == 0
    assert_frame_equal(pl.read_csv("found.csv"), pl.read_csv("wanted.csv"))


def test_the_library(edges):
    wanted = streampa.replay("renamed.csv")
    assert not wanted.equals(streampa.replay(edges))
    assert_frame_equal(streampa.replay(edges, entities="owners.csv"), wanted)
    assert_frame_equal(streampa.Monitor(entities="owners.csv").learn_many(edges), wanted)
    assert streampa.fit(edges, entities="owners.csv").to_dict() == streampa.fit("renamed.csv").to_dict()


def test_a_state_knows_the_file_by_its_content(cli, edges):
    replay = ("replay", "edges.csv", "--state", "state")
    assert cli(*replay, "--entities", "owners.csv").code == 0
    moved = Path("owners.csv").rename("moved.csv")
    assert cli(*replay, "--entities", moved).code == 0
    moved.write_text(moved.read_text() + "one,more\n")
    for changed in (cli(*replay, "--entities", moved), cli(*replay)):
        assert changed.code == 2 and "was built with --entities sha256:" in changed.err


def test_a_bad_file_stops_a_watch_that_has_no_edge_yet(cli):
    Path("empty.jsonl").touch()
    Path("owners.csv").write_text("address,entity\na,x\na,y\n")
    outcome = cli("watch", "empty.jsonl", *LIVE, "--entities", "owners.csv")
    assert outcome.code == 2 and "Give each address one entity" in outcome.err


@pytest.mark.parametrize("command", [("replay",), ("watch", *LIVE)], ids=["dump", "messages"])
class TestBitcoin:
    @pytest.fixture
    def run(self, cli, command):
        payments = [(["A", "B"], ["C", "D", "E"]), (["A"], ["B"]), (["C", "F"], ["A", "G"])]
        made = [rewrite.payment(*ends, day, 1, 1_500_000_000 + day) for day, ends in enumerate(payments)]
        rewrite.write_lines(Path("txs.jsonl"), map(rewrite.etl_record, made))
        Path("owners.csv").write_text("address,entity\nA,one\nB,one\nC,two\nD,two\n")

        def run(*options):
            outcome = cli(*command, "txs.jsonl", "--state", "state", *options)
            return outcome if outcome.code else json.loads(cli("state", "state", "--json").out)

        return run

    def test_distinct_entities_are_linked(self, run):
        state = run("--entities", "owners.csv")
        assert (state["edges"], state["nodes"], state["skipped"]) == (2 + 4, 5, {"self_loop": 1})

    def test_prefixes_still_match_addresses(self, run):
        state = run("--entities", "owners.csv", "--exclude-prefix", "B")
        assert (state["edges"], state["skipped"]) == (4, {"excluded_prefix": 2})

    def test_a_span_of_time(self, run):
        state = run("--since", 1_500_000_001, "--until", 1_500_000_002)
        assert (state["edges"], state["skipped"]) == (1, {"before_since": 1, "after_until": 1})

    @pytest.mark.parametrize("option", [("--skip-mints",), ("--min-amount", 1)])
    def test_filters_of_transfers_are_refused(self, run, option):
        outcome = run(*option)
        assert outcome.code == 2 and f"Drop {option[0]}." in outcome.err
