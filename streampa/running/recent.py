"""The latest edges that a state has counted, so that another source's copies of them can be told."""

from dataclasses import dataclass, field

import numpy as np

from ..base.types import Ints, Stored
from ..network.edges import Edges

NO_TIME = -(2**63)
# Several blocks of a busy chain, whose times need not be in order
REMEMBERED = 100_000
# Odd, so that multiplying by it loses nothing
_SPREAD = 0x2545F4914F6CDD1D


def pair_keys(edges: Edges) -> Ints:
    """A key for each edge's sender and receiver, in that order."""
    return edges.senders * _SPREAD + edges.receivers


def edge_keys(times: Ints, pairs: Ints) -> Ints:
    """A key for each edge, with its time."""
    return pairs * _SPREAD + times


@dataclass
class RecentEdges:
    """Every counted edge that is dated after `floor`, which rises so that at most REMEMBERED are."""

    floor: int = NO_TIME
    # How many edges are dated at the floor or before it, and how many exactly at it, if that is known
    forgotten: int = 0
    at_floor: int | None = 0
    earliest: int = 2**63 - 1
    _times: list[Ints] = field(default_factory=list)
    _pairs: list[Ints] = field(default_factory=list)
    _held: int = 0

    def add(self, times: Ints, pairs: Ints) -> None:
        least = int(times.min(initial=2**63 - 1))
        self.earliest = min(self.earliest, least)
        if least <= self.floor:
            later = times > self.floor
            self._forget(int((~later).sum()), int((times == self.floor).sum()))
            times, pairs = times[later], pairs[later]
        self._times.append(times)
        self._pairs.append(pairs)
        self._held += len(times)
        if self._held > 5 * REMEMBERED or len(self._times) > 1000:
            self.edges()

    def merge(self, other: "RecentEdges") -> None:
        """Take in the edges of another part of the history."""
        self.earliest = min(self.earliest, other.earliest)
        self._raise_floor(other.floor)
        self._forget(other.forgotten, other.at_floor if other.floor == self.floor else 0)
        self.add(*other.edges())

    def edges(self) -> tuple[Ints, Ints]:
        """The times and pair keys of the edges after the floor. They do not depend on the batches."""
        self._join()
        if (surplus := self._held - REMEMBERED) > 0:
            self._raise_floor(int(np.partition(self._times[0], surplus - 1)[surplus - 1]))
        return self._times[0], self._pairs[0]

    def first_key_at(self, time: int) -> int | None:
        """The key of the first edge that was counted with this time, if it is remembered."""
        times, pairs = self.edges()
        return next(iter(edge_keys(times, pairs)[times == time][:1].tolist()), None)

    def _join(self) -> tuple[Ints, Ints]:
        for parts in (self._times, self._pairs):
            if len(parts) != 1:
                parts[:] = [np.concatenate([np.empty(0, np.int64), *parts])]
        return self._times[0], self._pairs[0]

    def _raise_floor(self, floor: int) -> None:
        times, pairs = self._join()
        if floor > self.floor:
            self.floor, self.at_floor = floor, 0
        later = times > self.floor
        self._times, self._pairs = [times[later]], [pairs[later]]
        self._held = len(self._times[0])
        self._forget(len(times) - self._held, int(np.count_nonzero(times == self.floor)))

    def _forget(self, count: int, at_floor: int | None) -> None:
        self.forgotten += count
        self.at_floor = None if self.at_floor is None or at_floor is None else self.at_floor + at_floor

    def dump(self) -> Stored:
        times, pairs = self.edges()
        # Differences compress far better than times.
        counts = [self.floor, self.forgotten, self.at_floor, self.earliest]
        return {"counts": counts, "time_steps": np.diff(times, prepend=0), "pairs": pairs}

    @classmethod
    def load(cls, stored: Stored) -> "RecentEdges":
        recent = cls(*stored["counts"])
        recent.add(np.cumsum(stored["time_steps"]), stored["pairs"])
        return recent
