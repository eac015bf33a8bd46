"""The network as it stands, and the summary of the edges added since one was last taken."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..base.types import Bytes, Ints, Stored
from ..model.summary import DEGREE_BINS, KNOTS, Census, Summary
from .classes import ACTIVITY_NAMES, NEVER, Classes, activity_threshold
from .loop import (
    ARRIVALS,
    CHANGES,
    HUB_DEGREE,
    HUBS,
    SUPER,
    USED_SLOTS,
    N,
    T,
    Tallies,
    add_edges,
    add_steps,
    bins_in_use,
)
from .table import DEGREE_SHIFT, KEY, VALUE, NodeTable

# Room is reserved as if both ends of every edge in a stretch were new, so stretches are kept short.
_LONGEST_STRETCH = 1 << 16


def knot_before(edge: int) -> int:
    """The number of the last knot at or before an edge's 0-based index."""
    return bisect_right(KNOTS, edge) - 1


class Standing(NamedTuple):
    """The edges, T and N so far, and the summary of the latest edges."""

    edges: int
    nodes: Ints
    degree: Ints
    summary: Summary


class Network:
    """Degrees, classes and totals, which each edge updates."""

    def __init__(self, classes: Classes) -> None:
        count = len(classes.names)
        self.classes = classes
        self.edges = 0
        self.threshold = classes.degree or NEVER
        self.totals: Ints = np.zeros((3, count), np.int64)
        self.census = Census.empty(count)
        self.table = NodeTable()
        if len(classes.members):
            self.table.reserve(len(classes.members))
            self.table.put(classes.members)
        self.reached: Ints = np.zeros(HUB_DEGREE + 1, np.int64)
        self._counts: Ints = np.zeros(3, np.int64)
        self._hubs: Ints = np.zeros(0, np.int64)
        self._changes: Ints = np.zeros(0, np.int64)
        # The open summary: edges since `_opened`, with a segment for each knot that they reach
        self._opened = 0
        self._degrees: Ints = np.zeros((DEGREE_BINS, 2), np.int64)
        self._path = np.zeros((len(KNOTS), count, 3 * count))

    @property
    def open_edges(self) -> int:
        return self.edges - self._opened

    @property
    def room(self) -> int:
        """The most edges that can be added in one go."""
        return min(KNOTS[knot_before(self.edges) + 1] - self.edges, _LONGEST_STRETCH)

    def add(self, senders: Ints, receivers: Ints, start: int, stop: int) -> Bytes:
        """Add the edges from `start` to `stop` of two arrays of keys. Gives the degrees that each found."""
        found, first = np.empty((max(0, stop - start), 2), np.uint8), start
        while start < stop:
            length = min(stop - start, self.room)
            tallies, rest = self._ready_for(length), found[start - first :]
            add_edges(senders, receivers, start, start + length, self.threshold, tallies, rest)
            self._note_added(length)
            start += length
        return found

    def add_steps(self, senders: Ints, receivers: Ints, cuts: Sequence[int]) -> tuple[Bytes, list[Standing]]:
        """As `add` and `close_summary` from each cut to the next. It needs `room`, and no open edge."""
        steps, length, classes = len(cuts) - 1, cuts[-1] - cuts[0], len(self.classes.names)
        found, totals = np.empty((length, 2), np.uint8), np.empty((3, steps, classes), np.int64)
        path, bins = np.empty((steps, classes, 3 * classes)), np.empty(steps, np.int64)
        degrees, before = np.empty((steps * DEGREE_BINS, 2), np.int64), self.edges - cuts[0]
        tallies = self._ready_for(length)
        add_steps(
            senders, receivers, np.array(cuts), self.threshold, tallies, found, totals, path, bins, degrees
        )
        self._note_added(length)
        self._opened, degrees = self.edges, degrees[: bins[-1]].copy()
        parts = zip(pairwise(cuts), pairwise([0, *bins.tolist()]), path[:, None], *totals, strict=True)
        return found, [
            Standing(
                before + stop, nodes, degree, Summary(stop - start, arrivals, degrees[low:high], segment)
            )
            for (start, stop), (low, high), segment, nodes, degree, arrivals in parts
        ]

    def _ready_for(self, edges: int) -> Tallies:
        """For edges that fit in `room`. This may move the threshold."""
        knot = knot_before(self.edges)
        if self.edges == KNOTS[knot]:
            self._pass_knot()
        self._reserve(edges)
        self._counts[USED_SLOTS] = self.table.used
        return Tallies(
            self.table.slots,
            self._counts,
            self.totals,
            self.reached,
            self._hubs,
            self._changes,
            self._path[knot],
            self._degrees,
            self.census.now,
            self.census.chosen,
        )

    def _note_added(self, edges: int) -> None:
        self.table.used = self._counts.item(USED_SLOTS)
        self.edges += edges

    def _pass_knot(self) -> None:
        self.census.at_knots.append(self.census.now.copy())
        if self.classes.share is not None:
            self.threshold = self.threshold_for(self.classes.share)

    def threshold_for(self, share: float) -> int:
        return activity_threshold(share, self.reached.item(1), self._nodes_at_least)

    def _nodes_at_least(self, degree: int) -> int:
        if degree <= HUB_DEGREE:
            return self.reached.item(degree)
        hubs = self.table.take(self._hubs[: self._counts[HUBS]])
        return int(np.count_nonzero(hubs[:, VALUE] >> DEGREE_SHIFT >= degree))

    def _reserve(self, edges: int) -> None:
        self.table.reserve(2 * edges)
        self._hubs = _with_room(self._hubs, 2 * (self.edges + edges) // HUB_DEGREE)
        if self.tracks_changes:
            self._changes = _with_room(self._changes, self._counts.item(CHANGES) + 2 * edges)

    def open_summary(self) -> Summary:
        """A copy of the summary of the edges since `close_summary`."""
        return Summary(
            self.open_edges,
            self.totals[ARRIVALS].copy(),
            self._degrees[: bins_in_use(self._degrees)].copy(),
            self._path[self._open_knots()].copy(),
        )

    def standing(self) -> Standing:
        return Standing(self.edges, self.nodes, self.degree, self.open_summary())

    def close_summary(self) -> None:
        self._path[self._open_knots()] = 0
        self._degrees.fill(0)
        self.totals[ARRIVALS] = 0
        self._opened = self.edges

    def _open_knots(self) -> slice:
        return slice(knot_before(self._opened), knot_before(self.edges - 1) + 1)

    @property
    def nodes(self) -> Ints:
        """T, by class."""
        return np.array(self.totals[T])

    @property
    def degree(self) -> Ints:
        """N, by class."""
        return np.array(self.totals[N])

    def classes_in_hindsight(self, share: float) -> Classes:
        """Classes in which the nodes that are now at the threshold or above are super from the start."""
        least = self.threshold_for(share) << DEGREE_SHIFT
        keys = np.concatenate([entries[entries[:, VALUE] >= least, KEY] for entries in self.table.entries()])
        return Classes(ACTIVITY_NAMES, members=np.column_stack([keys, np.full_like(keys, SUPER)]))

    def skip_to(self, edges: int, nodes: Ints, degree: Ints, threshold: int | None) -> None:
        """Stand after edges that were counted elsewhere. The summary must be closed."""
        self.edges = self._opened = edges
        self.totals[T], self.totals[N], self.threshold = nodes, degree, threshold or NEVER

    def absorb(self, following: Summary, nodes: Ints, degree: Ints, threshold: int | None) -> None:
        """Add to the open summary that of the next edges, which were counted elsewhere."""
        first = knot_before(self.edges)
        self._path[first : first + len(following.path)] += following.path
        self._degrees[: len(following.degrees)] += following.degrees
        self.totals[ARRIVALS] += following.arrivals
        self.edges += following.edges
        self.totals[T], self.totals[N], self.threshold = nodes, degree, threshold or NEVER

    def absorb_counts(self, stored: Stored) -> None:
        """Add what the next edges changed in the counts by degree, from the dump of where they were added."""
        self.census.at_knots += [self.census.now + change for change in stored["census_at_knots"]]
        self.census.now += stored["census"]
        self.census.chosen += stored["chosen"]
        self.reached[: len(stored["reached"])] += stored["reached"]
        self._hubs = np.concatenate([self._hubs[: self._counts[HUBS]], stored["hubs"]])
        self._counts[HUBS] = len(self._hubs)

    @property
    def tracks_changes(self) -> bool:
        return len(self._changes) > 0

    def track_changes(self) -> None:
        """From now on, remember which nodes change."""
        self._changes = _with_room(self._changes, 1)

    def take_changes(self) -> Ints:
        """The keys of the nodes that changed since the last call. Settle each in the table before `add`."""
        keys, self._changes = self._changes[: self._counts[CHANGES]], np.zeros(1, np.int64)
        self._counts[CHANGES] = 0
        return keys

    def dump(self) -> Stored:
        """All but the node table, which is stored by its changes."""
        return {
            "edges": self.edges,
            "opened": self._opened,
            "threshold": self.threshold,
            "totals": self.totals,
            "reached": np.trim_zeros(self.reached, "b"),
            "hubs": self._hubs[: self._counts[HUBS]],
            "degrees": self._degrees,
            "path": self._path[self._open_knots()],
            "census": self.census.now,
            "census_at_knots": np.array(self.census.at_knots, np.int64),
            "chosen": self.census.chosen,
        }

    def load(self, stored: Stored) -> None:
        self.edges, self._opened, self.threshold = stored["edges"], stored["opened"], stored["threshold"]
        self.totals, self._hubs, self._degrees = stored["totals"], stored["hubs"], stored["degrees"]
        self.reached[: len(stored["reached"])] = stored["reached"]
        self._counts[HUBS] = len(self._hubs)
        self._path[self._open_knots()] = stored["path"]
        self.census = Census(stored["census"], list(stored["census_at_knots"]), stored["chosen"])


def _with_room(array: Ints, length: int) -> Ints:
    if len(array) >= length:
        return array
    larger = np.empty(2 * length, np.int64)
    larger[: len(array)] = array
    return larger
