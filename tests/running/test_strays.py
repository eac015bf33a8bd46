"""Stray times and late records, from each kind of source to the rows, the log and the metrics."""

import gzip
import json
from pathlib import Path

import polars as pl
import pytest

from tests.support.streams import IN_1979, IN_2099, START, json_lines, timed_stream
from tests.support.watch_process import Watch

LIVE = ("--until-end", "--listen", "off")


def rows_of(cli, *command, step="1h"):
    outcome = cli(*command, "--step", step, "--out", "rows.jsonl")
    assert outcome.code == 0, outcome.err
    return json_lines(Path("rows.jsonl")), outcome.err


def dated(edges, place, time):
    return edges.with_columns(edges["time"].clone().scatter(place, time))


@pytest.mark.parametrize(
    ("place", "stray"), [(0, 0), (0, START + 72_000), (400, START + 80_000), (400, IN_1979)]
)
def test_a_followed_file(cli, place, stray):
    edges = timed_stream(900)
    dated(edges, place, stray).write_csv("dirty.csv")
    dated(edges, place, edges["time"][abs(place - 1)]).write_csv("clean.csv")
    rows, said = rows_of(cli, "watch", "dirty.csv", *LIVE)
    assert rows == rows_of(cli, "replay", "clean.csv")[0]
    assert said.count("A stray time") == 1 and "1 late_records, 1 stray_times" in said


@pytest.mark.parametrize("stray", [IN_2099, START + 90_000])
def test_a_stray_that_sorting_puts_last_does_not_spoil_the_state(cli, stray):
    edges = timed_stream(1800)
    dated(edges[:900], 400, stray).write_csv("history.csv")
    edges[900:].write_csv("live.csv")
    rows, said = rows_of(cli, "replay", "history.csv", "--state", "s")
    assert (rows[-1]["edges"], rows[-1]["step"]) == (900, 6) and "A stray time" in said
    state = json.loads(cli("state", "s", "--json").out)
    assert (state["edges"], state["last_time"]) == (900, rows[-1]["time"])

    rows, said = rows_of(cli, "watch", "live.csv", *LIVE, "--state", "s")
    moved = dated(edges, 400, edges["time"][899])[[*range(400), *range(401, 900), 400, *range(900, 1800)]]
    moved.write_csv("clean.csv")
    assert rows == rows_of(cli, "replay", "clean.csv")[0] and "1 stray_times" in said


@pytest.mark.parametrize("stray", [IN_2099, START + 45_000])
@pytest.mark.parametrize("alone", [False, True], ids=["with the old files", "first alone"])
def test_a_folder_with_a_stray_can_go_on_growing(cli, stray, alone):
    edges = dated(timed_stream(2700), 400, stray)
    Path("in").mkdir()
    for day, part in enumerate(edges.iter_slices(900), 1):
        part.write_csv(f"in/{day}.csv")
        for files in (f"in/{day}.csv" if alone else "in", "in"):
            rows, _ = rows_of(cli, "replay", files, "--state", "s")
            assert rows[-1]["edges"] == 900 * day
    assert [row["step"] for row in rows] == list(range(1, 17))
    assert json.loads(cli("state", "s", "--json").out)["last_time"] == rows[-1]["time"]


@pytest.mark.parametrize("command", [("replay",), ("watch", *LIVE)], ids=["replay", "watch"])
def test_restarts_just_after_a_real_gap_change_nothing(cli, command):
    edges = timed_stream(900, gap_at=500)
    for count in (1, 500, 501, 502, 900):
        edges[:count].write_csv("in.csv")
        rows, _ = rows_of(cli, *command, "in.csv", "--state", "s")
        assert rows[-1]["edges"] == count
    whole, said = rows_of(cli, "replay", "in.csv")
    assert rows == whole and "stray" not in said and 500 in [row["edges"] for row in rows]


