"""Planted events are caught, worded and closed, and calm streams raise nothing."""

import json
from pathlib import Path

import numpy as np
import pytest

import streampa
from benchmarks.events.planting import KINDS
from benchmarks.events.streams import DAY, HOUR, START, Chain, as_frame, event_alerts, in_order, seconds
from tests.support.events import BEGINS, as_csv, calm, passing, planted
from tests.support.watch_process import Watch

ACTOR = str(planted("sweep").actors[0])


def incidents(stream, **settings):
    monitor = streampa.Monitor(step=10**9, **settings)
    monitor.learn_many(as_frame(stream))
    return monitor.incidents


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_one_alert_within_hours_and_one_incident_that_passes(kind):
    (incident,) = incidents(passing(kind))
    (alert,) = incident["alerts"]
    assert planted(kind).delay([alert]) <= 9 * HOUR
    assert abs(seconds(alert["change_time"]) - BEGINS) <= HOUR
    expected = {"surge": ("surge", None), "silence": ("lull", None)}.get(kind, ("actor", kind))
    assert (alert["kind"], alert["facts"]["pattern"]) == expected
    assert all(str(actor) in alert["message"] for actor in planted(kind).actors)
    assert (incident["id"], incident["outcome"]) == (alert["incident"], "passed")
    hours = {"surge": 12, "silence": 48, "airdrop": 1, "sweep": 1}.get(kind, 24)
    assert incident["seconds"] / HOUR == pytest.approx(hours, abs=2)


def test_an_airdrop_is_counted_exactly():
    event = planted("airdrop")
    (alert,) = event_alerts(event.stream)
    sent = int((event.stream[:, 1] == event.actors[0]).sum())
    assert alert["facts"]["actors"] == [
        {"node": ACTOR, "sent": sent, "received": 0, "is_new": True, "new_ends": 1}
    ]
    assert alert["edges"] == (event.stream[:, 0] < seconds(alert["time"])).sum()
    assert alert["facts"]["edges"] == alert["edges"] - alert["change_edge"]


def test_new_nodes_in_place_of_known_ones_are_a_flood():
    stream = calm().copy()
    stream[:, 1:] = np.random.default_rng(1).integers(200, size=(len(stream), 2))
    later = stream[:, 0] >= BEGINS
    stream[later, 1] = 10**6 + np.arange(later.sum())
    (alert,) = event_alerts(stream)
    assert (alert["kind"], alert["parameter"]) == ("flood", "new_node_rate")
    assert seconds(alert["time"]) - BEGINS <= 12 * HOUR


@pytest.mark.parametrize("change", ["rate", "hub"])
def test_a_lasting_change_is_one_incident_that_settles(change):
    stream = calm().copy()
    later = np.flatnonzero(stream[:, 0] >= BEGINS)
    if change == "rate":
        stream = in_order(stream, *[stream[later]] * 4)
    else:
        stream[later[::2], 2] = 10**15
    (incident,) = incidents(stream)
    assert (incident["outcome"], len(incident["alerts"])) == ("settled", 1)


def test_a_new_actor_is_news_in_an_open_incident():
    stream = planted("takeover").stream
    second = np.array([[BEGINS + 10 * HOUR + at, 7 * 10**15, 8 * 10**15 + at] for at in range(400)])
    first, later = event_alerts(in_order(stream, second))
    assert later["incident"] == first["id"] != later["id"]
    assert [node["node"] for node in later["top_nodes"]] == [str(7 * 10**15)]


def test_a_silence_stays_open_while_it_lasts_and_does_not_hide_the_next():
    stream = Chain(300, seed=2).days(60)
    days = (stream[:, 0] - START) // DAY
    found = [
        one for one in incidents(stream[((days < 14) | (days >= 20)) & (days != 40)]) if one["kind"] == "lull"
    ]
    assert [round(one["seconds"] / DAY) for one in found] == [6, 1]


@pytest.mark.parametrize(
    ("edges_a_day", "days", "block_seconds"), [(10, 400, 0), (300, 200, 0), (25_000, 16, 600)]
)
def test_calm_streams_raise_nothing(edges_a_day, days, block_seconds):
    assert event_alerts(Chain(edges_a_day, 3, block_seconds).days(days)) == []


def test_tenfold_growth_over_months_and_empty_weekends_raise_next_to_nothing():
    stream = Chain(1000, seed=4).days(120)
    days = (stream[:, 0] - START) / DAY
    kept = (np.random.default_rng(4).random(len(stream)) < 10 ** (days / 120 - 1)) & (days % 7 < 5)
    assert all(seconds(alert["time"]) < START + 15 * DAY for alert in event_alerts(stream[kept]))


