"""Tells which edges of a new source the state had counted before that source began."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from streampa_connectors.base.errors import SourceError

from ..base.times import iso
from ..base.types import Ints, Stored
from .recent import REMEMBERED, RecentEdges, edge_keys


@dataclass
class Overlap:
    """The history's end, less the edges that the source has repeated. Each is matched at most once."""

    first_time: int
    clock: int
    # History may hold whole seconds where the source has fractions, so times are compared in this unit.
    unit: int
    floor: int
    forgotten: int
    at_floor: int | None
    # The sorted keys of the edges after the floor, and how many times each is still to come
    keys: Ints
    unmatched: Ints
    # The source's first time, and how many of its edges were before the floor, at it, and past the clock
    began: int
    before: int = 0
    tied: int = 0
    past: int = 0

    @classmethod
    def of(cls, recent: RecentEdges, first_time: int, clock: int, began: int) -> "Overlap":
        times, pairs = recent.edges()
        first_time = min(first_time, recent.earliest)
        known = np.append(times, [first_time, clock])
        unit = next(unit for unit in (10**9, 10**6, 10**3, 1) if not (known % unit).any())
        keys, counts = np.unique(edge_keys(times, pairs), return_counts=True)
        floor = (recent.floor, recent.forgotten, recent.at_floor)
        return cls(first_time, clock, unit, *floor, keys, counts, began - began % unit)

    @property
    def is_over(self) -> bool:
        """So far past the history that no straggler is to be expected."""
        return self.past >= REMEMBERED

    def counted(self, times: Ints, pairs: Ints) -> NDArray[np.bool_]:
        """Which of the source's next edges are repeats."""
        times = times - times % self.unit
        past = self.past + np.cumsum(times > self.clock)
        open_ = past < REMEMBERED
        repeats = open_ & (times >= self.first_time) & (times < self.floor)
        before = self.before + int(repeats.sum())
        tied = np.flatnonzero(open_ & (times == self.floor))
        if len(tied):
            repeats[tied[: max(0, self._ties(before) - self.tied)]] = True
        later = np.flatnonzero(open_ & (times > self.floor))
        repeats[later] = self._match(edge_keys(times[later], pairs[later]))
        self.before, self.tied, self.past = before, self.tied + len(tied), int(past[-1])
        return repeats

    def _ties(self, before: int) -> int:
        """How many edges that are dated at the floor the state has counted, or more if that is all."""
        if self.floor < self.clock:
            return self.forgotten
        if self.at_floor is not None:
            return self.at_floor
        if self.began == self.first_time:
            # The source repeats the history from its start, so what is missing from the total is here.
            return self.forgotten - before
        raise SourceError(
            f"The history ends at {iso(self.clock)}, and an earlier release built the state, so it cannot "
            "tell which of the source's edges with that very time it has counted.\n"
            f"If the history had all of them, give --since {iso(self.clock + 1)}. "
            "Otherwise first replay an export that runs on past that time."
        )

    def _match(self, keys: Ints) -> NDArray[np.bool_]:
        matched = np.zeros(len(keys), np.bool_)
        if len(self.keys):
            places = self.keys.searchsorted(keys).clip(max=len(self.keys) - 1)
            rows = np.flatnonzero(self.keys[places] == keys)
            rows = rows[np.argsort(places[rows], kind="stable")]
            found = places[rows]
            copy = np.arange(len(found)) - found.searchsorted(found)
            matched[rows] = copy < self.unmatched[found]
            np.subtract.at(self.unmatched, places[matched], 1)
        return matched

    def dump(self) -> Stored:
        return {each.name: getattr(self, each.name) for each in fields(self)}
