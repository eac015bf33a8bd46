"""A new source takes over from a state's history, with no edge counted twice and none lost."""

import shutil
from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streampa
from streampa.running import overlap, recent
from streampa.running.overlap import Overlap
from streampa.running.recent import RecentEdges
from tests.support.handover import (
    CLOCK,
    CUT,
    EDGES,
    LIVE,
    counted,
    forget_latest_edges,
    replay_history,
    run,
    whole,
)
from tests.support.streams import START

COMMANDS = pytest.mark.parametrize("command", [("replay",), ("watch", *LIVE)], ids=["replay", "watch"])


@COMMANDS
@pytest.mark.parametrize("since", [CLOCK, CLOCK - 50])
@pytest.mark.parametrize("remembered", [recent.REMEMBERED, 100])
def test_since_neither_doubles_nor_drops_ties(cli, monkeypatch, command, since, remembered):
    assert EDGES["time"][CUT] == CLOCK
    monkeypatch.setattr(recent, "REMEMBERED", remembered)
    replay_history(cli)
    assert "already_counted" in run(cli, command, EDGES[1000:], "--since", since)
    assert counted("state") == whole(cli)


@COMMANDS
def test_an_input_that_begins_before_the_clock_draws_a_warning_whose_advice_works(cli, command):
    replay_history(cli)
    shutil.copytree("state", "copy")
    warning = run(cli, command, EDGES[1000:])
    assert "begins before the last edge" in warning
    assert counted("state")["edges"] == CUT + 2000
    shutil.rmtree("state")
    shutil.copytree("copy", "state")
    run(cli, command, EDGES[1000:], "--since", warning.split("--since ")[1].split(",")[0])
    assert counted("state") == whole(cli)


@COMMANDS
def test_an_input_that_goes_on_from_the_clock_draws_none(cli, command):
    replay_history(cli)
    assert "state's clock" not in run(cli, command, EDGES[CUT:])
    assert counted("state") == whole(cli)


def test_a_restart_within_the_overlap_changes_nothing(cli):
    replay_history(cli)
    for stop in (1500, CUT - 1, CUT + 1, len(EDGES)):
        run(cli, ("watch", *LIVE), EDGES[1000:stop], "--since", START)
    assert counted("state") == whole(cli)


def test_a_history_in_whole_seconds_is_matched_with_finer_times(cli):
    replay_history(cli)
    run(cli, ["replay"], EDGES[1000:].with_columns(pl.col("time") + 0.25), "--since", CLOCK)
    assert counted("state")["degrees"] == whole(cli)["degrees"]


def test_edges_that_the_history_lacks_are_counted_with_a_warning(cli):
    replay_history(cli, edges=pl.concat([EDGES[:1500], EDGES[1510:CUT]]))
    assert "edges that the history lacks" in run(cli, ["replay"], EDGES[1000:], "--since", START)
    assert counted("state")["degrees"] == whole(cli)["degrees"]


@pytest.mark.parametrize("first", [("replay",), ("watch", *LIVE)], ids=["replayed", "watched"])
def test_what_until_passed_over_is_counted_by_a_later_watch(cli, first):
    run(cli, first, EDGES, "--until", CLOCK)
    assert counted("state")["edges"] == (EDGES["time"] < CLOCK).sum()
    for until in (CLOCK, CLOCK + 20):
        run(cli, ("watch", *LIVE), EDGES, "--until", until)
        assert counted("state")["edges"] == (EDGES["time"] < until).sum()
    run(cli, ("watch", *LIVE), EDGES)
    assert counted("state") == whole(cli)


@pytest.mark.parametrize("second", [("replay",), ("watch", *LIVE)], ids=["replay", "watch"])
@pytest.mark.parametrize("since", [CLOCK, CLOCK - 20])
def test_since_goes_on_in_the_file_that_until_cut(cli, second, since):
    run(cli, ["replay"], EDGES[:2500], "--until", CLOCK)
    for stop in (2500, 2500, len(EDGES)):
        run(cli, second, EDGES[:stop], "--since", since)
        assert counted("state")["edges"] == stop
    assert counted("state") == whole(cli)


def test_a_frame_is_cut_by_since_and_until():
    inside = EDGES.filter(pl.col("time").is_between(START + 10, CLOCK, "left"))
    cut = streampa.fit(EDGES, since=START + 10, until=CLOCK)
    assert cut.edges == len(inside) and cut.to_dict() == streampa.fit(inside).to_dict()


@pytest.mark.parametrize(("step", "begin"), [("20s", 1000), (13, 1000), (1000, 0)])
def test_a_first_release_state_is_lined_up_by_its_rows(cli, step, begin):
    replay_history(cli, "--step", step)
    forget_latest_edges("state")
    # In another order of columns, so that it is not known for the file that was replayed
    new = EDGES[begin:].select("time", "receiver", "sender")
    run(cli, ("watch", *LIVE), new, "--since", START, "--step", step)
    assert counted("state") == whole(cli, "--step", step)


def test_a_first_release_state_with_one_last_edge_needs_no_lining_up(cli):
    edges = EDGES.with_columns(time=START + pl.int_range(pl.len()))
    replay_history(cli, edges=edges[:CUT])
    forget_latest_edges("state")
    run(cli, ["replay"], edges[1000:], "--since", START + CUT - 1)
    assert counted("state") == whole(cli, edges=edges)


@COMMANDS
def test_a_first_release_state_stops_at_ties_in_doubt_with_advice_that_works(cli, command):
    replay_history(cli, edges=EDGES.filter(pl.col("time") <= CLOCK))
    forget_latest_edges("state")
    error = run(cli, command, EDGES[1000:], "--since", CLOCK, code=1)
    assert "cannot tell which" in error
    run(cli, command, EDGES[1000:], "--since", error.split("--since ")[1].split(". ")[0])
    assert counted("state") == whole(cli)


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 2)), min_size=2, max_size=60), st.data())
def test_each_edge_counts_once_in_any_batches_and_any_order_of_ties(edges, data):
    edges.sort(key=lambda edge: edge[0])
    cut = data.draw(st.integers(1, len(edges)))
    clock = edges[cut - 1][0]
    since = data.draw(st.integers(1, clock))
    source = sorted(data.draw(st.permutations([e for e in edges if e[0] >= since])), key=lambda e: e[0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recent, "REMEMBERED", sum(time == clock for time, _ in edges[:cut]) + 3)
        patch.setattr(overlap, "REMEMBERED", 5)
        history = RecentEdges()
        for part in np.array_split(np.array(edges[:cut]), data.draw(st.integers(1, cut))):
            history.add(*part.T)
        shared = Overlap.of(RecentEdges.load(history.dump()), edges[0][0], clock)
        shared.covers_clock, kept = True, []
        for part in np.array_split(np.array(source), data.draw(st.integers(1, len(source)))):
            shared = Overlap.load(shared.dump())
            kept += map(tuple, part[~shared.counted(*part.T)].tolist())
    assert Counter(kept) == Counter(edges[cut:])
