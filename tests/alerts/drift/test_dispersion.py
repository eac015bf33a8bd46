import numpy as np
import pytest

from benchmarks.alerts.bands import agreement, rows_of
from benchmarks.alerts.streams import PAPER, STEP, changed, cut, echoed, simulated, wandering
from streampa.base.settings import Sensitivity
from streampa.engine.analysis import Analysis


def test_the_band_is_the_interval_when_the_model_holds():
    dispersion = rows_of(simulated([(300 * STEP, PAPER)], 1))["a_dispersion"]
    assert dispersion[:5].null_count() == 5 == dispersion.null_count()
    assert 1 <= dispersion.min() <= dispersion.median() < 1.2


def test_the_band_is_honest_when_the_interval_is_not():
    by_model, by_band = agreement(rows_of(cut(echoed(500 * STEP, 2), labels=True)))
    assert by_model < 0.8
    assert 0.9 < by_band < 0.99


def test_a_change_is_not_taken_for_dispersion():
    rows = rows_of(simulated([(60 * STEP, PAPER), (40 * STEP, changed("a", 3))], 3))
    assert rows["a_dispersion"][-1] < 1.6


def test_dispersion_is_measured_for_the_windows_in_use():
    """Slow noise shows more in long windows than in short ones, in units of the model's error."""
    stream = simulated([(8 * STEP, regime) for _, regime in wandering(40, 4)], 4)
    short, long = (
        Analysis(stream.class_names, steps, Sensitivity()).learn(stream.steps).rows["dispersion"][-1, 0]
        for steps in (2, 20)
    )
    assert long > 2 * short


@pytest.mark.parametrize("labels", [True, False])
def test_every_estimate_gets_a_dispersion(labels):
    last = rows_of(simulated([(30 * STEP, PAPER)], 5, labels)).row(-1, named=True)
    names = [key.removesuffix("_dispersion") for key in last if key.endswith("_dispersion")]
    known = [last[f"{name}_dispersion"] for name in names if last[f"{name}_status"] == "ok"]
    assert len(known) == 10
    assert (np.array(known, float) >= 1).all()
