"""The live page and the JSON routes of a real `watch` on a growing file, and of `demo`."""

import json
import socket
import sys
from contextlib import contextmanager

import pytest

from tests.output.page.networks import CHANGE, HUB, LABEL, assert_drawn, network, replayed
from tests.support.browser import Visit
from tests.support.prometheus import free_address, get, serving, wait_until

EDGES = 40_000


class Stream:
    def __init__(self, folder):
        self.folder, self.address, self._sent = folder, free_address(), 0
        self.url, self.file = f"http://{self.address}/", folder / "edges.jsonl"
        self.options = (self.file, "--labels", folder / "labels.csv")
        network()[1].write_csv(folder / "labels.csv")
        self.file.touch()

    def grow_to(self, edges):
        with self.file.open("a") as file:
            file.write(network()[0][self._sent : edges].write_ndjson())
        self._sent = edges

    @contextmanager
    def watched(self):
        command = (sys.executable, "-m", "streampa", "watch", *self.options, "--listen", self.address)
        state = ("--state", self.folder / "state")
        with serving(self.folder / "watch.log", self.address, "/readyz", *command, *state) as process:
            yield process

    def ask(self, route, **parameters):
        status, body = get(self.address, f"/api/{route}", **parameters)
        assert status == 200, body
        return json.loads(body)


def wait_for_points(visit, count):
    wait_until(lambda: visit.page.is_visible("#charts .main-svg >> nth=0"), "the charts")
    wait_until(lambda: len(visit.trace("a", "a")[1]) == count, f"{count} points")
    return visit.trace("a", "a")[1]


def test_the_page_follows_the_stream_and_has_its_history_back_after_a_restart(browser, tmp_path):
    stream = Stream(tmp_path)
    with stream.watched() as first, Visit(browser, stream.url) as visit:
        assert visit.text("#verdict h2") == "Waiting for the first step to close"
        assert [stream.ask(route) for route in ("latest", "history", "alerts")] == [None, [], []]
        stream.grow_to(CHANGE)
        wait_for_points(visit, 30)
        assert visit.text("#verdict h2") == "No structural change found"
        visit.wait_for_text("#health", "Lag: 0 bytes")
        assert "Source up" in visit.text("#health")
        stream.grow_to(35_000)
        before = wait_for_points(visit, 35)
        assert HUB in visit.text("#verdict") and LABEL in visit.text("#matrix")
        assert visit.page.locator(".planted").count() == 0
        assert (visit.errors, visit.outside) == ([], [])

        first.terminate()
        assert first.wait() == 0
        visit.wait_for_text("#health", "Out of date")
        # Were the history read again from the file, and not from the state, the log would not say this.
        with stream.watched():
            assert "Going on from 35,000 edges" in (tmp_path / "watch.log").read_text()
            with Visit(browser, stream.url) as newcomer:
                assert wait_for_points(newcomer, 35) == before and HUB in newcomer.text("#alerts")
                assert (newcomer.errors, newcomer.outside) == ([], [])
            stream.grow_to(EDGES)
            after = wait_for_points(visit, 40)
            assert "Out of date" not in visit.text("#health")
            rows, alerts = stream.ask("history"), stream.ask("alerts")
        assert all("net::ERR_" in error for error in visit.errors) and visit.outside == []
    expected = replayed(tmp_path, *stream.options)
    assert_drawn(after, expected.rows, "a")
    assert [alert["id"] for alert in alerts] == [alert["id"] for alert in expected.alerts]
    assert [alert["top_nodes"] for alert in alerts] == [alert["top_nodes"] for alert in expected.alerts]
    for row, expected_row in zip(rows, expected.rows, strict=True):
        assert row == pytest.approx(expected_row)


