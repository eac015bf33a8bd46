"""Reports of inputs that are empty, short, full of gaps, calm, long or real."""

import re

import numpy as np
import polars as pl
import pytest

from streampa.engine.rows import Findings
from streampa.library.simulation import plan, stretches
from streampa.model.fits import CENTRE, STATUS, STATUS_NAMES
from streampa.output.page.report import Report
from tests.output.page.networks import CHANGE, assert_drawn, network, replayed
from tests.support.browser import Visit

MOST_POINTS_DRAWN = 1500


@pytest.fixture
def show(browser, tmp_path):
    """Replay, and open the report. It must draw with no error and no outside request."""
    visits = []

    def replay_and_open(edges, *options):
        if hasattr(edges, "write_csv"):
            edges.write_csv(tmp_path / "edges.csv")
            edges = tmp_path / "edges.csv"
        report = replayed(tmp_path, edges, *options)
        visits.append(Visit(browser, report.url))
        return visits[-1], report

    yield replay_and_open
    for visit in visits:
        with visit:
            assert (visit.errors, visit.outside) == ([], [])


def test_no_edges(show):
    visit, _ = show(network()[0][:1], "--skip-self-loops")
    assert visit.text("#verdict h2") == "The input gave no edges"
    assert "1: self loop" in visit.text("#facts") and visit.page.is_hidden("#charts")


def test_one_edge(show):
    visit, _ = show(network()[0][:1])
    assert visit.text("#verdict h2") == "Too few steps to tell of any change"
    assert "a has no estimate" in visit.text("#standing")


def test_a_run_that_ends_with_the_warm_up_is_not_called_calm(show, tmp_path):
    network()[0][:CHANGE].write_csv(tmp_path / "longer.csv")
    scored = next(row for row in replayed(tmp_path, tmp_path / "longer.csv").rows if row["drift_score"])
    visit, _ = show(network()[0][: scored["edges"] - 1])
    assert visit.text("#verdict h2") == "Too few steps to tell of any change"


def test_a_network_that_follows_the_model_is_called_calm(show, tmp_path):
    edges, labels = network()
    labels.write_csv(tmp_path / "labels.csv")
    visit, _ = show(edges[:CHANGE], "--labels", tmp_path / "labels.csv")
    assert visit.text("#verdict h2") == "No structural change found"
    assert "curve is flat" in visit.text("#checks") and visit.page.is_hidden("#caveat")


def test_missing_estimates_are_gaps_with_their_reason(show):
    visit, report = show(network()[0][:3000], "--step", 20, "--window", 20, "--super-degree", 4)
    values = [row["gamma_1_2"] for row in report.rows]
    assert 10 < values.count(None) < len(values) - 10
    assert_drawn(visit.trace("gamma", "gamma_1_2")[1], report.rows, "gamma_1_2")
    assert len(visit.trace("gamma", "gamma_1_2 missing")[0]) == values.count(None)
    boundaries = sum(row["gamma_1_2_status"] == "boundary" for row in report.rows)
    note = visit.text("[data-panel=gamma] .note")
    assert f"γ₁₂ at {boundaries}" in note and "the best fit is at the end of its range" in note


def test_100_000_steps_draw_few_points_and_lose_no_spike_or_gap(show, monkeypatch):
    """What is drawn, and not the clock, shows that it stays quick. Fitted rows are repeated to save time."""
    steps, spike, gap = 100_000, 61_234, 20_002
    document = Report.document

    def lengthened(self, *arguments):
        rows = np.resize(self.snapshot.rows[10:], steps)
        rows["step"] = np.arange(1, steps + 1)
        rows["edges"], rows["time"] = (
            1000 * rows["step"],
            self.snapshot.rows["time"][0] + 10**9 * rows["step"],
        )
        rows["window"][spike, 0, CENTRE] = np.log(50)
        rows["window"][gap, 0, [CENTRE, STATUS]] = np.nan, STATUS_NAMES.index("boundary")
        long = Report(2)
        long.write(Findings(rows))
        return document(long, *arguments)

    monkeypatch.setattr(Report, "document", lengthened)
    visit, _ = show(network()[0][:CHANGE])
    assert "100,000 of 1,000 edges" in visit.text("#facts") and "one step in" not in visit.text("#chart-note")
    y = visit.trace("a", "a")[1]
    assert len(y) < MOST_POINTS_DRAWN and y.count(None) == 1
    assert max(filter(None, y)) == pytest.approx(50, rel=1e-4)
    visit.page.click("[data-axis=edges]")
    visit.plot("a", "Plotly.relayout(plot, {'xaxis.range': [61_200_500, 61_300_500]}).then(() => null)")
    assert visit.trace("a", "a")[0] == list(range(61_200_000, 61_302_000, 1000))


def test_the_run_on_centra_is_on_the_first_screen(show, real_data):
    visit, _ = show(real_data / "data/edges/erc20-centra.txt.gz")
    first = visit.page.locator("#verdict .incident > summary").first
    assert re.search(
        r"2 April 2018, 2\d:00 UTC: lasted [\d.]+ days.*Node 5 received", first.inner_text(), re.S
    )
    visit.page.click("#verdict .incident button")
    start, end = visit.plot("a", "plot.layout.xaxis.range")
    assert "2018-01" < start < "2018-04-02" < "2018-04-06" < end
    for width, height in ((1280, 720), (360, 640)):
        visit.page.set_viewport_size({"width": width, "height": height})
        assert first.evaluate("line => line.getBoundingClientRect().bottom + scrollY") < height


@pytest.mark.parametrize(
    ("stop", "course", "verdict"),
    [
        (22_000, "passed within a window", "That passed"),
        (40_000, "lasted beyond a window", "The change stayed"),
    ],
)
def test_a_spike_in_the_estimates_does_not_read_like_a_new_regime(show, stop, course, verdict):
    changes = ["20000:a=5", f"{stop}:a=1"][: 1 + (stop < 40_000)]
    grown = pl.concat(stretches(40_000, plan(40_000, 1.0, "0.3,0.7", None, 0.0, changes), 0))
    visit, report = show(grown.select("sender", "receiver", "time"))
    line = visit.text(f"#incident-{report.alerts[0]['id']}")
    assert course in line and verdict in line


def test_the_mechanisms_shares_are_stacked_if_they_were_asked_for(show):
    visit, report = show(network()[0][:5000], "--mechanisms")
    for title, name in (("chance", "share_uniform"), ("past partners", "share_partner")):
        assert_drawn(visit.trace("shares", title)[1], report.rows, name)
