import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import streampa


@pytest.fixture(scope="module")
def run():
    alerts = []
    edges = streampa.simulate(80_000, changes=["60000:a=2"], repeat=0.4, seed=4)
    return edges, streampa.replay(edges, on_alert=alerts.append), alerts


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_the_figure_has_the_estimates_their_bands_and_the_alerts(run):
    _, rows, alerts = run
    drawn = traces(figure := streampa.plot(rows, alerts))
    assert {"a", "γ₁₂", "γ₂₂", "a band", "γ₁₂ band", "alerts"} <= set(drawn)
    np.testing.assert_array_equal(drawn["a"].y, rows["a"].to_numpy())
    assert {rows["a_band_low"][-1], rows["a_band_high"][-1], rows["a_low"][0]} <= set(drawn["a band"].y)
    assert len(drawn["alerts"].x) == len(figure.layout.shapes) == len(alerts) > 0


def test_files_of_rows_and_alerts_give_the_same_figure(run, cli, tmp_path):
    edges, rows, alerts = run
    edges.write_parquet("e.parquet")
    assert cli("replay", "e.parquet", "--out", "r.csv", "--alerts", "a.jsonl").code == 0
    due = traces(streampa.plot(rows, alerts))
    lines = map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())
    for read in ((pl.read_csv("r.csv"), lines), (pd.read_csv("r.csv"), pl.read_ndjson("a.jsonl"))):
        drawn = traces(streampa.plot(*read))
        assert list(drawn) == list(due) and drawn["alerts"].x == due["alerts"].x
        assert drawn["a"].x == due["a"].x and drawn["a"].y == pytest.approx(due["a"].y)


def test_no_band_crosses_a_gap_and_ids_stay_text():
    a = [1.0, 1.1, None, 1.2]
    rows = pl.DataFrame({"step": [1, 2, 3, 4], "a": a, "a_low": a, "a_high": a})
    drawn = traces(streampa.plot(rows, [{"step": 2, "message": "<a href=x>y</a> sent"}]))
    assert drawn["a band"].x == (1, 2, 2, 1, None, 4, 4, None)
    assert drawn["alerts"].hovertext == ("&lt;a href=x&gt;y&lt;/a&gt; sent",)


def test_rows_without_estimates_are_refused():
    with pytest.raises(ValueError, match="no estimate to plot"):
        streampa.plot(pl.DataFrame({"step": [1], "edges": [5]}))