def test_a_source_that_is_down_is_told_beside_the_history_of_a_replay(browser, tmp_path):
    network()[0][:5000].write_csv(tmp_path / "edges.csv")
    state, address = ("--state", tmp_path / "state"), free_address()
    replayed(tmp_path, tmp_path / "edges.csv", *state)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        topic = f"kafka://127.0.0.1:{deaf.getsockname()[1]}/edges"
        command = (sys.executable, "-m", "streampa", "watch", topic, *state, "--listen", address)
        with (
            serving(tmp_path / "log", address, "/healthz", *command),
            Visit(browser, f"http://{address}/") as visit,
        ):
            wait_for_points(visit, 5)
            visit.wait_for_text("#health", "Source down")
            assert (visit.errors, visit.outside) == ([], [])


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    stream = Stream(tmp_path_factory.mktemp("served"))
    stream.grow_to(EDGES)
    with stream.watched():
        wait_until(lambda: (stream.ask("latest") or {}).get("edges") == EDGES, "the last step")
        yield stream


@pytest.mark.parametrize(
    ("parameters", "steps"),
    [
        ({"limit": 2}, [39, 40]),
        ({"after": 37}, [38, 39, 40]),
        ({"after": 0, "limit": 2}, [1, 2]),
        ({"after": 40}, []),
        ({"limit": 0}, []),
    ],
)
def test_the_history_comes_in_pages(served, parameters, steps):
    assert [row["step"] for row in served.ask("history", **parameters)] == steps


def test_the_latest_row_and_the_alerts_after_a_step(served):
    assert [served.ask("latest")] == served.ask("history", limit=1)
    first, *rest = served.ask("alerts")
    assert served.ask("alerts", after=first["step"] - 1) == [first, *rest]
    assert served.ask("alerts", after=rest[-1]["step"]) == []


def test_a_reader_that_goes_by_ids_misses_no_alert_of_the_same_step(served):
    first, *rest = served.ask("alerts")
    assert first["step"] == rest[0]["step"]
    assert served.ask("alerts", after_id=first["id"]) == rest
    assert served.ask("alerts", after_id="not kept") == [first, *rest]


def test_a_reader_that_goes_by_steps_hears_of_a_step_once_it_has_closed(served, tmp_path):
    first, *rest = served.ask("alerts")
    stream = Stream(tmp_path)
    with stream.watched():
        stream.grow_to(first["step"] * 1000 - 1)
        wait_until(lambda: stream.ask("alerts") == [first], "the event")
        assert stream.ask("alerts", after=0) == []
        stream.grow_to(first["step"] * 1000)
        wait_until(lambda: stream.ask("alerts", after=0) == [first, rest[0]], "both alerts")


@pytest.mark.parametrize(
    ("route", "parameters", "error"),
    [
        ("history", {"limit": "-1"}, "limit is '-1'; give a whole number, 0 or more."),
        ("history", {"since": "3"}, "There is no parameter 'since'; give after or limit."),
        ("alerts", {"after": "2020-01-01"}, "after is '2020-01-01'; give a whole number, 0 or more."),
    ],
)
def test_a_wrong_parameter_is_named(served, route, parameters, error):
    status, body = get(served.address, f"/api/{route}", **parameters)
    assert (status, json.loads(body)) == (400, {"error": error})


def test_the_demo_serves_the_page(browser, tmp_path):
    address = free_address()
    command = (sys.executable, "-m", "streampa", "demo", "--keep-serving", "--listen", address)
    with (
        serving(tmp_path / "log", address, "/readyz", *command),
        Visit(browser, f"http://{address}/") as visit,
    ):
        wait_until(lambda: "90,900 edges" in visit.text("#read"), "the demo's end")
        visit.wait_for_text("#verdict", "parameter a rose")
        visit.wait_for_text("#verdict", "Node newcomer received")
        (drift,) = (line for line in visit.text("#verdict").splitlines() if "parameter a rose" in line)
        assert "Node" not in drift, "no one node is behind this change"
        assert (visit.errors, visit.outside) == ([], [])
