import copy
import pickle
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import streampa
from streampa.base.errors import StateError

CUT = 30_437
LIVE = ("--until-end", "--listen", "off")


@pytest.fixture(scope="module")
def edges():
    return streampa.simulate(70_000, changes=["50000:a=2.5"], repeat=0.3, seed=4).drop("label")


def fed(edges, **settings):
    """Mid-step, and with single edges still waiting."""
    monitor = streampa.Monitor(**settings)
    monitor.learn_many(edges[: CUT - 5])
    for time, sender, receiver in edges[CUT - 5 : CUT].rows():
        monitor.learn_one(sender, receiver, time)
    return monitor


def reloaded(monitor, folder):
    monitor.save(folder)
    return streampa.Monitor.load(folder)


WAYS = {
    "pickle": lambda monitor, _: pickle.loads(pickle.dumps(monitor)),
    "copy": lambda monitor, _: copy.copy(monitor),
    "deepcopy": lambda monitor, _: copy.deepcopy(monitor),
    "folder": reloaded,
}
SETTINGS = [
    {"step": "10m", "window": "1h", "min_effect": 0.3, "select": "step,time,a*"},
    {"labels": {node: node % 2 for node in range(60_000)}, "false_alarm_steps": 50},
    {"super_degree": 4, "mechanisms": True},
]


@pytest.mark.parametrize(
    ("way", "settings"), [*((way, {}) for way in WAYS), *(("pickle", settings) for settings in SETTINGS)]
)
def test_a_twin_made_mid_step_gives_the_same_later_rows_and_alerts(edges, tmp_path, way, settings):
    original, untouched = fed(edges, **settings), fed(edges, **settings)
    twin = WAYS[way](original, tmp_path)
    assert (twin.edges, twin.latest, twin.classes) == (CUT, untouched.latest, untouched.classes)
    due = untouched.learn_many(edges[CUT:])
    for monitor in (twin, original):
        assert_frame_equal(monitor.learn_many(edges[CUT:]), due, check_exact=True)
        assert monitor.alerts == untouched.alerts != []


def test_an_empty_monitor_can_be_copied():
    assert copy.copy(streampa.Monitor(step=2)).learn_many({"sender": [1, 2], "receiver": [2, 3]}).height == 1


def test_watch_and_a_monitor_go_on_from_each_other(cli, edges):
    whole = streampa.Monitor()
    due = whole.learn_many(edges)
    monitor = streampa.Monitor()
    for part in (edges[:2500], edges[2500:CUT]):
        monitor.learn_many(part)
        monitor.save("state")
    edges[CUT:60_500].write_csv("later.csv")
    assert cli("watch", "later.csv", "--state", "state", "--out", "rows.parquet", *LIVE).code == 0
    monitor = streampa.Monitor.load("state")
    assert monitor.alerts == whole.alerts != []
    monitor.learn_many(edges[60_500:])
    monitor.save("state")
    assert cli("watch", "later.csv", "--state", "state", "--out", "rows.parquet", *LIVE).code == 0
    assert_frame_equal(pl.read_parquet("rows.parquet"), due, check_exact=True)


def test_saving_never_destroys_another_state(edges, tmp_path):
    first = fed(edges)
    first.save(tmp_path)
    sibling = copy.copy(first)
    first.learn_many(edges[CUT : CUT + 10])
    first.save(tmp_path)
    for other in (sibling, streampa.Monitor()):
        with pytest.raises(StateError, match="did not grow from"):
            other.save(tmp_path)
    assert streampa.Monitor.load(tmp_path).edges == CUT + 10


def test_a_commands_state_asks_for_what_it_does_not_keep(cli, edges):
    edges[:1500].write_csv("e.csv")
    Path("labels.csv").write_text("node,label\n1,x\n2,y\n")
    assert cli("replay", "e.csv", "--state", "s", "--labels", "labels.csv", "--skip-self-loops").code == 0
    with pytest.raises(ValueError, match="`labels=`"):
        streampa.Monitor.load("s")
    with pytest.raises(ValueError, match="was built with"):
        streampa.Monitor.load("s", labels={1: "x"})
    assert streampa.Monitor.load("s", labels="labels.csv").classes == ("x", "y", "other")
    with pytest.raises(ValueError, match="holds no checkpoint"):
        streampa.Monitor.load("mistyped")
    assert not Path("mistyped").exists()


def test_the_repr_says_how_it_stands(edges):
    assert repr(streampa.Monitor(step="1h")) == "<Monitor(step=1h, window=10h): 0 edges, 0 nodes, 0 alerts>"
    monitor = fed(edges)
    assert "30,437 edges" in repr(monitor) and f"a = {monitor.latest['a']:#.3g} (" in repr(monitor)
