"""Planted changes are found soon, named rightly, and reported once."""

import json
from dataclasses import replace
from itertools import groupby
from statistics import median

import numpy as np
import pytest

from benchmarks.alerts.changes import PLANTED
from benchmarks.alerts.streams import (
    PAPER,
    STEP,
    changed,
    cut,
    grow,
    in_uneven_hours,
    ramp,
    simulated,
    with_classes,
)
from streampa.alerts.alert import Alert
from streampa.alerts.drift.detector import DriftDetector
from streampa.base.settings import Sensitivity

BEFORE = 40
CALM = (BEFORE * STEP, PAPER)


def said(alerts):
    return [(alert.parameter, alert.direction) for alert in alerts]


@pytest.mark.parametrize(("parameter", "before", "after"), PLANTED)
def test_a_sudden_change_is_found_soon_and_placed(parameter, before, after):
    runs = [simulated([CALM, (10 * STEP, changed(parameter, after))], seed).alerts() for seed in range(10)]
    assert [said(alerts) for alerts in runs] == [[(parameter, "up" if after > before else "down")]] * 10
    alerts = [alerts[0] for alerts in runs]
    assert 1 <= median(alert.step - BEFORE for alert in alerts) <= 3
    assert median(abs(alert.change_edge - BEFORE * STEP) for alert in alerts) <= STEP
    assert median(alert.before for alert in alerts) == pytest.approx(before, rel=0.1)
    assert median(alert.after for alert in alerts) == pytest.approx(after, rel=0.2)


@pytest.mark.parametrize(
    ("parameter", "value", "words"),
    [
        ("pi_1", 0.4, "more of the new nodes are of class 1: pi_1 rose from 0."),
        ("pi_1", 0.2, "fewer of the new nodes are of class 1: pi_1 fell from 0."),
        ("new_node_share", 0.85, "more edges bring in a new node: new_node_share rose from 0."),
        ("new_node_share", 0.55, "fewer edges bring in a new node: new_node_share fell from 0."),
    ],
)
def test_a_change_in_the_mix_of_arrivals(parameter, value, words):
    (alert,) = simulated([CALM, (15 * STEP, changed(parameter, value))], 1).alerts()
    assert alert.message.startswith(words)
    assert alert.after == pytest.approx(value, abs=0.06)
    assert alert.change_step == BEFORE + 1


@pytest.mark.parametrize(
    ("classes", "parameter", "value"), [(1, "a", 1.6), (3, "gamma_2_3", 3.0), (8, "gamma_1_2", 8.0)]
)
def test_any_number_of_classes(classes, parameter, value):
    regime = with_classes(classes)
    stream = simulated([(BEFORE * STEP, regime), (15 * STEP, changed(parameter, value, regime))], 2)
    assert said(stream.alerts()) == [(parameter, "up")]
    assert parameter in DriftDetector(stream.class_names, Sensitivity()).parameters


def test_one_change_gives_one_alert_and_the_detector_settles():
    stream = simulated([CALM, (100 * STEP, changed("a", 0.3))], 3)
    detector = DriftDetector(stream.class_names, Sensitivity())
    seen = [(detector.update(step), detector.status, detector.score) for step in stream.steps]
    (alert,) = [alert for alerts, _, _ in seen for alert in alerts]
    phases = [(status, len(list(steps))) for status, steps in groupby(status for _, status, _ in seen)]
    assert [status for status, _ in phases] == ["warming_up", "watching", "settling", "watching"]
    assert (phases[0][1], phases[2][1]) == (15, 4)
    assert all(np.isnan(score) for _, status, score in seen if status == "warming_up")
    assert [step for step, (*_, score) in enumerate(seen, 1) if score >= detector.threshold] == [alert.step]


@pytest.mark.parametrize(("second", "direction"), [(1.0, "down"), (2.5, "up")])
def test_a_second_change_gives_a_second_alert(second, direction):
    plan = [CALM, (20 * STEP, changed("a", 1.5)), (15 * STEP, changed("a", second))]
    alerts = simulated(plan, 4).alerts()
    assert said(alerts) == [("a", "up"), ("a", direction)]
    assert alerts[1].change_step == BEFORE + 21


def test_a_change_during_the_warm_up_is_found_after_it():
    (alert,) = simulated([(10 * STEP, PAPER), (20 * STEP, changed("a", 2))], 5).alerts()
    assert (alert.step, alert.change_step) == (17, 11)


@pytest.mark.parametrize(("parameter", "start", "end"), [("a", 1, 1.5), ("gamma_1_2", 0.5, 0.3)])
def test_a_gradual_change_is_reported_once_while_it_lasts(parameter, start, end):
    plan = [CALM, *ramp(parameter, start, end, 100), (30 * STEP, changed(parameter, end))]
    for seed in range(3):
        alerts = simulated(plan, seed).alerts()
        assert said(alerts) == [(parameter, "up" if end > start else "down")]
        assert BEFORE < alerts[0].step < BEFORE + 60


def test_a_change_is_found_among_steps_of_very_different_sizes():
    edges = grow([(100 * STEP, PAPER), (40 * STEP, changed("a", 2))], 6)
    (alert,) = in_uneven_hours(edges, 6, labels=True).alerts()
    assert said([alert]) == [("a", "up")]
    assert 100 * STEP < alert.edges < 120 * STEP


def test_huge_steps_alert_only_on_the_smallest_effect_or_more():
    huge = 100_000
    plan = [(18 * huge, PAPER), (6 * huge, changed("a", 1.05)), (2 * huge, changed("a", 1.3))]
    stream = simulated(plan, 7, step=huge)
    assert [alert.step for alert in stream.alerts()] == [25]
    assert 18 < stream.alerts(Sensitivity(min_effect=0.01))[0].step < 25


def test_an_alert_says_when_the_threshold_moved():
    stream = simulated([(20 * STEP, PAPER), (10 * STEP, replace(PAPER, repeat=0.95))], 1, labels=False)
    alert = stream.alerts()[0]
    assert alert.threshold_before < alert.threshold_after == stream.steps[alert.step - 1].threshold
    assert alert.message.endswith(f"moved from {alert.threshold_before} to {alert.threshold_after})")


def test_a_shift_of_gamma_that_the_threshold_explains_is_not_reported():
    stream = simulated([CALM, (30 * STEP, changed("gamma_1_2", 0.62))], 8)

    def alerts_if_threshold_goes_from_4_to(later):
        steps = [replace(step, threshold=4 if step.number <= BEFORE else later) for step in stream.steps]
        return replace(stream, steps=steps).alerts()

    assert said(alerts_if_threshold_goes_from_4_to(4)) == [("gamma_1_2", "up")]
    assert alerts_if_threshold_goes_from_4_to(5) == []


def test_top_nodes_name_those_who_took_over():
    edges = grow([(45 * STEP, PAPER)], 9)
    edges[BEFORE * STEP :: 2, 1] = 777
    edges[BEFORE * STEP + 1 :: 10, 1] = 888
    alert = cut(edges, labels=False).alerts()[0]
    first, second, *rest = alert.top_nodes
    assert (first["node"], second["node"]) == ("777", "888")
    assert (first["share_before"], first["share_after"]) == pytest.approx((0, 0.5), abs=0.07)
    assert (second["share_before"], second["share_after"]) == pytest.approx((0, 0.1), abs=0.04)
    assert len(rest) <= 3
    assert Alert.from_dict(json.loads(json.dumps(alert.to_dict(), allow_nan=False))) == alert
