"""The report in headless Chromium, against the rows and alerts of the same run."""

import json
from datetime import datetime

import pytest

from streampa.output.page.words import moment
from tests.output.page.networks import CHANGE, HUB, LABEL, assert_drawn, network, replayed
from tests.support.browser import Visit

PANELS = ("a", "gamma", "pi", "activity", "score")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    files = folder / "<i class=planted>.csv", folder / "labels.csv"
    for frame, path in zip(network(), files, strict=True):
        frame.write_csv(path)
    found = replayed(folder, files[0], "--labels", files[1])
    found.arguments = files[0], "--labels", files[1]
    return found


@pytest.fixture(scope="module")
def opened(browser, report):
    with Visit(browser, report.url) as visit:
        yield visit


@pytest.fixture
def visit(opened):
    """One load serves many tests. Whatever a test does must leave no error and no outside request."""
    yield opened
    opened.page.set_viewport_size({"width": 1280, "height": 900})
    if opened.plot("a", "plot.layout.xaxis.type") != "date":
        opened.page.click("[data-axis=time]")
    opened.page.click("#whole")
    assert (opened.errors, opened.outside) == ([], [])


def utc(text):
    return datetime.fromisoformat(text.removesuffix("Z"))


def shared_range(visit):
    (found,) = {tuple(visit.plot(panel, "plot.layout.xaxis.range")) for panel in PANELS}
    return found


def test_the_top_says_what_changed_when_and_what_was_read(visit, report):
    (first, drift), last = report.alerts, report.rows[-1]
    assert (first["kind"], drift["change_edge"]) == ("actor", CHANGE)
    assert visit.text("#verdict h2").startswith("1 incident, none still open")
    assert f"{moment(first['change_time'])} UTC" in visit.text("#verdict")
    assert "40,500 edges" in visit.text("#read") and f"{last['nodes']:,} nodes" in visit.text("#read")
    for symbol, name in (("a", "a"), ("γ₁₂", "gamma_1_2"), ("γ₂₂", "gamma_2_2")):
        assert f"{symbol} = {last[name]:#.3g}" in visit.text("#standing")
    cells = visit.page.locator("#matrix td b").all_inner_texts()
    assert cells == ["1", *(f"{last[name]:#.3g}" for name in ("gamma_1_2", "gamma_1_2", "gamma_2_2"))]


@pytest.mark.parametrize(
    ("panel", "name"), [("a", "a"), ("gamma", "gamma_2_2"), ("pi", "pi_1"), ("score", "drift_score")]
)
def test_the_lines_are_the_rows_in_utc(visit, report, panel, name):
    x, y = visit.trace(panel, name)
    assert list(map(utc, x)) == [utc(row["time"]) for row in report.rows]
    assert_drawn(y, report.rows, name)


def test_the_bands_are_those_of_the_rows(visit, report):
    drawn = visit.plot("a", "plot.data.filter(trace => trace.fill).map(trace => trace.y)")
    for y, kind in zip(drawn, ("a_band", "a"), strict=True):
        rows = [row for row in report.rows if row[f"{kind}_low"]]
        outline = [row[f"{kind}_low"] for row in rows] + [row[f"{kind}_high"] for row in rows[::-1]]
        assert [value for value in y if value] == pytest.approx(outline, rel=1e-3)


def test_activity_is_edges_over_time(visit):
    assert "edges per hour" in visit.text("[data-panel=activity] .legend")
    assert visit.trace("activity", "edges")[1] == pytest.approx([60] * 41, rel=0.002)


def test_each_panel_marks_where_each_change_began(visit, report):
    for panel in PANELS:
        marks = visit.trace(panel, "alerts")[0][::3]
        assert list(map(utc, marks)) == [utc(report.alerts[-1]["change_time"])]


def test_markup_in_ids_labels_and_file_names_shows_as_text(visit):
    assert HUB in visit.text("#verdict") and HUB in visit.text("#alerts")
    for place in ("#standing", "#matrix", "#facts", "[data-panel=gamma] .legend"):
        assert LABEL in visit.text(place)
    assert visit.page.title() == "<i class=planted> · streampa"
    assert visit.page.locator(".planted").count() == 0


def test_a_drag_in_one_panel_zooms_them_all(visit):
    whole = shared_range(visit)
    area = visit.page.locator("[data-panel=gamma] .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    visit.page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 30)
    visit.page.mouse.down()
    visit.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 30, steps=3)
    visit.page.mouse.up()
    visit.page.wait_for_function(
        "start => document.querySelector('[data-panel=score] .plot').layout.xaxis.range[0] != start",
        arg=whole[0],
    )
    start, end = map(utc, whole)
    shares = [(utc(edge) - start) / (end - start) for edge in shared_range(visit)]
    assert shares == pytest.approx([0.25, 0.5], abs=0.01)
    visit.page.click("#whole")
    assert shared_range(visit) == whole


def test_an_alert_can_be_zoomed_to_on_either_axis(visit, report):
    visit.page.click("[data-axis=edges]")
    assert visit.trace("a", "a")[0] == [row["edges"] for row in report.rows]
    visit.page.click("#alerts [data-show='1']")
    start, end = shared_range(visit)
    assert 0 < start < CHANGE < end


def test_a_line_can_be_added_and_hidden(visit, report):
    visit.page.select_option("[data-panel=a] select", "joint_a")
    assert visit.trace("a", "joint_a")[1][-1] == pytest.approx(report.rows[-1]["joint_a"], rel=1e-4)
    visit.page.click("[title='Hide joint_a']")
    assert visit.trace("a", "joint_a") == ([], [])


def test_the_model_checks_are_those_of_fit(visit, report, cli):
    fit = json.loads(cli("fit", *report.arguments, "--json").out)
    text = visit.text("#checks")
    for test in ("a_test", "gamma_test"):
        assert f"{fit[f'{test}_statistic']:,.2f}" in text
    for model in ("lcd", "buckley_osthus", "block"):
        assert f"{fit[f'delta_aic_{model}']:,.1f}" in text
    assert "Burstiness inflates" in text
    band, ratios = visit.page.eval_on_selector("#attachment", "plot => plot.data.map(trace => trace.y)")
    assert ratios == pytest.approx(fit["curve_ratio"])
    assert band[:-1] == pytest.approx(fit["curve_low"] + fit["curve_high"][::-1])
    assert not fit["curve_flat"] and "does not fully describe" in visit.text("#caveat")


def test_it_fits_a_phone(browser, report):
    with Visit(browser, report.url, 360, 740, has_touch=True, is_mobile=True, color_scheme="dark") as phone:
        assert phone.page.evaluate("document.documentElement.scrollWidth") == 360
        whole = shared_range(phone)
        phone.page.tap("[aria-label='Zoom in']")
        assert whole[0] < shared_range(phone)[0]
        assert (phone.errors, phone.outside) == ([], [])
