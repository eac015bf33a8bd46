"""The stream's clock: the latest time seen, strays aside."""

import logging
from collections import Counter
from copy import copy
from dataclasses import replace
from time import time_ns

import numpy as np
import polars as pl

from ..base.periods import DAY
from ..base.settings import Windows
from ..base.times import iso
from ..base.types import Ints, Stored
from ..network.edges import Edges
from .lateness import Lateness
from .strays import KEPT_TIMES, NO_TIME, OUT_OF_PACE, Limits, first_sound, run_clock

_log = logging.getLogger(__name__)


class Clock:
    """Gives each edge its event time. Edges from a suspect time on wait here for the verdict."""

    def __init__(self, windows: Windows) -> None:
        self._limits, self._lateness = Limits.of(windows), Lateness(windows)
        self.first_time = NO_TIME
        self._kept = np.array([NO_TIME] * KEPT_TIMES + [0])
        # The time, sender and receiver of each edge that waits
        self.waiting: list[tuple[int, str, str]] = []

    @property
    def now(self) -> int:
        return int(self._kept[self._kept[-1]])

    def admit(self, edges: Edges | None, tallies: Counter[str], is_end: bool = False) -> list[Edges]:
        """The edges whose event times are now known, in order. With `is_end`, none is left to wait."""
        parts = [part for part in (self._waiting_edges(), edges) if part]
        if not parts:
            return []
        times = parts[0].times if len(parts) == 1 else np.concatenate([part.times for part in parts])
        clocks = self.read(times, tallies, is_end)
        ready, self.waiting = [], []
        for part in parts:
            count = min(len(part), len(clocks))
            if count:
                ready.append(replace(part.split(count)[0], latest=clocks[:count]))
            if count < len(part):
                ids, left = part.ids_at(np.arange(count, len(part))), len(part) - count
                self.waiting += zip(part.times[count:].tolist(), ids[:left], ids[left:], strict=True)
            clocks = clocks[count:]
        return ready

    def read(self, times: Ints, tallies: Counter[str], is_end: bool) -> Ints:
        """The clock at each of the next times, as far as it can be told. The rest must be given again."""
        clocks, leading, _ = self._run(times, is_end)
        self._lateness.note(times[: len(clocks)], clocks, leading, tallies)
        return clocks

    def doubts_the_end(self, is_live: bool) -> bool:
        """Whether an edge that waits would be a stray if nothing more came, or may yet prove one."""
        if is_live and self.first_time != NO_TIME:  # Unlike sorted files, such a source can come back.
            oldest = max(int(self._kept[:KEPT_TIMES].min()), self.first_time)
            if self.waiting[0][0] - self.now > OUT_OF_PACE * (self.now - oldest):
                return True
        return any(self._try_the_end()[1:])

    def as_if_at_the_end(self) -> Edges | None:
        """The edges that wait, with the event times that they would have if nothing more came."""
        edges = self._waiting_edges()
        return edges and replace(edges, latest=self._try_the_end()[0])

    def _try_the_end(self) -> tuple[Ints, int, int]:
        trial = copy(self)
        trial._kept = self._kept.copy()
        return trial._run(np.array([edge[0] for edge in self.waiting], np.int64), True)

    def _run(self, times: Ints, is_end: bool) -> tuple[Ints, int, int]:
        """The clocks, how many strays the stream begins with, and how many later ones were ahead."""
        clocks, leading = times.astype(np.int64), 0
        if self.first_time == NO_TIME:
            if not len(times) or (sound := first_sound(times, self._limits, is_end)) is None:
                return clocks[:0], 0, 0
            leading = sound
            self.first_time = self._kept[0] = clocks[:leading] = times.item(leading)
        done, strays = run_clock(clocks, self._kept, self.first_time, self._limits[:2], is_end)
        return clocks[:done], leading, strays

    def _waiting_edges(self) -> Edges | None:
        if not self.waiting:
            return None
        return Edges.from_frame(pl.DataFrame(self.waiting, ["time", "sender", "receiver"], orient="row"))

    def dump(self) -> Stored:
        return {"first_time": self.first_time, "kept": self._kept.tolist(), "waiting": self.waiting}

    def load(self, stored: Stored) -> None:
        self.first_time, self._kept = stored["first_time"], np.array(stored["kept"])
        self.waiting = [tuple(edge) for edge in stored["waiting"]]
        if self.now > time_ns() + DAY:
            _log.warning(
                "The state's clock is at %s, which is in the future. Earlier edges count as late, so until "
                "then no timed step closes and no event is seen. If a stray time put it there, replay the "
                "history into a new --state, where such a time does not move the clock.",
                iso(self.now),
            )


def clock_at(now: int, first_time: int) -> Stored:
    """What `Clock.dump` gives when only these two times are known."""
    return {"first_time": first_time, "kept": [now, *[NO_TIME] * (KEPT_TIMES - 1), 0], "waiting": []}
