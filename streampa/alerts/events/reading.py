"""Counts and names, read out of the detector's memory."""

from typing import NamedTuple

import numpy as np

from ...base.times import iso
from ...base.types import Floats
from ..alert import Actor
from ..incident import CloseUp, Levels, Peak
from .ids import Ids
from .memory import (
    DAY,
    EDGES_SO_FAR,
    HOUR,
    LULL,
    NAMED,
    REFERENCES,
    TICKS,
    TIME,
    USUAL_SO_FAR,
    Memory,
    Record,
)

_CLOSE_UP_SPANS = 96
_FEWEST_SPANS = 24
# A rate that stays this many times above or below what was usual has settled at a new level.
_NEW_LEVEL = 1.75
# So has an actor that keeps half of its share of the edges, if that is at least this.
_LEAST_SHARE = 0.15


class Totals(NamedTuple):
    """A row of the log, or the difference of two."""

    seconds: int
    edges: int
    usual_edges: float
    new_nodes: int
    usual_new_nodes: float

    @classmethod
    def of(cls, row: Floats) -> "Totals":
        seconds, edges, usual, new_nodes, usual_new = row.tolist()
        return cls(round(seconds), round(edges), round(usual, 2), round(new_nodes), round(usual_new, 2))


def moment(seconds: float) -> str:
    return iso(int(seconds) * 10**9)


class Reading:
    """The memory as it stands after a tick. Times are in seconds."""

    def __init__(self, memory: Memory, ids: Ids) -> None:
        self.stream: Record = memory.stream[0]
        self._nodes, self._log, self._ids = memory.nodes, memory.log, ids
        self.row, self.now = int(self.stream["row"]), int(self.stream["now"])
        self._oldest = max(0, self.row - TICKS + 1)

    @property
    def is_dated(self) -> bool:
        """Whether the edges carry dates alone."""
        return not self.stream["timed_days"]

    def length(self, seconds: int) -> int:
        """With dates alone, whole days."""
        return -(-seconds // DAY) * DAY if self.is_dated else seconds

    def at(self, row: int) -> Totals:
        return Totals.of(self._log[max(row, self._oldest) % TICKS])

    def since(self, row: int) -> Totals:
        return Totals.of(self._log[self.row % TICKS] - self._log[max(row, self._oldest) % TICKS])

    def listed(self, standing: int = 0) -> list[Record]:
        """Those of this standing or a higher one, the busiest first."""
        slots = self.stream["listed"][: self.stream["listed_count"]]
        found = [self._nodes[slot] for slot in slots[self._nodes["standing"][slots] >= standing]]
        return sorted(found, key=lambda node: -node["count"])

    def actor(self, node: Record) -> Actor:
        index, side = divmod(int(node["references"][0]), 2)
        return Actor(
            node=self._ids.pairs([index])[index][side],
            sent=int(node["sent"]),
            received=int(node["received"]),
            is_new=bool(node["is_new"]),
            new_ends=round(float(node["new_ends"] / node["count"]), 4),
        )

    def edges_of(self, nodes: list[Record]) -> list[int]:
        """The indexes of a few of their latest edges."""
        kept = (node["references"][: min(REFERENCES, node["reference_count"])] >> 1 for node in nodes)
        return list(dict.fromkeys(index for indexes in kept for index in indexes.tolist()))

    def recent_edges(self) -> list[int]:
        return sorted(self.stream["examples"][: self.stream["example_count"]].tolist())

    def pairs(self, indexes: list[int]) -> list[list[str]]:
        found = self._ids.pairs(indexes)
        return [list(found[index]) for index in indexes]

    @property
    def _short_span(self) -> int:
        """The shortest span in which the rate is steady enough to quote."""
        return DAY if self.is_dated else max(HOUR, 3 * int(self.stream["tick"]))

    def between(self, times: Floats) -> tuple[Floats, Floats]:
        """The edges, and the usual edges, from each of these times to the next."""
        log = self._log[np.arange(self._oldest, self.row + 1) % TICKS]
        edges, usual = (
            np.diff(np.interp(times, log[:, TIME], log[:, at])) for at in (EDGES_SO_FAR, USUAL_SO_FAR)
        )
        return edges, usual

    def peak(self, start: int, end: int, is_lull: bool) -> Peak:
        span = DAY if self.is_dated else HOUR if self.stream["tick"] == HOUR else HOUR // 4
        span = self._short_span if is_lull else span
        first = max(start, self.at(0).seconds)
        times = np.minimum(np.arange(first, max(end, first + 1) + span, span, dtype=float), self.now)
        edges, usual = self.between(times)
        at = int(np.argmax(usual - edges if is_lull else edges - usual))
        return Peak(
            time=moment(times[at + 1]),
            seconds=int(times[at + 1] - times[at]),
            edges=round(edges[at]),
            usual_edges=round(float(usual[at]), 2),
        )

    def close_up(self, start: int) -> CloseUp:
        unit = DAY if self.is_dated else int(self.stream["tick"])
        length = max(2 * (self.now - start), self.now - start + _FEWEST_SPANS * unit)
        span = -(-length // (_CLOSE_UP_SPANS * unit)) * unit
        count = max(1, min(length, self.now - self.at(0).seconds) // span)
        edges, usual = self.between(self.now - span * np.arange(count, -1, -1.0))
        return CloseUp(
            start=moment(self.now - span * count),
            seconds=span,
            edges=edges.round().astype(int).tolist(),
            usual_edges=usual.round(2).tolist(),
        )

    def has_settled(self, start: int, end: int, level: float) -> bool:
        """Whether the quiet since `end` came from getting used to an event, and not from its passing.

        `level` is what was usual before it.
        """
        (during, since), (_, usual) = self.between(np.array([start, end, self.now], float))
        usual *= level / self.stream["level"]
        if self.stream["loud_at"][LULL] == end:
            return bool(since < usual / _NEW_LEVEL)
        if end - start < DAY:
            return False
        for node in self.listed(NAMED):
            share = (node["count"] - node["marked_count"]) / max(since, 1)
            if share >= max(_LEAST_SHARE, node["marked_count"] / max(during, 1) / 2):
                return True
        return bool(since > usual * _NEW_LEVEL)

    def levels(self) -> Levels:
        if not self.stream["is_warm"]:
            return Levels()
        tick = int(self.stream["tick"])
        last = self.since(self.row - self._short_span // tick)
        share = float(self.stream["newcomer_share"])
        return Levels(tick, last.edges / last.seconds, last.usual_edges / last.seconds, share)