@pytest.mark.parametrize(("place", "ahead"), [(5, 72_000), (400, 10_000), (400, 72_000)])
def test_a_watch_that_ends_on_a_stray_goes_on_as_an_unbroken_one(cli, place, ahead):
    edges = dated(timed_stream(900), place, START + 20 * place + ahead)
    for count in (place + 1, 900):
        edges[:count].write_csv("in.csv")
        rows, said = rows_of(cli, "watch", "in.csv", *LIVE, "--state", "s")
    assert rows == rows_of(cli, "watch", "in.csv", *LIVE)[0] and "1 stray_times" in said


def test_only_a_stream_with_many_late_records_is_warned_of(cli):
    edges = timed_stream(3000)
    edges.sample(fraction=1, shuffle=True, seed=1).write_csv("shuffled.csv")
    edges.with_columns(pl.col("time") - 600 * (pl.int_range(pl.len()) % 50 == 9)).write_csv("few.csv")
    assert rows_of(cli, "watch", "shuffled.csv", *LIVE)[1].count("use `streampa replay`") == 1
    assert "late" not in rows_of(cli, "replay", "shuffled.csv")[1]
    said = rows_of(cli, "watch", "few.csv", *LIVE)[1]
    assert "60 late_records" in said and "Many records" not in said


@pytest.mark.slow
def test_strays_change_no_event_in_a_real_stream(cli, real_data):
    text = gzip.decompress((real_data / "data" / "edges" / "erc20-centra.txt.gz").read_bytes())
    edges = pl.read_csv(text, separator=" ", has_header=False)[:, :3]
    edges.columns = ["sender", "receiver", "time"]
    edges = edges.sort("time", maintain_order=True)
    places, found = [0, 20_000, 40_000, 60_000], []
    sound = edges["time"][[abs(place - 1) for place in places]]
    for times in (sound, [0, sound[1] + 72_000, IN_1979, sound[3] + 400 * 86_400]):
        dated(edges, places, times).write_csv("in.csv")
        rows, said = rows_of(cli, "watch", "in.csv", *LIVE, "--alerts", "alerts.jsonl", step="1d")
        found.append((rows, json_lines(Path("alerts.jsonl"))))
    assert found[0] == found[1] and "4 stray_times" in said
    assert {alert["kind"] for alert in found[0][1]} - {"drift"}


@pytest.mark.slow
def test_watching_an_unsorted_export_warns_and_counts_while_it_runs(real_data, tmp_path):
    lines = gzip.decompress((real_data / "data" / "edges" / "erc20-centra.txt.gz").read_bytes()).splitlines(
        True
    )
    (tmp_path / "centra.txt").write_bytes(b"".join(lines[:3000]))
    with Watch(tmp_path / "log", tmp_path / "centra.txt", "--state", tmp_path / "s") as watch:
        watch.wait_for(3000)
        assert watch.count("late_records_total") > 1500
        assert "use `streampa replay`" in (tmp_path / "log").read_text()


@pytest.mark.parametrize("partitions", [1, 3])
def test_kafka(cli, kafka_broker, partitions):
    edges, topic = timed_stream(900), kafka_broker.create_topic(partitions=partitions)
    dirty = dated(edges, [0, 301, 602, 700], [START + 72_000, START + 80_000, 0, IN_2099])
    messages = dirty.write_ndjson().encode().splitlines()
    kafka_broker.send(topic, {number: messages[number::partitions] for number in range(partitions)})
    rows, said = rows_of(cli, "watch", kafka_broker.url(topic), *LIVE)
    assert "3 late_records, 3 stray_times" in said and "1 future_time" in said
    edges.filter(pl.int_range(pl.len()) != 700).write_csv("clean.csv")
    shown = [
        [(row["step"], row["time"], row["edges"]) for row in each]
        for each in (rows, rows_of(cli, "replay", "clean.csv")[0])
    ]
    assert shown[0] == shown[1]
