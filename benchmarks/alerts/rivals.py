"""river's Page-Hinkley and ADWIN, each tuned to raise no more false alarms than the detector did.

The tuning favours them. They get the detector's own scores, standardised with the model's exact errors,
and their settings are chosen on the very streams and changes that they are then judged on.
"""

import math
from collections.abc import Callable, Iterable
from statistics import mean, median

from river.base import DriftDetector
from river.drift import ADWIN, PageHinkley

from streampa.base.types import Floats

from . import changes, stable
from .changes import IN_TIME, STEPS_BEFORE
from .tables import Table

# From a shape (the setting that is searched on a grid) and a strictness (the one that is bisected)
Make = Callable[[float, float], DriftDetector]
_WARM_UP_STEPS = 16
# Alarms this close together count as one, as they would while the detector settles.
_SAME_ALARM_STEPS = 5
_BISECTIONS = 8


class _ScaledAdwin(ADWIN):
    """ADWIN's bound has a term that ignores the variance, so the scale of its input matters."""

    def __init__(self, scale: float, strictness: float) -> None:
        super().__init__(math.exp(-strictness), clock=1, min_window_length=1, grace_period=_WARM_UP_STEPS)
        self.scale = scale

    def update(self, x: float) -> None:
        super().update(x * self.scale)


def _page_hinkley(delta: float, strictness: float) -> DriftDetector:
    return PageHinkley(min_instances=_WARM_UP_STEPS, delta=delta, threshold=strictness)


def table(quiet: list[stable.Run], planted: dict[tuple[str, float, float], list[changes.Run]]) -> Table:
    allowed = sum(one.alarms[0] for one in quiet)
    ours = [[_delay(alert.step for alert in one.alerts) for one in runs] for runs in planted.values()]
    rows, on_target = [["streampa", allowed, *map(_spell, ours), f"{mean(map(mean, ours)):.2f}"]], True
    rivals: list[tuple[str, Make, tuple[float, ...]]] = [
        (
            "Page-Hinkley (delta {shape:g}, threshold {strictness:.2f})",
            _page_hinkley,
            (0.5, 1, 1.5, 2, 2.5, 3, 3.5),
        ),
        ("ADWIN (input × {shape:g}, delta e^−{strictness:.2f})", _ScaledAdwin, (1, 100)),
    ]
    for name, make, shapes in rivals:
        trials = []
        for shape in shapes:
            strictness, alarms = _tune(make, shape, quiet, allowed)
            delays = [
                [_delay(_alarms(make, shape, strictness, one.series)) for one in runs]
                for runs in planted.values()
            ]
            trials.append(
                (mean(map(mean, delays)), name.format(shape=shape, strictness=strictness), alarms, delays)
            )
        overall, title, alarms, delays = min(trials)
        rows.append([title, alarms, *map(_spell, delays), f"{overall:.2f}"])
        on_target &= all(median(mine) <= median(theirs) for mine, theirs in zip(ours, delays, strict=True))
    names = [f"{parameter} → {after}" for parameter, _, after in planted]
    return Table("Against river", ["Detector", "False alarms", *names, "Mean of all"], rows, on_target)


def _tune(make: Make, shape: float, quiet: list[stable.Run], allowed: int) -> tuple[float, int]:
    """The least strictness that keeps to `allowed` false alarms, and how many it raises."""
    low, high, raised = 0.0, 20.0, 0
    for _ in range(_BISECTIONS):
        middle, alarms = (low + high) / 2, 0
        for one in quiet:
            steps = _alarms(make, shape, middle, one.series)
            alarms += sum(
                index == 0 or step - steps[index - 1] > _SAME_ALARM_STEPS for index, step in enumerate(steps)
            )
            if alarms > allowed:
                low = middle
                break
        else:
            high, raised = middle, alarms
    return high, raised


def _alarms(make: Make, shape: float, strictness: float, series: Floats) -> list[int]:
    """The steps at which any series raises an alarm."""
    steps = set()
    for values in series.tolist():
        detector = make(shape, strictness)
        for step, value in enumerate(values, 1):
            detector.update(value)
            if detector.drift_detected:
                steps.add(step)
    return sorted(steps)


def _delay(alarms: Iterable[int]) -> int:
    """A change that is not found in time counts as one step more than that."""
    return min([IN_TIME + 1, *(step - STEPS_BEFORE for step in alarms if step > STEPS_BEFORE)])


def _spell(delays: list[int]) -> str:
    return f"{median(delays):g} ({mean(delays):.2f})"
