"""Tells which edges of a new source the state had counted before that source began."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from streampa_connectors.base.errors import SourceError

from ..base.times import iso
from ..base.types import Ints, Stored
from .milestones import Milestones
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
    # The fewest and the most edges that the state can have counted at the floor, once that is worked out
    at_floor: list[int] | None
    # The sorted keys of the edges after the floor, and how many times each is still to come
    keys: Ints
    unmatched: Ints
    # Whether the source has every edge with the clock's time. Otherwise it goes on where the history ends.
    covers_clock: bool = False
    milestones: Milestones | None = None
    # The source's earliest time, and how many of its edges were before the floor, at it, and past the clock
    began: int = 2**63 - 1
    before: int = 0
    tied: int = 0
    past: int = 0

    @classmethod
    def of(cls, recent: RecentEdges, first_time: int, clock: int) -> "Overlap":
        times, pairs = recent.edges()
        first_time = min(first_time, recent.earliest)
        known = np.append(times, [first_time, clock])
        unit = next(unit for unit in (10**9, 10**6, 10**3, 1) if not (known % unit).any())
        keys, counts = np.unique(edge_keys(times, pairs), return_counts=True)
        # Unless the history ends at the floor, it has every edge with that time.
        ties = recent.forgotten if recent.floor < clock else recent.at_floor
        at_floor = None if ties is None else [ties, ties]
        return cls(first_time, clock, unit, recent.floor, recent.forgotten, at_floor, keys, counts)

    @property
    def is_over(self) -> bool:
        """So far past the history that no straggler is to be expected."""
        return self.past >= REMEMBERED

    def counted(self, times: Ints, pairs: Ints) -> NDArray[np.bool_]:
        """Which of the source's next edges are repeats."""
        times = times - times % self.unit
        past = self.past + np.cumsum(times > self.clock)
        covered = self.covers_clock | np.logical_or.accumulate(times < self.clock)
        open_ = (past < REMEMBERED) & covered
        repeats = open_ & (times >= self.first_time) & (times < self.floor)
        tied = np.flatnonzero(open_ & (times == self.floor))
        if self.at_floor is None:
            lead = slice(tied[0] if len(tied) else None)
            self._approach(times[lead], repeats[lead])
        if len(tied):
            repeats[tied[: self._ties_to_come(len(tied))]] = True
        later = np.flatnonzero(open_ & (times > self.floor))
        repeats[later] = self._match(edge_keys(times[later], pairs[later]))
        self.covers_clock, self.tied, self.past = bool(covered[-1]), self.tied + len(tied), int(past[-1])
        return repeats

    def _approach(self, times: Ints, repeats: NDArray[np.bool_]) -> None:
        self.began, self.before = int(times.min(initial=self.began)), self.before + int(repeats.sum())
        if self.milestones:
            self.milestones.add(times[repeats])

    def _ties_to_come(self, met: int) -> int:
        """How many of the source's next edges at the floor the state has counted."""
        fewest, most = self.at_floor = self.at_floor or self._work_out_ties()
        if fewest < most and self.tied + met > fewest:
            raise SourceError(
                f"The history ends at {iso(self.clock)}, and an earlier release built the state, so it "
                "cannot tell which of the input's edges with that very time it has counted.\n"
                f"If the history had all of them, give --since {iso(self.clock + self.unit)}. Otherwise "
                "first run its replay again, on files that go on past that time; or have a new input begin "
                "a step or two earlier, so that it can be lined up with the state's rows."
            )
        return max(0, fewest - self.tied)

    def _work_out_ties(self) -> list[int]:
        """They are the history's edges, less those that the source has repeated or began too late for."""
        rest = self.forgotten - self.before
        fewest, most = self.milestones.missed(self.began, self.floor) if self.milestones else (0, rest)
        if self.began <= self.first_time:
            most = min(most, 0)
        most = min(most, rest - 1)
        return [rest - most, rest - fewest] if fewest <= most else [1, self.forgotten]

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
        return asdict(self)

    @classmethod
    def load(cls, stored: Stored) -> "Overlap":
        return cls(**{**stored, "milestones": stored["milestones"] and Milestones(**stored["milestones"])})
