"""Sums of steps: the rolling window, the one before it, and the whole history."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..alerts.detector import Step
from ..base.types import Floats, Ints, Stored
from ..model.fits import CENTRE, Fitter
from ..model.summary import Summary
from ..network.network import knot_before


def _dump_summary(summary: Summary) -> list[object]:
    return [summary.edges, summary.arrivals, summary.degrees, summary.path]


class History:
    """Every step so far, with the segments between the same knots merged."""

    def __init__(self, classes: int) -> None:
        self.summary = Summary.empty(classes)
        self.picks: Floats = np.zeros((classes, classes))
        self._fitter = Fitter(classes)

    def add(self, step: Step) -> None:
        self.summary.extend(step.summary, knot_before(self.summary.edges))
        self.picks += step.summary.picks

    def fit(self, last: Step) -> Floats:
        return self._fitter.fit(self.summary, last.members)

    def dump(self) -> Stored:
        return {"summary": _dump_summary(self.summary), "points": self._fitter.points}

    def load(self, stored: Stored) -> None:
        self.summary = Summary(*stored["summary"])
        self.picks = self.summary.picks
        self._fitter.points = stored["points"]


@dataclass(slots=True)
class _HeldStep:
    """What a window keeps of a step."""

    number: int
    summary: Summary
    # T at the step's end if classes go by activity, since that gives π
    members: Ints | None
    # The estimates of the window that ended with this step, on the working scale
    centres: Floats


class RollingWindow:
    """The last `length` steps, counting those that had no edges."""

    def __init__(self, classes: int, length: int) -> None:
        self._classes, self._length = classes, length
        self._current: deque[_HeldStep] = deque()
        self._earlier: deque[_HeldStep] = deque()
        self._sum = Summary.empty(classes)
        self._fitter = Fitter(classes)

    def slide(self, step: Step) -> tuple[int, Floats, Floats | float]:
        """Move on to end with `step`. Gives its edges, its estimates, and the last window's or else NaN."""
        while self._current and self._current[0].number <= step.number - self._length:
            self._earlier.append(self._current.popleft())
            self._sum.add_counts(self._earlier[-1].summary, -1)
        while self._earlier and self._earlier[0].number <= step.number - 2 * self._length:
            self._earlier.popleft()
        self._sum.add_counts(step.summary)
        self._sum.path = np.concatenate([*(past.summary.path for past in self._current), step.summary.path])
        table = self._fitter.fit(self._sum, step.members)
        self._current.append(_HeldStep(step.number, step.summary, step.members, table[:, CENTRE]))
        return self._sum.edges, table, self._earlier_centres(step.number - self._length)

    def _earlier_centres(self, end: int) -> Floats | float:
        if not self._earlier:
            return np.nan
        last = self._earlier[-1]
        if last.number == end:
            return last.centres
        # That window ended with an empty step, so it was never fitted.
        total = self._total(self._earlier)
        return Fitter(self._classes).fit(total, last.members)[:, CENTRE]

    def _total(self, steps: deque[_HeldStep]) -> Summary:
        total = Summary.empty(self._classes)
        for past in steps:
            total.add_counts(past.summary)
        total.path = np.concatenate([total.path, *(past.summary.path for past in steps)])
        return total

    def dump(self) -> Stored:
        stored: Stored = {
            name: [[past.number, _dump_summary(past.summary), past.members, past.centres] for past in steps]
            for name, steps in (("current", self._current), ("earlier", self._earlier))
        }
        return {**stored, "points": self._fitter.points}

    def load(self, stored: Stored) -> None:
        self._current, self._earlier = (
            deque(_HeldStep(number, Summary(*summary), *rest) for number, summary, *rest in stored[name])
            for name in ("current", "earlier")
        )
        self._sum = self._total(self._current)
        self._fitter.points = stored["points"]
