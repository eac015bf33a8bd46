"""The ids of the few edges that an alert may show. They are copied out of a batch only when it is left."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...base.types import Ints
from ...network.edges import Edges


class BatchIds(NamedTuple):
    """A batch, whose row 0 has the index `offset` in the stream."""

    edges: Edges
    offset: int

    def at(self, indexes: Ints) -> list[str]:
        """The senders of these edges, then their receivers."""
        return self.edges.ids_at(indexes - self.offset)


class CopiedIds(NamedTuple):
    """Some edges' indexes in order, and their senders and then their receivers."""

    indexes: Ints
    ids: list[str]

    def at(self, indexes: Ints) -> list[str]:
        places = self.indexes.searchsorted(indexes)
        return [self.ids[place] for place in np.concatenate([places, places + len(self.indexes)]).tolist()]


class Ids:
    """Sender and receiver by an edge's index in the stream."""

    def __init__(self, kept: Iterable[tuple[int, str, str]] = ()) -> None:
        self._kept = {index: (sender, receiver) for index, sender, receiver in kept}
        # Each serves the edges from its index on.
        self._sources: list[tuple[int, BatchIds | CopiedIds]] = []

    def offer(self, first: int, source: BatchIds | CopiedIds) -> None:
        last = self._sources[-1][1] if self._sources else None
        if not (isinstance(source, BatchIds) and isinstance(last, BatchIds) and last.edges is source.edges):
            self._sources.append((first, source))

    def pairs(self, indexes: Iterable[int]) -> dict[int, tuple[str, str]]:
        wanted = set(indexes)
        found = {index: self._kept[index] for index in wanted & self._kept.keys()}
        rest = np.array(sorted(wanted - found.keys()), np.int64)
        for first, source in reversed(self._sources):
            if len(rest) and rest[-1] >= first:
                rest, here = np.split(rest, [rest.searchsorted(first)])
                ids = source.at(here)
                found.update(zip(here.tolist(), zip(ids, ids[len(here) :], strict=False), strict=True))
        return found

    def keep_only(self, indexes: Iterable[int]) -> None:
        self._kept, self._sources = self.pairs(indexes), []

    def dump(self) -> list[tuple[int, str, str]]:
        return [(index, *pair) for index, pair in sorted(self._kept.items())]
