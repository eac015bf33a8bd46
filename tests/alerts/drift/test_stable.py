"""Streams that never change give no alert, however awkward they are."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.alerts.streams import (
    PAPER,
    STEP,
    cut,
    echoed,
    grow,
    in_uneven_hours,
    simulated,
    wandering,
    with_classes,
)
from streampa.alerts.drift.detector import DriftDetector
from streampa.base.settings import Sensitivity


def test_false_alarms_are_rare_and_follow_the_knob():
    steps = at_default = at_100 = 0
    settings = product((True, False), (1, 20), (0.5, 1, 3), (0, 0.3))
    for seed, (labels, burst, a, repeat) in enumerate(settings):
        stream = simulated([(625 * STEP, replace(PAPER, a=a, repeat=repeat, burst=burst))], seed, labels)
        steps += len(stream.steps)
        at_default += len(stream.alerts())
        at_100 += len(stream.alerts(Sensitivity(false_alarm_steps=100)))
    assert at_default * 5000 <= steps
    assert steps / 400 < at_100 < steps / 60


@pytest.mark.parametrize(
    "regime",
    [replace(PAPER, pi=(0.01, 0.99)), replace(PAPER, a=50), with_classes(1), with_classes(3)],
    ids=["sparse cells", "a on the boundary", "one class", "three classes"],
)
def test_awkward_settings_give_no_alert(regime):
    assert simulated([(250 * STEP, regime)], 1040).alerts() == []


def test_the_first_edges_of_an_empty_cell_give_no_alert():
    stream = simulated([(70 * STEP, with_classes(15))], 0)
    early, late = (
        sum(step.summary.picks for step in steps) for steps in (stream.steps[:20], stream.steps[20:])
    )
    assert ((early + early.T == 0) & (late > 0)).any()
    assert stream.alerts() == []


@pytest.mark.parametrize("labels", [True, False])
def test_noise_beyond_the_models_is_learnt(labels):
    assert cut(echoed(200 * STEP, 1), labels).alerts() == []
    assert simulated(wandering(200, 2), 2, labels).alerts() == []


@pytest.mark.parametrize("labels", [True, False])
def test_steps_of_very_different_sizes_give_no_alert(labels):
    for edges in grow([(200 * STEP, PAPER)], 3), echoed(200 * STEP, 4):
        stream = in_uneven_hours(edges, 3, labels)
        sizes = [step.summary.edges for step in stream.steps]
        assert max(sizes) > 1000 * min(sizes)
        assert stream.alerts() == []


def test_a_moving_threshold_gives_no_alert():
    stream = simulated([(300 * STEP, replace(PAPER, a=3, burst=20))], 5, labels=False)
    assert len({step.threshold for step in stream.steps[20:]}) > 1
    assert stream.alerts() == []


_COUNT = np.arange(1, 40 * STEP + 1)
_ONES = np.ones_like(_COUNT)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("senders", "receivers"),
    [
        (2 * _COUNT, 2 * _COUNT + 1),
        (_COUNT, _ONES),
        (_COUNT, _COUNT),
        (_ONES, 2 * _ONES),
        (_COUNT, _COUNT + 1),
    ],
    ids=["fresh pairs", "a star", "self-loops", "one pair", "a chain"],
)
def test_a_degenerate_network_is_watched_in_silence(senders, receivers):
    stream = cut(np.column_stack([senders, receivers, _ONES]), labels=False)
    detector = DriftDetector(stream.class_names, Sensitivity())
    assert [alert for step in stream.steps for alert in detector.update(step)] == []
    assert detector.status == "watching"
    assert 0 <= detector.score < detector.threshold
