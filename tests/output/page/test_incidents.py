"""The incidents at the top of a page, in headless Chromium. They are made up, to cover each form."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from streampa.cli.main import run
from streampa.output.page.live import LivePage
from streampa.output.page.report import Report
from streampa.output.server import Server
from streampa.output.wording.naming import Naming
from tests.output.page.networks import HUB, network
from tests.support.browser import Visit
from tests.support.incidents import HOUR, incident_of, sweep
from tests.support.prometheus import get

START = 1_600_041_600
NASTY = "javascript:alert(1)/../?a#b"
ADDRESS = "0x" + "5e" * 20
DESKTOP, PHONE = (1280, 720), (360, 640)


def made_up(number, *nodes, severity="warning", outcome="passed"):
    alert = sweep(*nodes or [ADDRESS], key=f"k{number}", at=START + number * HOUR, severity=severity)
    return incident_of(alert, outcome)


INCIDENTS = [
    *map(made_up, range(47)),
    made_up(47, HUB, NASTY, severity="critical"),
    made_up(48, severity="info", outcome="open"),
    made_up(49, severity="info", outcome="settled"),
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Its address, and the status of its run."""
    folder, document = tmp_path_factory.mktemp("incidents"), Report.document
    found = SimpleNamespace(url=(folder / "r.html").as_uri())

    def with_incidents(self, status, *arguments):
        found.status = replace(status, incidents=INCIDENTS)
        return document(self, found.status, *arguments)

    network()[0][:6000].write_csv(folder / "e.csv")
    (folder / "names.csv").write_text(f"node,name\n{NASTY},<b class=planted>Mixer</b>\n")
    names = ("--node-names", folder / "names.csv", "--explorer", "https://scan.example/{id}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Report, "document", with_incidents)
        assert run(["replay", *map(str, (folder / "e.csv", "--report", folder / "r.html", *names))]) == 0
    return found


@pytest.fixture(scope="module")
def visit(browser, report):
    with Visit(browser, report.url, *DESKTOP) as opened:
        yield opened
        assert (opened.errors, opened.outside) == ([], [])


def in_sight(visit):
    return visit.page.eval_on_selector_all("#verdict > .incident", "lines => lines.map(line => line.id)")


def test_fifty_incidents_fit_a_screen_with_the_most_serious_first_and_the_open_one_in_sight(visit):
    assert visit.text("#verdict h2").startswith("50 incidents, 1 still open")
    assert in_sight(visit)[::3] == ["incident-k47", "incident-k48"]
    assert "still open after 6 hours" in visit.text("#incident-k48")
    assert "lasted 6 hours, then went back to normal" in visit.text("#incident-k47")
    for width, height in (DESKTOP, PHONE):
        visit.page.set_viewport_size({"width": width, "height": height})
        visit.page.evaluate("document.querySelector('.incident').open = innerWidth > 800")
        assert (
            visit.page.evaluate("document.querySelector('#verdict').getBoundingClientRect().bottom") < height
        )
    visit.page.set_viewport_size({"width": DESKTOP[0], "height": DESKTOP[1]})


def test_an_anchor_unfolds_its_incident_with_its_close_up_actors_and_edges(visit):
    visit.page.evaluate("location.hash = 'incident-k49'")
    line = visit.page.locator("#incident-k49")
    line.locator(".evidence").wait_for()
    assert 0 <= line.bounding_box()["y"] < DESKTOP[1] and "settled at a new level" in line.inner_text()
    heights = line.locator(".close-up .bar").evaluate_all("bars => bars.map(bar => bar.height.baseVal.value)")
    assert heights == pytest.approx([100] * 6 + [1.5] * 18)
    assert line.locator(".close-up .span").get_attribute("width") == "6"
    assert line.locator("td").all_inner_texts()[2:] == ["400", "2"]
    assert [line.locator(f".edges {part}").count() for part in (".in", ".out", ".actor")] == [12, 0, 1]


def test_a_link_to_an_incident_that_is_not_kept_says_so(visit):
    assert not visit.page.is_visible("#lost")
    visit.page.evaluate("location.hash = 'incident-gone'")
    visit.page.wait_for_selector("#lost")


def test_ids_and_names_stay_text_and_stay_in_their_links_path(visit):
    visit.page.evaluate("location.hash = 'incident-k47'")
    visit.wait_for_text("#incident-k47 table", "<b class=planted>Mixer</b>")
    assert HUB in visit.text("#incident-k47") and visit.page.locator(".planted").count() == 0
    link = visit.page.locator("#incident-k47 table a").last
    assert (
        link.evaluate("link => link.href") == "https://scan.example/javascript%3Aalert%281%29%2F..%2F%3Fa%23b"
    )


def test_events_are_bands_in_the_charts_and_not_lines(visit):
    bands = visit.plot("a", "plot.layout.shapes.filter(shape => shape.name === 'event')")
    assert len(bands) == 50 and {"x0": "2020-09-14T00:00:00.000", "x1": "2020-09-14T06:00:00.000"} in [
        {end: band[end] for end in ("x0", "x1")} for band in bands
    ]
    assert visit.trace("a", "alerts") == ([], [])


def test_a_live_page_has_a_route_for_each_and_follows_one_to_its_end(browser, report):
    health = SimpleNamespace(up=True, lag=None)
    page = LivePage(2, SimpleNamespace(name="file:e.csv", health=health), Naming(lambda: "Centra"))
    page.status = report.status
    server = Server("127.0.0.1:0", page.routes())
    address = server.url.removeprefix("http://")
    try:
        assert json.loads(get(address, "/api/incidents")[1])[0] == INCIDENTS[47].to_dict()
        assert json.loads(get(address, "/api/incidents/k3")[1]) == INCIDENTS[3].to_dict()
        assert [get(address, path)[0] for path in ("/api/incidents/none", "/incidents/none")] == [404, 404]
        with Visit(browser, f"{server.url}/") as visit:
            visit.page.goto(f"{server.url}/incidents/k48")
            visit.wait_for_text("#incident-k48[open]", "still open")
            page.status = replace(report.status, incidents=[*INCIDENTS[:48], made_up(48, severity="info")])
            visit.wait_for_text("#verdict h2", "none still open")
            assert "back to normal" in visit.text("#incident-k48[open]")
            assert (visit.page.title(), visit.errors, visit.outside) == ("Centra · streampa", [], [])
    finally:
        server.close()
