"""Stray times, real gaps and late records, as the engine and the library meet them."""

import pickle
from collections import Counter
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import streampa
from streampa.backfill.clocks import read_times
from streampa.base.settings import Windows
from streampa.engine.clock import Clock
from streampa.network.edges import Edges
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.support.streams import IN_1979, IN_2099, START, frame_of, timed_stream

SECOND, HOUR = 10**9, 3600


def event_times(seconds, step="1h", cuts=()):
    """In seconds, with the counts. The clock is stored and loaded at each cut."""
    windows, tallies, found = Windows.parse(step), Counter(), []
    clock, bounds = Clock(windows), [0, *sorted(cuts), len(seconds)]
    frame = frame_of([("a", "b")] * len(seconds), [int(each) * SECOND for each in seconds])
    for start, stop in pairwise(bounds):
        if len(part := frame[start:stop]):
            found += clock.admit(Edges.from_frame(part), tallies)
        stored, clock = pickle.dumps(clock.dump()), Clock(windows)
        clock.load(pickle.loads(stored))
    found += clock.admit(None, tallies, is_end=True)
    return (np.concatenate([part.latest for part in found]) // SECOND).tolist(), dict(tallies)


@pytest.mark.parametrize("step", ["1m", "1h", "1d", 1000])
@pytest.mark.parametrize("place", [0, 1, 2, 150, 299, 300])
@pytest.mark.parametrize("stray", [IN_2099, START + 3 * 24 * HOUR, START + 20 * HOUR, IN_1979, 0, -9 * 10**9])
def test_a_lone_time_moves_nothing(step, place, stray):
    if (step, stray) == ("1d", START + 20 * HOUR):
        # While a stream is younger than a step, a time in the next one is taken at its word.
        times, stray = [START - 25 * HOUR + 360 * index for index in range(251)], START + 20 * HOUR
        place = len(times) + place
    else:
        times = []
    times += range(START + 1, START + 301)
    given_times = [*times[:place], stray, *times[place:]]
    expected = [*times[:place], times[max(place - 1, 0)], *times[place:]]
    assert event_times(given_times, step) == (expected, {"late_records": 1, "stray_times": 1})


def test_strays_that_sorting_gathers_at_the_ends():
    early, late = [0] * 200 + [IN_1979, IN_1979 + 10**7], [IN_2099] * 200 + [IN_2099 + 1, IN_2099 + 2]
    times = list(range(START, START + 100))
    found, counts = event_times(early + times + late)
    assert found == [START] * 202 + times + [times[-1]] * 202 and counts["stray_times"] == 404


@pytest.mark.parametrize("run", [[0, 1], [0] * 30], ids=["two times", "one wide transaction"])
def test_a_short_run_of_strays(run):
    times = list(range(START, START + 100))
    found, _ = event_times([*times[:50], *(START + 20 * HOUR + each for each in run), *times[50:]])
    assert found == [*times[:50], *[times[49]] * len(run), *times[50:]]


@pytest.mark.parametrize("gap", [3 * HOUR, 20 * HOUR, 400 * 24 * HOUR, 20 * 365 * 24 * HOUR])
@pytest.mark.parametrize("after", [range(20), [0] * 1000], ids=["times", "one block"])
def test_a_real_gap_moves_the_clock(gap, after):
    times = [*range(START, START + 100), *(START + gap + each for each in after)]
    assert event_times(times) == (times, {})


@pytest.mark.parametrize("step", ["1h", "1d", "1mo", 1000])
@pytest.mark.parametrize(("first", "days"), [(START, 1), (START, 365), (0, 1), (-(10**9), 365)])
def test_times_that_are_whole_days_or_years_are_no_strays(step, first, days):
    times = [first + index // 3 * days * 24 * HOUR for index in range(70)]
    assert event_times(times, step) == (times, {})


def test_no_real_stream_has_a_stray(real_data):
    data = real_data / "data"
    for path in [*(data / "edges").iterdir(), data / "classes" / "workplace-edges.csv.gz"]:
        edges = pl.concat(batch.edges for batch in FileSource([str(path)], ReadOptions()).batches({}))
        times = edges["time"].to_physical().to_numpy()
        for step in ("10s", "1h", "1d", "1w", 1000):
            assert np.array_equal(Clock(Windows.parse(step)).read(times, Counter(), True), times), (
                path,
                step,
            )


MOVES = st.sampled_from([0, 0, 1, 1, 1, 50, -50, HOUR, 30 * HOUR])
STRAYS = st.sampled_from([None] * 8 + [0, IN_1979, IN_2099, START + 900 * HOUR])


@settings(max_examples=80, derandomize=True)
@given(st.lists(st.tuples(MOVES, STRAYS), min_size=1, max_size=60), st.lists(st.integers(0, 60), max_size=8))
def test_verdicts_depend_on_neither_batches_restarts_nor_pieces(records, cuts):
    sound = START + np.cumsum([move for move, _ in records])
    times = np.array(
        [time if stray is None else stray for time, (_, stray) in zip(sound, records, strict=True)]
    )
    expected, counts = event_times(times)
    assert event_times(times, cuts=cuts) == (expected, counts) and expected == sorted(expected)

    pieces, tallies = np.split(times * SECOND, sorted(cuts)), Counter()
    timeline = read_times(pieces, Clock(Windows.parse("1h")), tallies)
    ends = np.cumsum([len(piece) for piece in pieces])
    assert timeline.ends == [expected[end - 1] * SECOND if end else -(2**63) for end in ends]
    assert timeline.strays.tolist() == np.flatnonzero(times > expected).tolist() and tallies == counts


def test_ordinary_steps_close_at_once_and_a_gap_two_times_later(caplog):
    monitor, start = streampa.Monitor(step="1h"), START - START % HOUR
    times = [*range(start, start + 3 * HOUR, 60), start + 4 * HOUR, start + 24 * HOUR, start + 4 * HOUR + 1]
    times += [start + 50 * HOUR + second for second in range(5)]
    closing = [time - start for index, time in enumerate(times) if monitor.learn_one(index, 0, time)]
    assert closing == [HOUR, 2 * HOUR, 4 * HOUR, 50 * HOUR + 2]
    assert (monitor.latest["edges"], monitor.edges) == (183, 188)
    assert caplog.text.count("A stray time") == 1 and "2020-09-14T12:00:00Z" in caplog.text


def test_single_edges_give_every_row_when_a_gap_closes_several_steps():
    times = [*range(START, START + 3 * HOUR, 600), *range(START + 50 * HOUR, START + 53 * HOUR, HOUR)]
    times += [times[-1]] * 2
    monitor = streampa.Monitor(step="1h")
    rows = [row for index, time in enumerate(times) if (row := monitor.learn_one(index, 0, time))]
    assert [row["step"] for row in rows] == [1, 2, 3, 4, 51, 52]


@pytest.mark.parametrize("mechanisms", [False, True])
def test_a_look_at_the_open_step_leaves_a_suspect_unjudged(mechanisms):
    edges = timed_stream(900, gap_at=500)
    whole, looked = (streampa.Monitor(step="1h", mechanisms=mechanisms) for _ in range(2))
    rows = [looked.learn_many(edges[:501])]
    assert looked.partial()["edges"] == looked.edges == 501
    assert_frame_equal(pl.concat([*rows, looked.learn_many(edges[501:])]), whole.learn_many(edges))


def test_a_frame_is_fitted_and_replayed_without_its_strays():
    edges = timed_stream(900)
    clean = edges.with_columns(pl.col("time").clip(edges["time"][1], edges["time"][-2]))
    dirty = edges.with_columns(edges["time"].clone().scatter([0, 899], [0, IN_2099]))
    assert_frame_equal(streampa.replay(dirty, step="1h"), streampa.replay(clean, step="1h"))
    for first in (None, 300, 900):
        assert str(streampa.fit(dirty, first=first)) == str(streampa.fit(clean, first=first))
    assert streampa.replay(dirty)["time"][-1] == datetime.fromtimestamp(edges["time"][-2], UTC)
