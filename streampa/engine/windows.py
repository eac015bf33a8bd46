"""Sums of steps: the rolling window, the one before it, and the whole history."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..alerts.detector import Step
from ..base.types import Floats, Ints, Stored
from ..model.fits import CENTRE, Fitter
from ..model.summary import Summary
from ..model.sums import MovingSum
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

    def add_each(self, steps: Sequence[Step]) -> tuple[Floats, Callable[[], Floats]]:
        """Gives `picks` after each step, and a call that must be made, for the estimates after each."""
        moving = MovingSum(self.summary)
        for step in steps:
            moving.add(step.summary, knot_before(self.summary.edges))
            moving.mark(step.members)
        paths = [step.summary.path for step in steps]
        by_segment = np.concatenate(paths)[:, :, : len(self.picks)].cumsum(axis=0)
        picks = self.picks + by_segment[np.cumsum([len(path) for path in paths]) - 1]
        self.picks = picks[-1].copy()
        return picks, moving.fitting(self._fitter)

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


class WindowFits(NamedTuple):
    """For the window that ends with each of some steps."""

    edges: Sequence[int]
    tables: Floats
    # The estimates of the window before it, or NaN
    earlier: Floats


class RollingWindow:
    """The last `length` steps, counting those that had no edges."""

    def __init__(self, classes: int, length: int) -> None:
        self._classes, self._length = classes, length
        self._current: deque[_HeldStep] = deque()
        self._earlier: deque[_HeldStep] = deque()
        self._sum = Summary.empty(classes)
        self._fitter = Fitter(classes)

    def slide(self, steps: Sequence[Step]) -> Callable[[], WindowFits]:
        """Move on to end with each step in turn. The call that it gives must be made, to fit them."""
        current, earlier = self._current, self._earlier
        centres = np.empty((len(steps), self._fitter.estimates))
        moving, edges, before = MovingSum(self._sum), [], list[Floats]()
        # The window before is fitted here only if it ended with an empty step, and so never was.
        behind: MovingSum | None = None
        unfitted: list[int] = []
        none = np.full(centres.shape[1], np.nan)
        for index, step in enumerate(steps):
            while current and current[0].number <= step.number - self._length:
                earlier.append(current.popleft())
                moving.drop(earlier[-1].summary)
                if behind:
                    behind.add(earlier[-1].summary)
            while earlier and earlier[0].number <= step.number - 2 * self._length:
                gone = earlier.popleft()
                if behind:
                    behind.drop(gone.summary)
            moving.add(step.summary)
            moving.mark(step.members)
            edges.append(self._sum.edges)
            current.append(_HeldStep(step.number, step.summary, step.members, centres[index]))
            before.append(earlier[-1].centres if earlier else none)
            if earlier and earlier[-1].number != step.number - self._length:
                behind = behind or MovingSum(self._total(earlier))
                behind.mark(earlier[-1].members)
                unfitted.append(index)
        fit_own = moving.fitting(self._fitter)
        fit_behind = behind.fitting(Fitter(self._classes), is_cold=True) if behind else None

        def fit() -> WindowFits:
            tables = fit_own()
            centres[:] = tables[:, :, CENTRE]
            fits = WindowFits(edges, tables, np.array(before))
            if fit_behind:
                fits.earlier[unfitted] = fit_behind()[:, :, CENTRE]
            return fits

        return fit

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
