"""A detector that is stored and loaded goes on as if nothing had happened."""

import numpy as np
import pytest

from benchmarks.alerts.streams import PAPER, STEP, changed, cut, grow, in_uneven_hours, ramp, simulated
from streampa.alerts.drift.detector import DriftDetector
from streampa.base.settings import Sensitivity
from streampa.state.checkpoint import NAME, read_checkpoint, write_checkpoint

PLAN = [(70 * STEP, PAPER), (20 * STEP, changed("gamma_1_2", 0.25)), *ramp("a", 1, 2, 30)]


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize("uneven", [True, False])
def test_a_restart_after_every_step_changes_nothing(tmp_path, monkeypatch, labels, uneven):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    edges = grow(PLAN, 1)
    stream = in_uneven_hours(edges, 1, labels) if uneven else cut(edges, labels)
    steady, restarted = (DriftDetector(stream.class_names, Sensitivity()) for _ in range(2))
    alerts = 0
    for step in stream.steps:
        write_checkpoint(tmp_path, restarted.dump())
        restarted = DriftDetector(stream.class_names, Sensitivity())
        restarted.load(read_checkpoint(tmp_path))
        raised = steady.update(step)
        assert restarted.update(step) == raised
        assert restarted.status == steady.status
        np.testing.assert_array_equal(
            [restarted.score, *restarted.dispersion], [steady.score, *steady.dispersion]
        )
        alerts += len(raised)
    assert alerts >= 1


def test_the_state_stops_growing(tmp_path):
    stream = simulated([(3000 * 200, PAPER)], 2, labels=False, step=200)
    detector, sizes = DriftDetector(stream.class_names, Sensitivity(1e9)), []
    for step in stream.steps:
        detector.update(step)
        if step.number % 70 == 0:
            write_checkpoint(tmp_path, detector.dump())
            sizes.append((tmp_path / NAME).stat().st_size)
    assert max(sizes[20:]) < 1.2 * max(sizes[:20])
