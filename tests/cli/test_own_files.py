"""No output harms an input, and no failed run harms an earlier result."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

from streampa.output.dead_letters import DeadLetters
from streampa.output.sink import Past
from streampa_connectors.base.source import DeadLetter
from streampa_connectors.sources.files import ordering
from tests.connectors.gathering import csv, numbered
from tests.support.streams import json_lines
from tests.support.watch_process import STREAMPA

LIVE = ("--until-end", "--listen", "off")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def folder(cli):
    Path("in").mkdir()
    Path("in/jan.csv").write_text(csv(numbered(0, 1500)))
    Path("in/feb.csv").write_text(csv(numbered(1500, 3000)))


@pytest.mark.parametrize(
    "command",
    [
        "replay in --out in/feb.csv",
        "replay in --alerts link.csv",
        "replay in --report hard.csv",
        "replay blocks --alerts blocks/blk00001.dat",
        "replay in --config c.toml --alerts c.toml",
        "replay in --labels labels.csv --out labels.csv",
        "replay in --entities labels.csv --openmetrics labels.csv",
        "replay transfers.csv --out blocks.csv",
        "fit in --dead-letters in/jan.csv",
        "backfill in --master local --out in/../in/jan.csv",
        "publish in kafka://127.0.0.1:1/t --dead-letters in/jan.csv",
        "watch in/jan.csv --alerts in/jan.csv.1",
        "watch later.csv --out later.csv",
        "watch bitcoin://127.0.0.1:1 --rpc-cookie labels.csv --alerts labels.csv",
        "watch kafka://127.0.0.1:1/t --kafka ssl.ca.location=labels.csv --alerts labels.csv",
    ],
)
def test_an_output_that_the_run_also_reads_is_refused(cli, folder, command):
    Path("link.csv").symlink_to("in/feb.csv")
    Path("hard.csv").hardlink_to("in/feb.csv")
    Path("blocks").mkdir()
    for name, text in {
        "blocks/blk00001.dat": "\0" * 9,
        "c.toml": "step = 500",
        "labels.csv": "a,b\n",
        "in/jan.csv.1": csv(numbered(0, 5)),
        "transfers.csv": "from_address,to_address,block_number\na,b,1\n",
        "blocks.csv": "number,timestamp,parent_hash\n1,1500000000,0x1\n",
    }.items():
        Path(name).write_text(text)
    before, outcome = contents(), cli(*command.split())
    assert (outcome.code, contents()) == (2, before)
    assert "is also an input" in outcome.err


def test_the_standard_streams_are_guarded_too(cli, folder, monkeypatch):
    before = contents()
    with Path("in/jan.csv").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "is also the standard input" in cli("replay", "-", "--out", "in/jan.csv").err
    with Path("in/jan.csv").open("a") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert "standard output goes to an input" in cli("replay", "in").err
    assert contents() == before


@pytest.mark.parametrize("rows", ["rows.csv", "rows.jsonl", "rows.parquet"])
def test_a_folder_does_not_take_in_our_own_files(cli, folder, rows):
    with Path("in/feb.csv").open("a") as file:
        file.write("never,a,b\n")
    own = ("--out", f"in/{rows}", "--alerts", "in/a.jsonl", "--report", "in/r.html", "--openmetrics", "in/m")
    skipping = ("--on-bad-record", "skip", "--dead-letters", "in/bad.jsonl")
    for _ in range(2):
        outcome = cli("replay", "in", "--state", "in/state", *own, *skipping)
        assert outcome.code == 0 and "In all: 3,000 edges" in outcome.err, outcome.err
    assert len(json_lines(Path("in/bad.jsonl"))) == 1
    assert "In all: 3,000 edges" in cli("replay", "in", "--on-bad-record", "skip").err


def test_the_input_folder_may_hold_the_state_but_no_state_hides_an_input(cli, folder):
    refused = cli("replay", ".", "--state", "in")
    assert refused.code == 2 and "holds an input" in refused.err
    for _ in range(2):
        assert "In all: 3,000 edges" in cli("replay", "in", "--state", "in").err


@pytest.mark.parametrize("rows", ["rows.csv", "rows.parquet"])
@pytest.mark.parametrize("command", [("replay",), ("watch", *LIVE, "--on-bad-record", "fail")])
def test_a_bad_last_line_leaves_earlier_results_and_names_the_partial_rows(cli, monkeypatch, command, rows):
    monkeypatch.setattr(ordering, "SMALL_BYTES", 0)
    for module in ("reading.files", "sources.following.rotation"):
        monkeypatch.setattr(f"streampa_connectors.{module}.CHUNK_BYTES", 2**15)
    Path("e.csv").write_text(csv(numbered(0, 2000)))
    outputs = ("--out", rows, "--alerts", "a.jsonl", "--step", 5000)
    assert cli(*command, "e.csv", *outputs).code == 0
    assert {path.name for path in contents()} == {"e.csv", rows, "a.jsonl"}
    Path("a.jsonl").write_text("an earlier alert\n")
    Path("e.csv").write_text(csv(numbered(0, 400_000 if "watch" in command else 30_000)) + "never,a,b\n")
    before, outcome = contents(), cli(*command, "e.csv", *outputs)
    assert outcome.code == 2 and contents().items() >= before.items()
    (partial,) = Path().glob("rows.partial-*")
    assert str(partial) in outcome.err
    assert (pl.read_csv if rows.endswith("csv") else pl.read_parquet)(partial)["edges"][0] == 5000


def test_a_replaced_result_keeps_its_link_and_its_rights(cli, folder):
    Path("real.csv").touch(0o600)
    Path("rows.csv").symlink_to("real.csv")
    assert cli("replay", "in", "--out", "rows.csv").code == 0
    assert Path("rows.csv").is_symlink() and Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert pl.read_csv("real.csv")["edges"][-1] == 3000


def stopped(arguments, words, number, feed=b""):
    """Runs a command until its log or its folder shows that it is under way, and signals it."""
    with Path("log").open("w") as log:
        process = subprocess.Popen([*STREAMPA, *arguments], stdin=subprocess.PIPE, stdout=log, stderr=log)
    with process:
        try:
            process.stdin.write(feed)
            process.stdin.flush()
            deadline = time.monotonic() + 200
            while not words(Path("log").read_text()):
                assert process.poll() is None and time.monotonic() < deadline, Path("log").read_text()
                time.sleep(0.05)
            os.kill(process.pid, number)
            process.wait(60)
        finally:
            process.kill()
    return Path("log").read_text()


def test_ctrl_c_leaves_earlier_results(cli):
    Path("rows.jsonl").write_text("earlier\n")

    def has_rows(log):
        return any(path.stat().st_size for path in Path().glob("rows.partial-*"))

    arguments = ("watch", "-", *LIVE, "--out", "rows.jsonl")
    log = stopped(arguments, has_rows, signal.SIGINT, csv(numbered(0, 1500)).encode())
    (partial,) = Path().glob("rows.partial-*")
    assert Path("rows.jsonl").read_text() == "earlier\n"
    assert str(partial) in log and json_lines(partial)[0]["edges"] == 1000


def test_ctrl_c_while_a_replay_waits_for_its_pipe_is_no_crash(cli):
    # More than a pipe holds, so the replay is reading by the time that it is written
    log = stopped(("replay", "-"), lambda log: True, signal.SIGINT, csv(numbered(0, 100_000)).encode())
    assert log.startswith("error: Stopped") and log.count("\n") == 1, log


def test_a_watch_that_waits_for_its_file_touches_nothing(cli):
    for name in ("rows.csv", "a.jsonl"):
        Path(name).write_text("earlier\n")
    arguments = ("watch", "mistyped.csv", "--listen", "off", "--out", "rows.csv", "--alerts", "a.jsonl")
    stopped((*arguments, "--state", "s"), lambda log: "waiting for it" in log, signal.SIGTERM)
    assert Path("rows.csv").read_text() == Path("a.jsonl").read_text() == "earlier\n"


@pytest.mark.parametrize("rows", ["rows.csv", "rows.parquet"])
def test_a_mistyped_state_keeps_the_earlier_results(cli, folder, rows):
    for _ in range(2):
        assert cli("replay", "in", "--state", "state", "--out", rows).code == 0
    earlier = Path(rows).read_bytes()
    assert not list(Path().glob("rows.earlier-*"))
    outcome = cli("replay", "in/feb.csv", "--state", "stat", "--out", rows)
    (kept,) = Path().glob("rows.earlier-*")
    assert kept.read_bytes() == earlier and str(kept) in outcome.err


def test_a_file_that_one_run_left_out_gets_that_runs_rows_later(cli, folder):
    assert cli("replay", "in/jan.csv", "--state", "s", "--out", "rows.csv").code == 0
    assert cli("replay", "in/feb.csv", "--state", "s").code == 0
    assert cli("replay", "in/feb.csv", "--state", "s", "--out", "rows.csv").code == 0
    assert pl.read_csv("rows.csv")["step"].to_list() == [1, 2, 3]
    assert not list(Path().glob("rows.earlier-*"))


def letters(*numbers):
    return [DeadLetter(f"line {number}", "bad_time", "no time", b"x") for number in numbers]


def places(path):
    return [int(letter["place"].split()[1]) for letter in json_lines(path)]


def test_a_restart_keeps_another_runs_dead_letters_and_repeats_none_of_its_own(tmp_path):
    path = tmp_path / "bad.jsonl"
    mine, other = DeadLetters(path), DeadLetters(path)
    for sink in (mine, other):
        sink.open(Past(), None)
    mine.keep(letters(1))
    remembered = mine.remember()
    mine.keep(letters(2))
    other.keep(letters(100))
    mine.keep(letters(3))
    for again in (letters(2), letters(3, 4)):  # It dies twice, the second time just after a checkpoint.
        mine = DeadLetters(path)
        mine.open(Past(), remembered)
        mine.keep(again)
        remembered = mine.remember()
    assert places(path) == [1, 2, 100, 3, 4]


def test_dead_letters_stop_at_their_cap_and_are_still_counted(cli):
    Path("e.csv").write_text(csv(numbered(0, 10)) + "never,a,b\n" * 500)
    outcome = cli("replay", "e.csv", "--on-bad-record", "skip", "--max-dead-letters", 0.01)
    assert "500 bad_time" in outcome.err and outcome.err.count("--max-dead-letters") == 1
    assert 9000 < Path("dead-letters.jsonl").stat().st_size <= 0.01 * 2**20
