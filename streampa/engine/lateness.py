"""Counts late and stray times, and tells the user of them."""

import logging
from collections import Counter

import numpy as np

from ..base.settings import Windows
from ..base.times import iso
from ..base.types import Ints
from .strays import ERA

# Strays are named up to this many, and then each time that their number doubles.
_ALL_NAMED = 4
# Many are late if this many are, and this share, among about as many times as a stretch has.
_MANY, _SHARE, _STRETCH = 20, 0.25, 1000
# Producers that run side by side are a little out of step, which does no harm.
_HARMLESS = 60 * 10**9

_log = logging.getLogger(__name__)


class Lateness:
    """Only its counts are results. When it speaks may depend on batches and restarts."""

    def __init__(self, windows: Windows) -> None:
        self._harmless = min(_HARMLESS, windows.size) if windows.timed else _HARMLESS
        self._strays = self._seen = self._late = 0
        self._has_warned = False

    def note(self, times: Ints, clocks: Ints, leading: int, tallies: Counter[str]) -> None:
        """Take some edges' own times and event times. The stream begins with `leading` strays."""
        moved = np.flatnonzero(times != clocks)
        if not len(moved):
            self._weigh(len(times), 0, 0)
            return
        behind = clocks[moved].astype(float) - times[moved]
        strays = moved[(moved < leading) | (times[moved] > clocks[moved]) | (behind > ERA)]
        tallies["late_records"] += len(moved)
        if len(strays):
            tallies["stray_times"] += len(strays)
            self._name(times[strays], clocks[strays])
        # A block's edges share its time, and one block out of order is not many.
        is_new = np.append(True, times[1:] != times[:-1])
        late = int((is_new[moved] & (behind > self._harmless)).sum())
        self._weigh(int(is_new.sum()), late, clocks.item(-1))

    def _name(self, times: Ints, clocks: Ints) -> None:
        before, self._strays = self._strays, self._strays + len(times)
        doubled = (2**power for power in range(_ALL_NAMED.bit_length(), self._strays.bit_length()))
        for number in (*range(1, _ALL_NAMED + 1), *doubled):
            if before < number <= self._strays:
                _log.warning(
                    "A stray time: an edge is dated %s, far from its neighbours at %s. It is counted as a "
                    "late record, and does not move the clock.%s",
                    iso(times[number - before - 1]),
                    iso(clocks[number - before - 1]),
                    f" That makes {number:,} in this run." if number >= _ALL_NAMED else "",
                )

    def _weigh(self, seen: int, late: int, clock: int) -> None:
        self._seen, self._late = self._seen + seen, self._late + late
        if late and self._late >= max(_MANY, _SHARE * self._seen) and not self._has_warned:
            self._has_warned = True
            _log.warning(
                "Many records are late: %.0f%% of the latest are dated before the clock, which is at %s. "
                "They join the open step, so estimates and alerts may be wrong. If the input is not in time "
                "order, use `streampa replay`, which sorts it. If the clock is wrong, replay the history "
                "into a new --state.",
                100 * self._late / self._seen,
                iso(clock),
            )
        if self._seen >= _STRETCH:
            self._seen = self._late = 0
