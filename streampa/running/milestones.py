"""Lines a source up with a history of which only the rows are known, as in a state of the first release."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..base.types import Ints
from ..engine.rows import Rows
from ..engine.steps import Stepper

_MOST = 10_000


@dataclass
class Milestones:
    """The times of some of the history's edges, by their numbers, and what the source has brought of each."""

    times: Ints
    numbers: Ints
    # Whether each is known to be the last edge with its time, as the one that ends a timed step is
    ends_tie: bool
    # The source's edges before each time, and up to and including it
    before: Ints
    through: Ints

    @classmethod
    def of(cls, rows: Iterable[Rows], stepper: Stepper) -> "Milestones":
        known = np.empty((0, 2), np.int64)
        for some in rows:
            known = np.vstack([known, np.column_stack([some["time"], some["edges"]])])[-_MOST:]
        network, timed = stepper.network, stepper.windows.timed
        if network.open_edges and not timed:
            known = np.vstack([known, [stepper.start_time, network.edges - network.open_edges + 1]])
        times, numbers = known.T.copy()
        return cls(times, numbers, timed, np.zeros_like(times), np.zeros_like(times))

    def add(self, times: Ints) -> None:
        times = np.sort(times)
        self.before += times.searchsorted(self.times, "left")
        self.through += times.searchsorted(self.times, "right")

    def missed(self, began: int, end: int) -> tuple[int, int]:
        """The fewest and the most edges that the history can have had before the source's first.

        The source has been read from `began` up to `end`. If its edges differ, the two may be crossed.
        """
        passed = (self.times > began) & (self.times < end)
        fewest = self.numbers - self.through
        most = fewest if self.ends_tie else self.numbers - self.before - 1
        reached = passed | (self.times == end) & (end > began) & (not self.ends_tie)
        return int(fewest[passed].max(initial=0)), int(most[reached].min(initial=2**62))
