"""A live silence is told as time passes, with the id that a replay gives it."""

import time

import numpy as np
import pytest

from benchmarks.events.streams import DAY, HOUR, as_frame, event_alerts
from streampa.base.settings import Windows
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.network.edges import Edges
from streampa.running import silence
from streampa_connectors.base.source import Health
from streampa_connectors.sources.frames import edges_as_given
from tests.support.events import BEGINS, as_csv, calm, planted
from tests.support.prometheus import wait_until
from tests.support.receiver import Receiver
from tests.support.watch_process import Watch

BEFORE = calm()[calm()[:, 0] < BEGINS]


class Live:
    """An engine on a wall clock that the test moves."""

    def __init__(self, monkeypatch, now):
        self.now, self.engine = now, Engine(Setup(Windows(), Classes(degree=8)))
        monkeypatch.setattr(silence, "wall_clock", lambda: self.now)
        self.silence = silence.Silence(self.engine)

    def give(self, stream):
        edges = Edges.from_frame(edges_as_given(as_frame(stream)))
        assert self.silence.hear(edges, Health()) == []
        return self.engine.learn(edges).alerts

    def wait(self, seconds, health=Health(lag=0)):  # noqa: B008
        notices = []
        for _ in range(seconds // 600):
            self.now += 600
            notices += self.silence.hear(None, health)
        return notices


@pytest.mark.parametrize("last_edge_waits", [False, True])
def test_the_notice_is_the_alert_that_the_next_edges_raise(monkeypatch, last_edge_waits):
    live = Live(monkeypatch, BEGINS + 4 * HOUR)
    lone = np.array([[BEGINS + 4 * HOUR, 10**12, 10**12 + 1]])
    live.give(np.concatenate([BEFORE, lone]) if last_edge_waits else BEFORE)
    assert bool(live.engine.clock.waiting) == last_edge_waits
    (notice,) = live.wait(DAY)
    (incident,) = live.silence.outlook.incidents
    assert (notice.kind, incident.id, incident.end, live.silence.outlook.levels.rate) == (
        "lull",
        notice.id,
        None,
        0,
    )
    assert live.give(calm()[calm()[:, 0] > live.now][:20]) == [notice]
    assert live.silence.outlook is None


@pytest.mark.parametrize("health", [Health(up=False), Health(lag=5)])
def test_nothing_is_said_while_the_source_is_down_or_ahead(monkeypatch, health):
    live = Live(monkeypatch, BEGINS)
    live.give(BEFORE)
    assert live.wait(DAY, health) == []
    assert len(live.wait(HOUR)) == 1


def test_the_time_of_an_old_history_goes_on_from_its_last_edge(monkeypatch):
    live = Live(monkeypatch, BEGINS + 900 * DAY)
    live.give(BEFORE)
    assert live.wait(HOUR) == []
    assert len(live.wait(DAY)) == 1


def test_a_feed_that_comes_once_a_day_is_mistaken_for_a_silence_only_once(monkeypatch):
    live = Live(monkeypatch, BEGINS)
    live.give(BEFORE)
    notices = []
    for _ in range(5):
        notices.append(len(live.wait(DAY)))
        live.give(calm()[(calm()[:, 0] >= live.now - DAY) & (calm()[:, 0] < live.now)])
    assert notices == [1, 0, 0, 0, 0]


@pytest.mark.slow
def test_watch_notifies_once_and_stores_the_alert_when_edges_come_again(tmp_path):
    stream = planted("silence").stream + np.array([(int(time.time()) - BEGINS) // DAY * DAY - 2 * DAY, 0, 0])
    (expected,), lines = event_alerts(stream), as_csv(stream).splitlines(keepends=True)
    edges, alerts = tmp_path / "edges.csv", tmp_path / "alerts.jsonl"
    edges.write_text("".join(lines[: len(BEFORE) + 1]))
    options = ("--alerts", alerts, "--state", tmp_path / "state")
    with Receiver() as receiver, Watch(tmp_path / "log", edges, "--webhook", receiver.url, *options) as watch:
        wait_until(lambda: receiver.bodies, "the notice")
        assert 'streampa_open_incidents{kind="lull",severity="critical"} 1.0' in watch.scrape()
        assert (watch.count("edge_rate"), alerts.read_text()) == (0, "")
        with edges.open("a") as file:
            file.writelines(lines[len(BEFORE) + 1 :])
        wait_until(lambda: expected["id"] in alerts.read_text(), "the stored alert")
        watch.process.terminate()
        assert watch.process.wait() == 0
    assert [body["id"] for body in receiver.bodies] == [expected["id"]]
