import json
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import streampa
from tests.support.streams import json_lines, write_changing_stream


@pytest.fixture
def edges(cli):
    assert (
        cli("simulate", "--edges", 2500, "--repeat", 0.3, "--out", "e.csv", "--labels-out", "l.csv").code == 0
    )
    return "e.csv"


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "jsonl", "parquet", "csv.gz"])
def test_simulate_writes_what_the_library_gives(cli, ending):
    cli(
        "simulate",
        "--edges",
        900,
        "--a",
        2,
        "--seed",
        3,
        "--out",
        f"e.{ending}",
        "--labels-out",
        f"l.{ending}",
    )
    edges = streampa.simulate(900, a=2, seed=3)
    expected = streampa.fit(edges, labels=edges.select("sender", "label")).to_dict()
    assert json.loads(cli("fit", f"e.{ending}", "--labels", f"l.{ending}", "--json").out) == expected


def test_every_format_of_rows_holds_the_same(cli, edges):
    for name in ("r.jsonl", "r.csv", "r[1].parquet"):
        assert cli("replay", edges, "--out", name, "--alerts", "a.jsonl").out == ""
    frame = streampa.replay(edges)
    assert pl.read_parquet(Path("r[1].parquet").read_bytes()).equals(frame)
    as_text = frame.with_columns(pl.col("time").dt.to_string("%Y-%m-%dT%H:%M:%SZ"))
    assert pl.read_csv("r.csv", schema=as_text.schema).equals(as_text)
    assert json_lines(Path("r.jsonl")) == as_text.to_dicts()
    assert cli("replay", edges).out == Path("r.jsonl").read_text()
    assert frame["partial"].to_list() == [False, False, True]
    assert Path("a.jsonl").read_text() == ""


def test_watch_on_a_file_or_a_pipe_gives_the_rows_of_replay(cli, edges):
    expected = cli("replay", edges).out
    assert cli("watch", edges, "--until-end", "--listen", "off").out == expected
    command = [sys.executable, "-m", "streampa", "watch", "-", "--listen", "127.0.0.1:0"]
    piped = subprocess.run(command, input=Path(edges).read_text(), capture_output=True, text=True, check=True)
    assert piped.stdout == expected


def test_an_alert_reaches_the_file_and_the_log(cli, tmp_path):
    write_changing_stream(tmp_path / "e.csv")
    outcome = cli("replay", "e.csv", "--out", "r.csv", "--alerts", "a.jsonl", "--log-format", "json")
    (alert,) = json_lines(tmp_path / "a.jsonl")
    assert 40_000 < alert["edges"] <= 44_000
    assert [entry["alert"] for entry in map(json.loads, outcome.err.splitlines()) if "alert" in entry] == [
        alert
    ]


def test_disorder_found_late_in_a_large_file_changes_nothing(cli, tmp_path):
    lines = write_changing_stream(tmp_path / "sorted.csv", 1_500_000, "900000:a=3")
    lines = [lines[0], *(f"{'a' * 40}{line.replace(',', ',' + 'a' * 40, 1)}" for line in lines[1:])]
    (tmp_path / "sorted.csv").write_text("".join(lines))
    lines.insert(1_400_003, lines.pop(10))
    (tmp_path / "late.csv").write_text("".join(lines))
    expected = cli("replay", "sorted.csv", "--step", 20_000, "--alerts", "sorted.jsonl")
    late = cli("replay", "late.csv", "--step", 20_000, "--alerts", "late.jsonl")
    assert "Starting again" in late.err
    assert late.out == expected.out
    assert json_lines(tmp_path / "late.jsonl") == json_lines(tmp_path / "sorted.jsonl") != []


def test_an_empty_file_gets_a_clear_message(cli):
    Path("empty.csv").touch()
    fitted, replayed = cli("fit", "empty.csv"), cli("replay", "empty.csv", "--out", "r.csv")
    assert fitted.code == 2
    assert "no edges" in fitted.err
    assert "no edges" in replayed.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit missing.csv", "missing.csv"),
        ("fit e.csv --labels missing.csv", "missing.csv"),
        ("fit e.csv --labels l.csv --super-degree 4", "give one"),
        ("fit e.csv --super-share 2", "between 0 and 1"),
        ("fit e.csv --columns from=1", "sender=1"),
        ("replay e.csv --step 0", "--step"),
        ("replay e.csv --step 1000 --window 2500", "whole number of steps"),
        ("replay e.csv --step 1h --window 10", "10h"),
        ("replay e.csv --out r.xlsx", ".parquet"),
        ("replay e.csv --out e.csv", "also an input"),
        ("replay e.csv --out r.jsonl --alerts r.jsonl", "also the file of --out"),
        ("replay e.csv --out nowhere/r.csv", "no folder"),
        ("replay e.csv --state s --alerts s/checkpoint", "state's own files"),
        ("replay e.csv --stpe 5", "--step"),
        ("watch e.csv --hindsight", "--hindsight"),
        ("watch e.csv --listen somewhere", "HOST:PORT"),
        ("watch e.csv --webhook ftp://secret", "http://"),
        ("watch amqp://user:secret@127.0.0.1", "kafka://"),
        ("simulate --edges 5 --out s.csv --a -1", "above 0"),
        ("state nowhere", "no checkpoint"),
    ],
)
def test_bad_usage_exits_2_with_the_fix(cli, edges, arguments, words):
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err.partition("error: ")[2]
    assert len(outcome.err.partition("error: ")[2].splitlines()) <= 2
    assert "secret" not in outcome.err


def test_a_mistyped_input_leaves_earlier_results_alone(cli):
    Path("r.csv").write_text("earlier")
    Path("bad.csv").write_text("no,such\ncolumns,here\n")
    assert cli("replay", "bad.csv", "--out", "r.csv").code == 2
    assert Path("r.csv").read_text() == "earlier"


def test_skipped_records_are_kept(cli, edges):
    with Path(edges).open("a") as file:
        file.write("1,2,never\n")
    assert "line 2502" in cli("replay", edges).err
    outcome = cli("replay", edges, "--on-bad-record", "skip")
    assert outcome.code == 0
    assert [letter["record"] for letter in json_lines(Path("dead-letters.jsonl"))] == ["1,2,never"]


@pytest.mark.parametrize("command", ["fit", "replay"])
def test_a_prefix_that_matches_nothing_is_pointed_out(cli, edges, command):
    assert "matched no id" in cli(command, edges, "--exclude-prefix", "1Dice").err
    assert "matched no id" not in cli(command, edges, "--exclude-prefix", "12").err


def test_help_imports_nothing_heavy():
    script = "import sys; from streampa.cli.main import run; run(['--help']); print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "Usage" in printed
    assert not {"numpy", "polars", "numba", "kafka"} & set(printed.split())


def test_the_demo_catches_its_change(cli, monkeypatch):
    monkeypatch.setattr("streampa.cli.demonstration._SECONDS", 0)
    outcome = cli("demo", "--listen", "127.0.0.1:0", "--alerts", "a.jsonl")
    assert outcome.code == 0
    assert "The planted change was caught" in outcome.out
    assert "The planted takeover was caught" in outcome.out
    assert [(alert["parameter"], alert["direction"]) for alert in json_lines(Path("a.jsonl"))] == [
        ("a", "up"),
        ("node_share", "up"),
    ]
