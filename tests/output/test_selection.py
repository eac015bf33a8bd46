import json
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import streampa
from streampa.output.step_table import _with_band

READERS = {
    "csv": pl.read_csv,
    "jsonl": lambda path: pl.DataFrame(
        [json.loads(line) for line in Path(path).read_text().splitlines()], infer_schema_length=None
    ),
    "parquet": pl.read_parquet,
}


@pytest.fixture
def edges(cli):
    frame = streampa.simulate(25_500, repeat=0.4, seed=3)
    frame.write_parquet("e.parquet")
    return frame


@pytest.mark.parametrize("kind", READERS)
def test_a_file_has_the_selected_columns_even_when_they_change_under_a_state(cli, edges, kind):
    assert cli("replay", "e.parquet", "--out", f"all.{kind}").code == 0
    whole = READERS[kind](f"all.{kind}")
    gammas = [name for name in whole.columns if name.startswith("gamma_")]
    for option, names in (
        (("--select", "time,a, gamma_*,a"), ["time", "a", *gammas]),
        (("--select", "edges"), ["edges"]),
        ((), whole.columns),
    ):
        assert cli("replay", "e.parquet", "--state", "s", "--out", f"r.{kind}", *option).code == 0
        assert_frame_equal(READERS[kind](f"r.{kind}"), whole.select(names))


def test_standard_output_and_the_library_select_alike(cli, edges):
    printed = [json.loads(line) for line in cli("replay", "e.parquet", "--select", "step,a").out.splitlines()]
    assert printed == streampa.replay(edges, select=["step", "a"]).to_dicts()
    monitor = streampa.Monitor(select="step,a")
    assert [*monitor.learn_many(edges).to_dicts(), monitor.partial()] == printed


def test_a_mistyped_column_is_refused_before_any_file_is_touched(cli, edges):
    Path("r.csv").write_text("earlier")
    outcome = cli("replay", "e.parquet", "--out", "r.csv", "--state", "s", "--select", "time,gama_1_2")
    assert (outcome.code, Path("r.csv").read_text()) == (2, "earlier")
    assert "Did you mean gamma_1_2" in outcome.err
    with pytest.raises(ValueError, match="`select` names no column"):
        streampa.replay(edges, select=[])


def test_the_terminal_table_fits_80_columns_and_shows_the_bands(cli, edges, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda self: self is sys.stdout)
    lines, last = cli("replay", "e.parquet").out.splitlines(), streampa.replay(edges).row(-1, named=True)
    assert len(lines) == 27 and max(map(len, lines)) <= 80
    value, band = lines[-1].split()[3:5]
    shown = [float(text) for text in (value, *band.split("–"))]
    assert shown == pytest.approx([last["a"], last["a_band_low"], last["a_band_high"]], rel=0.05)
    assert cli("replay", "e.parquet", "--select", "step,edges").out.splitlines()[-1].split() == [
        "26",
        "25500",
    ]


@pytest.mark.parametrize("value", [1e-7, 0.00123, 0.0189, 1, 123.4, 45_678, 3e12])
def test_any_estimate_fits_its_cell(value):
    assert len(_with_band({"a": value, "a_band_low": value / 7, "a_band_high": value * 7}, "a")) <= 16


def test_the_library_writes_the_report_and_never_over_data(cli, edges):
    assert len(streampa.replay("e.parquet", report="r.html")) == 26
    assert "e.parquet" in Path("r.html").read_text()
    streampa.replay(edges, report="r.html")
    assert "a frame" in Path("r.html").read_text()
    with pytest.raises(ValueError, match="holds data"):
        streampa.replay("e.parquet", report="e.parquet")