def test_a_sweep_on_a_chain_is_named_within_minutes():
    stream = Chain(100_000, seed=5, block_seconds=12).days(5)
    start = START + 4 * DAY + 7 * HOUR + 230
    stream[np.flatnonzero(stream[:, 0] >= start)[::5], 2] = 10**15
    (alert,) = event_alerts(stream)
    assert seconds(alert["time"]) - start <= 30 * 60
    assert [(actor["node"], actor["is_new"]) for actor in alert["facts"]["actors"]] == [(ACTOR, True)]


@pytest.mark.parametrize("kind", ["surge", "silence", "sweep", "ring"])
def test_dates_alone_in_a_zone_with_summer_time(kind):
    stream = passing(kind)
    day = stream[:, 0] // DAY * DAY
    stream[:, 0] = day + np.where(day < START + 10 * DAY, 5, 4) * HOUR
    (alert,) = event_alerts(stream)
    assert abs(seconds(alert["time"]) - BEGINS) < 2 * DAY
    assert alert["facts"]["seconds"] % DAY == incidents(stream)[0]["seconds"] % DAY == 0
    assert {node["node"] for node in alert["top_nodes"]} == set(map(str, planted(kind).actors))


@pytest.mark.parametrize("days_apart", [7, 30])
def test_weekly_or_monthly_dates_raise_nothing_until_one_holds_far_more(days_apart):
    stream = calm().copy()
    stream[:, 0] = START + np.arange(len(stream)) // 200 * days_apart * DAY
    stream[4000:5600, 0] = stream[4000, 0]
    stream[5600:, 0] -= 7 * days_apart * DAY
    found = [seconds(alert["time"]) for alert in event_alerts(stream) if alert["kind"] != "lull"]
    assert [time for time in found if time > START + 35 * DAY] == [stream[4000, 0] + HOUR]


def test_the_knob_goes_both_ways():
    assert len(event_alerts(calm(), min_event_size=0.1)) > 0 == len(event_alerts(calm()))
    stream = planted("takeover").stream
    assert len(event_alerts(stream)) == 1 > len(event_alerts(stream, min_event_size=10))


@pytest.mark.parametrize(
    "text", ["{}\n", "# Ours\n\n{} \n17\n", "Our list\nName,Wallet address\nOurs,{}\n", '"{}",Ours\r\n']
)
def test_known_nodes_are_never_actors(cli, text):
    Path("edges.csv").write_text(as_csv(planted("takeover").stream))
    Path("known.csv").write_text(text.format(ACTOR))

    def kinds(*options):
        assert cli("replay", "edges.csv", "--alerts", "a.jsonl", *options).code == 0
        return [json.loads(line)["kind"] for line in Path("a.jsonl").read_text().splitlines()]

    assert kinds() == ["actor"]
    assert kinds("--known-nodes", "known.csv") == kinds("--no-events") == []


def test_a_known_node_may_be_given_to_the_library_and_its_surge_is_still_told():
    (alert,) = event_alerts(planted("sweep").stream, known_nodes=[int(ACTOR)])
    assert (alert["kind"], alert["top_nodes"]) == ("surge", [])


def test_steps_change_no_event_alert():
    def alerts(step):
        found = []
        streampa.replay(as_frame(passing("ring")), step=step, on_alert=found.append)
        return [one | {"step": 0, "change_step": 0} for one in found if one["kind"] != "drift"]

    assert alerts(137) == alerts("1d") != []


def test_a_drift_alert_joins_the_open_incident():
    monitor = streampa.Monitor(step=200)
    monitor.learn_many(as_frame(planted("takeover", calm(17, 2000)).stream))
    (incident,) = [one for one in monitor.incidents if one["kind"] == "actor"]
    joined = [alert for alert in monitor.alerts if alert["incident"] == incident["id"]]
    assert incident["alerts"] == joined and {alert["kind"] for alert in joined} == {"actor", "drift"}


@pytest.mark.slow
def test_kills_before_during_and_after_an_event_change_nothing(cli, tmp_path):
    stream = passing("ring")
    lines, kept = as_csv(stream).splitlines(keepends=True), ("--state", "s", "--alerts", "live.jsonl")
    Path("all.csv").write_text("".join(lines))
    assert cli("replay", "all.csv", "--alerts", "whole.jsonl").code == 0
    for edges in stream[:, 0].searchsorted(BEGINS + HOUR * np.array([2, 12, 30])):
        Path("live.csv").write_text("".join(lines[: edges + 1]))
        with Watch(tmp_path / "log", "live.csv", *kept, "--checkpoint-every", 0) as watch:
            watch.wait_for(edges)
    Path("live.csv").write_text("".join(lines))
    assert cli("watch", "live.csv", "--until-end", "--listen", "off", *kept).code == 0
    assert Path("live.jsonl").read_text() == Path("whole.jsonl").read_text() != ""
