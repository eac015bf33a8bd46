"""How much wider than the model's interval an honest band around a window's estimate must be."""

import numpy as np

from ...base.types import Floats, Ints, Stored
from ...model.fits import CENTRE, ERROR
from ...model.names import estimate_names
from .noise import clipped_mean
from .records import fit, pooled, width

_MEMORY = 64
_FEWEST_DIFFERENCES = 3
# Until windows have given this many differences, pairs of steps are compared as well.
_AMPLE_DIFFERENCES = 8
# A variance from n differences is raised by this over n, as Student's t would have it.
_SMALL_SAMPLE = 4.0
# Chance seldom raises it by more than this over √n.
_CLEAR_EXCESS = 5.0


class Dispersion:
    """Per estimate, the spread between neighbouring windows over the spread that the model expects."""

    def __init__(self, classes: int, window_steps: int) -> None:
        half_steps = (window_steps + 1) // 2
        self._windows = _Neighbours(classes, half_steps, stretch=1)
        self._pairs = _Neighbours(classes, 1, stretch=half_steps)

    @property
    def factors(self) -> Floats:
        if self._windows.differences < _AMPLE_DIFFERENCES:
            return np.fmax(self._windows.factors, self._pairs.factors)
        return self._windows.factors

    def add(self, record: Floats, members: Ints | None) -> None:
        """`members` are the counts that give π, where the arrivals do not."""
        self._windows.add(record, members)
        if self._windows.differences < _AMPLE_DIFFERENCES:
            self._pairs.add(record, members)

    def restart(self) -> None:
        """Compare no window from before a change with one from after it."""
        self._windows.restart()
        self._pairs.restart()

    def dump(self) -> Stored:
        return {"windows": self._windows.dump(), "pairs": self._pairs.dump()}

    def load(self, stored: Stored) -> None:
        self._windows.load(stored["windows"])
        self._pairs.load(stored["pairs"])


class _Neighbours:
    """Every `half_steps`, compares the fit of the last two halves with that of the two before them.

    The factors are for spans `stretch` times as long. Noise that is clearly beyond the model's is taken not
    to average out over them, because on real networks it hardly does.
    """

    def __init__(self, classes: int, half_steps: int, stretch: int) -> None:
        estimates = len(estimate_names(classes))
        self.factors: Floats = np.full(estimates, np.nan)
        self._classes, self._half_steps, self._stretch = classes, half_steps, stretch
        self._steps = 0
        self._halves: Floats = np.zeros((2, width(classes)))
        self._tables: Floats = np.full((2, estimates, 3), np.nan)
        # Squared differences in the model's units, oldest first
        self._squares = np.empty((estimates, 0), np.float32)

    @property
    def differences(self) -> int:
        return int(self._squares.shape[1])

    def add(self, record: Floats, members: Ints | None) -> None:
        half = self._steps // self._half_steps % 2
        self._halves[half] += record
        self._steps += 1
        if self._steps % self._half_steps or self._steps == self._half_steps:
            return
        table, earlier = fit(pooled(self._halves, self._classes), members), self._tables[half]
        if self._steps >= 4 * self._half_steps:
            moves = (table[:, CENTRE] - earlier[:, CENTRE]) / np.hypot(table[:, ERROR], earlier[:, ERROR])
            self._learn(moves * moves)
        self._tables[half], self._halves[1 - half] = table, 0

    def _learn(self, squares: Floats) -> None:
        kept = self._squares[:, 1 - _MEMORY :]
        self._squares = np.concatenate([kept, squares[:, None]], axis=1, dtype=np.float32)
        if self.differences == _MEMORY and self._steps % (4 * self._half_steps):
            return  # By now one more difference changes little, and this is on the path of every step.
        variance, counts = clipped_mean(self._squares)
        counts[counts < _FEWEST_DIFFERENCES] = np.nan
        excess = np.maximum(variance - 1, 0) * (1 + _SMALL_SAMPLE / counts)
        if self._stretch > 1:
            excess += (self._stretch - 1) * np.maximum(variance - 1 - _CLEAR_EXCESS / np.sqrt(counts), 0)
        self.factors = np.sqrt(1 + excess)

    def restart(self) -> None:
        self._steps, self._halves[:] = 0, 0

    def dump(self) -> Stored:
        return {
            "steps": self._steps,
            "factors": self.factors,
            "halves": self._halves.copy(),
            "tables": self._tables.copy(),
            "squares": self._squares,
        }

    def load(self, stored: Stored) -> None:
        self._steps, self.factors, self._squares = stored["steps"], stored["factors"], stored["squares"]
        self._halves[:], self._tables[:] = stored["halves"], stored["tables"]
