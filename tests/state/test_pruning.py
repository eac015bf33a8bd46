"""`streampa state DIR --keep-rows N`."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from streampa.state import pruning
from streampa.state.store import locked


@pytest.fixture
def watch(cli):
    assert cli("simulate", "--edges", 6000, "--out", "all.csv").code == 0
    lines = Path("all.csv").read_text().splitlines(keepends=True)

    def up_to(edges, *options):
        Path("live.csv").write_text("".join(lines[: edges + 1]))
        outcome = cli("watch", "live.csv", "--until-end", "--listen", "off", "--step", 100, *options)
        assert outcome.code == 0, outcome.err

    return up_to


def prune(cli, rows, folder="s"):
    outcome = cli("state", folder, "--keep-rows", rows, "--json")
    assert outcome.code == 0, outcome.err
    held = json.loads(outcome.out)
    return held["rows"], held["pruned_rows"]


def test_a_pruned_state_goes_on_as_an_unbroken_run(cli, watch):
    watch(6000, "--out", "whole.jsonl")
    watch(3000, "--state", "s", "--out", "r.jsonl")
    size = Path("s/rows.journal").stat().st_size
    assert prune(cli, 99) == (30, 0)
    assert prune(cli, 10) == (10, 20)
    assert [path.stat().st_size for path in Path("s").glob("rows*")] == [size // 3]
    watch(4000, "--state", "s", "--out", "r.jsonl")
    assert prune(cli, 0) == (0, 40)
    watch(6000, "--state", "s", "--out", "r.jsonl")
    whole = Path("whole.jsonl").read_text()
    assert Path("r.jsonl").read_text() == whole
    watch(6000, "--state", "s", "--out", "new.jsonl")
    assert Path("new.jsonl").read_text().splitlines() == whole.splitlines()[40:]


@pytest.mark.parametrize(("name", "options"), [("r.parquet", ()), ("r.csv", ("--select", "step,a"))])
def test_a_file_that_must_be_written_anew_is_set_aside_with_its_older_rows(cli, watch, name, options):
    read = pl.read_csv if options else pl.read_parquet
    watch(3000, "--state", "s", "--out", name)
    prune(cli, 5)
    watch(4000, "--state", "s", "--out", name, *options)
    (earlier,) = Path().glob("r*earlier*")
    assert (read(earlier)["step"].to_list(), read(name)["step"].to_list()) == (
        [*range(1, 31)],
        [*range(26, 41)],
    )


def test_a_crash_before_the_checkpoint_leaves_every_row(cli, watch, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    watch(3000, "--state", "s")
    with monkeypatch.context() as patch:
        patch.setattr(pruning, "write_checkpoint", full_disk)
        assert "The last checkpoint is intact" in cli("state", "s", "--keep-rows", 5).err
    watch(3000, "--state", "s", "--out", "r.csv")
    assert len(pl.read_csv("r.csv")) == 30 and [path.name for path in Path("s").glob("rows*")] == [
        "rows.journal"
    ]


def test_a_state_in_use_and_a_missing_one_are_refused(cli, watch):
    watch(300, "--state", "s")
    with locked(Path("s")):
        assert "is locked" in cli("state", "s", "--keep-rows", 1).err
    assert cli("state", "nowhere", "--keep-rows", 1).code == 2 and not Path("nowhere").exists()


def test_a_state_of_the_first_release_can_be_pruned(cli):
    shutil.copytree(Path(__file__).with_name("stored") / "version-1", "old")
    rows = json.loads(cli("state", "old", "--json").out)["rows"]
    assert prune(cli, 3, "old") == (3, rows - 3)
    Path("none.csv").write_text("sender,receiver,time\n")
    watch = ("watch", "none.csv", "--until-end", "--listen", "off", "--step", 200)
    assert cli(*watch, "--state", "old", "--out", "r.csv").code == 0
    assert pl.read_csv("r.csv").filter(~pl.col("partial"))["step"].to_list() == [rows - 2, rows - 1, rows]
