import json
import resource
import signal
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from streampa.base.settings import Windows
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.state.store import Store
from tests.support.streams import json_lines, write_changing_stream
from tests.support.watch_process import Watch

WATCH = ("watch", "live.csv", "--until-end", "--listen", "off")
KEPT = ("--state", "s", "--out", "r.jsonl", "--alerts", "a.jsonl")


@pytest.fixture
def lines(cli, tmp_path):
    return write_changing_stream(tmp_path / "all.csv", 60_400)


def unbroken(cli, *options):
    assert cli("replay", "all.csv", "--out", "all.jsonl", "--alerts", "all-alerts.jsonl", *options).code == 0
    assert json_lines(Path("all-alerts.jsonl"))
    return Path("all.jsonl").read_text(), Path("all-alerts.jsonl").read_text()


def written():
    return Path("r.jsonl").read_text(), Path("a.jsonl").read_text()


def watch_up_to(cli, lines, edges, *options):
    Path("live.csv").write_text("".join(lines[: edges + 1]))
    return cli(*WATCH, *KEPT, *options)


@pytest.mark.parametrize("options", [(), ("--step", "15m", "--super-degree", "5"), ("--labels", "l.csv")])
def test_many_restarts_equal_one_run(cli, lines, options):
    Path("l.csv").write_text("".join(f"{node},{'ab'[node % 2]}\n" for node in range(0, 50_000, 3)))
    for edges in (0, 1, 999, 1000, 1500, 25_300, 40_700, 41_000, 43_210, 60_400, 60_400):
        assert watch_up_to(cli, lines, edges, *options).code == 0
    assert written() == unbroken(cli, *options)


def test_watch_continues_a_replay_on_another_source(cli, lines):
    Path("history.csv").write_text("".join(lines[:30_501]))
    Path("live.csv").write_text("".join([lines[0], *lines[30_501:]]))
    assert cli("replay", "history.csv", *KEPT).code == 0
    assert json_lines(Path("r.jsonl"))[-1]["partial"]
    assert cli(*WATCH, *KEPT).code == 0
    assert written() == unbroken(cli)


def test_lost_altered_or_new_outputs_are_rebuilt_from_the_state(cli, lines):
    watch_up_to(cli, lines, 50_000)
    Path("r.jsonl").write_text("x" + Path("r.jsonl").read_text()[1:])
    Path("a.jsonl").unlink()
    watch_up_to(cli, lines, 60_400)
    assert written() == unbroken(cli)
    for name in ("r.csv", "r.parquet"):
        cli(*WATCH, "--state", "s", "--out", name)
        cli("replay", "all.csv", "--out", f"all-{name}")
    assert Path("r.csv").read_text() == Path("all-r.csv").read_text()
    assert pl.read_parquet("r.parquet").equals(pl.read_parquet("all-r.parquet"))


def test_the_node_journal_is_rewritten_before_it_grows_long(cli):
    lines = ["sender,receiver,time\n", *(f"{i * i % 97},{i % 31},{1_600_000_000 + i}\n" for i in range(6000))]
    for edges in range(500, 6001, 500):
        watch_up_to(cli, lines, edges)
    (journal,) = Path("s").glob("nodes-*")
    assert journal.name != "nodes-0.journal"
    assert journal.stat().st_size <= 4 * 16 * 97
    assert Path("r.jsonl").read_text() == cli("replay", "live.csv").out


def test_a_checkpoint_writes_only_the_nodes_that_changed(cli, lines):
    watch_up_to(cli, lines, 60_000)
    before = Path("s/nodes-0.journal").stat().st_size
    watch_up_to(cli, lines, 60_010)
    assert 0 < Path("s/nodes-0.journal").stat().st_size - before <= 20 * 16


@pytest.mark.parametrize(
    "option",
    [
        "--step 500",
        "--window 5000",
        "--super-share 0.1",
        "--super-degree 4",
        "--exclude-prefix 1",
        "--skip-self-loops",
    ],
)
def test_a_changed_setting_is_refused_by_name(cli, lines, option):
    watch_up_to(cli, lines, 1500)
    before = written()
    outcome = watch_up_to(cli, lines, 3000, *option.split())
    assert outcome.code == 2
    assert option in outcome.err
    assert written() == before


def test_a_second_process_is_kept_out(cli, lines):
    store = Store(Path("s"), Engine(Setup(Windows(), Classes(share=0.05))))
    outcome = watch_up_to(cli, lines, 100)
    store.close()
    assert outcome.code == 1
    assert "another streampa process" in outcome.err
    assert watch_up_to(cli, lines, 100).code == 0


def test_any_damage_is_reported(cli, lines):
    watch_up_to(cli, lines, 50_000)
    before, files = written(), [path for path in Path("s").iterdir() if path.name != "lock"]
    assert len(files) == 4
    for path in files:
        good = path.read_bytes()
        flips = [
            good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in (0, len(good) // 2, len(good) - 1)
        ]
        for bad in (None, b"", good[:-1], *flips):
            path.unlink() if bad is None else path.write_bytes(bad)
            outcome = cli(*WATCH, *KEPT)
            assert (outcome.code, written()) == (1, before)
            assert "is damaged" in outcome.err
            assert path.name in outcome.err
            assert cli("state", "s").code != 0
        path.write_bytes(good)
    assert cli(*WATCH, *KEPT).code == 0


def test_a_state_from_a_newer_version_is_refused(cli, lines):
    watch_up_to(cli, lines, 100)
    checkpoint = Path("s/checkpoint")
    checkpoint.write_bytes(b"streampa state 999\nwhatever follows")
    outcome = cli(*WATCH, *KEPT)
    assert outcome.code == 1
    assert "format version 999, from a newer streampa" in outcome.err


@pytest.mark.parametrize("filling", ["nodes-0.journal", "checkpoint.new"])
def test_a_full_disk_leaves_the_last_checkpoint_usable(cli, lines, filling):
    watch_up_to(cli, lines, 30_000)
    Path("live.csv").write_text("".join(lines))
    room = Path("s", filling).stat().st_size + 1001 if filling.startswith("nodes") else resource.RLIM_INFINITY
    if filling == "checkpoint.new":
        Path("s", filling).symlink_to("/dev/full")

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    command = [sys.executable, "-m", "streampa", *WATCH, "--state", "s"]
    failed = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_file_size, check=False)
    assert failed.returncode == 1
    assert "The last checkpoint is intact" in failed.stderr
    Path("s/checkpoint.new").unlink(missing_ok=True)
    assert 30_000 <= json.loads(cli("state", "s", "--json").out)["edges"] < 60_400
    assert cli(*WATCH, *KEPT).code == 0
    assert written() == unbroken(cli)


def test_the_state_command_shows_what_is_held(cli, lines):
    watch_up_to(cli, lines, 50_500)
    held = json.loads(cli("state", "s", "--json").out)
    assert (held["format_version"], held["edges"], held["rows"], held["alerts"]) == (2, 50_500, 50, 1)
    assert held["nodes"] == json_lines(Path("r.jsonl"))[-1]["nodes"]
    assert "live.csv" in cli("state", "s").out


def test_the_first_edges_of_a_live_file_are_saved_at_once(cli, lines):
    with Watch(Path("log"), "live.csv", "--state", "s", "--checkpoint-every", 3600) as watch:
        watch.wait_for_checkpoints(2)  # On opening, and of the source's first position
        Path("new.csv").write_text("".join(lines[:101]))
        Path("new.csv").rename("live.csv")
        watch.wait_for_checkpoints(3)
    assert json.loads(cli("state", "s", "--json").out)["edges"] == 100
