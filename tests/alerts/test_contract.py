"""What every detector promises. A made-up one that goes by ticks of event time is held to it too."""

import json
import pickle
from functools import cache

import numpy as np
import polars as pl
import pytest

import streampa
from streampa.alerts.alert import Alert
from streampa.alerts.drift.detector import DriftDetector
from streampa.base.settings import Windows
from streampa.engine import analysis
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.network.edges import Edges
from streampa.state.checkpoint import read_checkpoint, write_checkpoint
from streampa_connectors.sources.frames import edges_as_given
from tests.support.detectors import HourlyLeader, learn_in_pieces

STEPS = pytest.mark.parametrize("step", [500, "4h"])


@pytest.fixture(params=[*analysis.DETECTORS, HourlyLeader])
def kind(request, monkeypatch):
    monkeypatch.setattr(analysis, "DETECTORS", list(dict.fromkeys([DriftDetector, request.param])))
    return request.param


@cache
def frame():
    """A stream in which a changes, and in whose last days a new node takes over and then traffic surges."""
    edges, row = streampa.simulate(40_123, repeat=0.3, changes=["25000:a=3"], seed=1), pl.int_range(pl.len())
    is_taken = row.is_between(30_000, 32_000) & (row % 2 == 0)
    seconds = pl.when(row < 36_000).then(row * 24).otherwise(36_000 * 23 + row)
    receiver = pl.when(is_taken).then(pl.lit("newcomer")).otherwise(pl.col("receiver").cast(pl.String))
    return edges_as_given(edges.select("sender", receiver=receiver, time=seconds + 1_577_836_800))


def new_engine(step):
    return Engine(Setup(Windows.parse(step), Classes(degree=8)))


def batches(size):
    return [Edges.from_frame(part) for part in frame().iter_slices(size)]


def unbroken(kind, step):
    """All the alerts of one batch. This detector must have raised some of them."""
    engine = new_engine(step)
    alerts = engine.learn(Edges.from_frame(frame())).alerts
    assert {alert.parameter for alert in alerts} & set(engine.analysis.detectors[kind.key].parameters)
    return alerts


def test_its_key_and_its_parameters_are_its_own(kind):
    stored, detectors = new_engine(500).analysis.dump(), new_engine(500).analysis.detectors
    assert len(detectors) == len(analysis.DETECTORS)
    assert stored[kind.key].keys() == detectors[kind.key].dump().keys()
    names = [name for detector in detectors.values() for name in detector.parameters]
    assert len(names) == len(set(names))


def test_its_alerts_are_plain_json_with_distinct_ids(kind):
    alerts = unbroken(kind, 500)
    assert [
        Alert.from_dict(json.loads(json.dumps(one.to_dict(), allow_nan=False))) for one in alerts
    ] == alerts
    assert len({alert.id for alert in alerts}) == len(alerts)


@STEPS
@pytest.mark.parametrize("size", [97, 3600])
def test_batch_sizes_change_nothing(kind, step, size):
    engine = new_engine(step)
    assert [alert for edges in batches(size) for alert in engine.learn(edges).alerts] == unbroken(kind, step)


@STEPS
def test_restarts_change_nothing(kind, step, tmp_path):
    engine, alerts = new_engine(step), []
    for edges in batches(1777):
        write_checkpoint(tmp_path, engine.dump())
        table, engine = engine.network.table, new_engine(step)
        engine.load(read_checkpoint(tmp_path))
        engine.network.table = table
        alerts += engine.learn(edges).alerts
    assert alerts == unbroken(kind, step)


@STEPS
@pytest.mark.parametrize("size", [3000, 7001])
def test_pieces_that_were_counted_apart_give_the_same_alerts(kind, step, size):
    found, expected = learn_in_pieces(new_engine(step), frame(), size), unbroken(kind, step)
    assert [(one.id, one.message, one.top_nodes) for one in found] == [
        (one.id, one.message, one.top_nodes) for one in expected
    ]
    np.testing.assert_allclose([one.score for one in found], [one.score for one in expected], 1e-6)


def test_a_state_without_it_opens_and_it_starts_afresh(kind):
    engine, later = new_engine(500), new_engine(500)
    fresh = pickle.dumps(later.analysis.detectors[kind.key].dump())
    engine.learn(batches(20_000)[0])
    stored = engine.dump()
    assert pickle.dumps(stored["analysis"].pop(kind.key)) != fresh
    later.load(stored)
    assert (later.network.edges, pickle.dumps(later.analysis.detectors[kind.key].dump())) == (20_000, fresh)


def test_a_detector_of_ticks_does_not_depend_on_the_steps(monkeypatch):
    monkeypatch.setattr(analysis, "DETECTORS", [*analysis.DETECTORS, HourlyLeader])
    short, endless = (
        [alert for alert in unbroken(HourlyLeader, step) if alert.parameter == "leader"]
        for step in (500, "70d")
    )
    assert short == endless
    assert [alert.edges for alert in short] == [*range(150, 36_001, 150), 39_600]
    leader = frame()[:150]["receiver"].value_counts().sort("count", "receiver")[-1].row(0)
    assert (short[0].message, short[0].after) == leader
