"""A new source takes over from the history in a state, with no edge counted twice and none lost."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from streampa_connectors.base.fresh_start import FreshStart
from streampa_connectors.base.source import Batch, Source

from ..base.times import iso
from ..base.types import Ints, Stored
from ..engine.engine import Engine
from ..engine.rows import Rows
from ..network.edges import Edges
from .feed import Fed, hashed
from .milestones import Milestones
from .overlap import Overlap
from .recent import RecentEdges, edge_keys, pair_keys

# Where a checkpoint keeps this, beside what the outputs remember
HANDOVER = "handover"

_log = logging.getLogger(__name__)


class Handover:
    """Sees each batch before the engine does. It is stored with each checkpoint."""

    def __init__(
        self,
        engine: Engine,
        source: Source,
        stored: Stored | None,
        rows: Callable[[], Iterable[Rows]] = tuple,
    ) -> None:
        self._engine, self._source, self._rows = engine, source, rows
        stored = stored or {}
        # None while edges are counted where this cannot see them
        self.recent = RecentEdges.load(stored["recent"]) if stored.get("recent") else None
        # New sources that have yet to get past the history, by name
        self._waiting = {name: FreshStart(*each) for name, each in stored.get("waiting", {}).items()}
        self._overlap = Overlap.load(stored["overlap"]) if stored.get("overlap") else None
        self._overlapping: str | None = stored.get("overlapping")
        self._is_announced = self._has_edges = False
        self._said: set[str] = set()

    def admit(self, item: Fed) -> Fed:
        """The item, less the edges that the state has counted."""
        (batch, edges), start = item, self._source.fresh_start
        if not (self._has_edges or self._is_announced) and start:
            self._announce(start)
        if not isinstance(edges, Edges):
            self.recent = None if edges else self.recent
            return item
        times, pairs = edges.times, pair_keys(edges)
        recent = self.recent = self.recent or self._unknown_history()
        if not self._has_edges:
            self._begin(recent, times, pairs)
        if self._overlap and (repeats := self._repeats(self._overlap, times, pairs)).any():
            item, times, pairs = _without(batch, repeats), times[~repeats], pairs[~repeats]
        recent.add(times, pairs)
        return item

    def dump(self) -> Stored:
        return {
            "recent": self.recent and self.recent.dump(),
            "waiting": {name: list(start) for name, start in self._waiting.items()},
            "overlap": self._overlap and self._overlap.dump(),
            "overlapping": self._overlapping,
        }

    def _unknown_history(self) -> RecentEdges:
        edges = self._engine.network.edges
        return RecentEdges(self._engine.stepper.clock, edges, None) if edges else RecentEdges()

    def _announce(self, start: FreshStart) -> None:
        self._is_announced, self._waiting[self._source.name] = True, start
        if self._overlapping == self._source.name:
            self._overlap = None

    def _begin(self, recent: RecentEdges, times: Ints, pairs: Ints) -> None:
        """Judge the source by the first edges of this run."""
        name, stepper = self._source.name, self._engine.stepper
        self._has_edges = True
        if self._overlap and self._overlapping == name:
            return
        self._overlap, start = None, self._waiting.pop(name, None)
        if start is None or not self._engine.network.edges:
            return
        overlap = Overlap.of(recent, stepper.first_time, stepper.clock)
        first = times[:1] - times[:1] % overlap.unit
        is_tied, key = first.item() == overlap.clock, edge_keys(first, pairs[:1]).item()
        if start.leaves_out_counted or start.keeps_history:
            # An exporter that is started at the history's last block sends that block again.
            overlap.covers_clock = start.leaves_out_counted or key == recent.first_key_at(overlap.clock)
            if overlap.at_floor is None:
                overlap.milestones = Milestones.of(self._rows(), stepper)
            self._overlap, self._overlapping, self._waiting[name] = overlap, name, start
        if not self._overlap and times.min() < overlap.clock:
            _warn_of_doubles("before", int(times.min()), overlap.clock)
        elif is_tied and not overlap.covers_clock and (key in overlap.keys or overlap.floor == overlap.clock):
            _warn_of_doubles("no later than", times.item(0), overlap.clock)

    def _repeats(self, overlap: Overlap, times: Ints, pairs: Ints) -> NDArray[np.bool_]:
        repeats, early, clock = overlap.counted(times, pairs), times < overlap.clock, iso(overlap.clock)
        if (early | repeats).any():
            self._say(
                "The input goes back to %s, and the state's clock is already at %s. "
                "Edges that the state has counted are left out, as already_counted.",
                *(iso(times.min()), clock),
            )
        if (unknown := early & ~repeats).any():
            self._say(
                "The input has edges that the history lacks, from %s on, and they are counted late. If they "
                "are the history's under other times or ids, go back to a copy of the state and give "
                "--since %s.",
                *(iso(times[unknown].min()), iso(overlap.clock + overlap.unit)),
            )
        if overlap.past:
            self._waiting.pop(self._source.name, None)
        if overlap.is_over:
            self._overlap = None
        return repeats

    def _say(self, warning: str, *values: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            _log.warning(warning, *values)


def _warn_of_doubles(when: str, begins: int, clock: int) -> None:
    _log.warning(
        "The input begins %s the last edge that the state has counted: at %s, with the state's clock at %s. "
        "It is counted as new. If it repeats the history, go back to a copy of the state and give "
        "--since %s, which also leaves out the edges already counted at that time.",
        *(when, iso(begins), iso(clock), iso(clock)),
    )


def _without(batch: Batch, repeats: NDArray[np.bool_]) -> Fed:
    batch = replace(batch, skipped={**batch.skipped, "already_counted": int(repeats.sum())})
    return next(hashed([replace(batch, edges=batch.edges.filter(pl.Series(~repeats)))]))
