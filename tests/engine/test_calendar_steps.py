from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

import streampa
from streampa.base.errors import SettingError
from streampa.base.settings import Windows


def every_six_hours(start, count=3000):
    times = [start + timedelta(hours=6 * index) for index in range(count)]
    return streampa.simulate(count, seed=1).select("sender", "receiver", time=pl.Series(times))


@pytest.mark.parametrize("start", [datetime(2023, 11, 17, tzinfo=UTC), datetime(1968, 12, 31, tzinfo=UTC)])
@pytest.mark.parametrize(
    ("step", "window", "every"),
    [
        ("1mo", "3 months", "1mo"),
        ("3mo", "9mo", "1q"),
        ("12mo", "3steps", "1y"),
        ("1isoweek", "3isoweeks", "1w"),
        ("1isoweek", "21d", "1w"),
    ],
)
def test_steps_follow_the_calendar(start, step, window, every):
    edges = every_six_hours(start)
    groups = edges.group_by_dynamic("time", every=every).agg(pl.len(), last=pl.col("time").last())
    rows = streampa.replay(edges, step=step, window=window)
    assert rows["step"].to_list() == list(range(1, len(groups) + 1))
    assert rows["time"].to_list() == groups["last"].to_list()
    assert rows["window_edges"].to_list() == groups["len"].rolling_sum(3, min_samples=1).to_list()


def test_plain_weeks_still_begin_on_thursday():
    rows = streampa.replay(every_six_hours(datetime(2024, 1, 1, tzinfo=UTC), 100), step="1w")
    assert set(rows["time"][:-1].dt.strftime("%a")) == {"Wed"}


def test_a_month_closes_with_the_first_edge_of_the_next():
    monitor, edges = streampa.Monitor(step="1mo"), every_six_hours(datetime(2024, 1, 20, tzinfo=UTC), 200)
    closing = [edge[2] for edge in edges.iter_rows() if monitor.learn_one(*edge)]
    assert closing == [datetime(2024, month, 1, tzinfo=UTC) for month in (2, 3)]


@pytest.mark.parametrize(
    ("step", "window", "advice"), [("1mo", "90d", "10mo"), ("2mo", "3mo", "20mo"), ("1d", "1mo", "10d")]
)
def test_a_window_of_part_steps_is_refused_with_one_that_works(step, window, advice):
    with pytest.raises(SettingError, match=f"such as {advice},"):
        Windows.parse(step, window)
    assert Windows.parse(step, advice).steps == 10


def test_a_state_tells_the_two_kinds_of_week_apart(cli):
    every_six_hours(datetime(2024, 1, 1, tzinfo=UTC), 100).write_csv("in.csv")
    cli("replay", "in.csv", "--step", "1w", "--state", "s")
    refused = cli("replay", "in.csv", "--step", "1isoweek", "--state", "s")
    assert "--step 7d, but this run has --step 1isoweek" in refused.err
