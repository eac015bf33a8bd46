"""A new source takes over from the history in a state, with no edge counted twice and none lost."""

import logging
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from streampa_connectors.base.fresh_start import FreshStart
from streampa_connectors.base.source import Batch, Source, Spans

from ..base.times import iso
from ..base.types import Ints, Stored
from ..engine.engine import Engine
from ..network.edges import Edges
from .feed import Fed, hashed
from .overlap import Overlap
from .recent import RecentEdges, edge_keys, pair_keys

# Where a checkpoint keeps this, beside what the outputs remember
HANDOVER = "handover"

_log = logging.getLogger(__name__)


class Handover:
    """Sees each batch before the engine does. It is stored with each checkpoint."""

    def __init__(self, engine: Engine, source: Source, stored: Stored | None) -> None:
        self._engine, self._source = engine, source
        stored = stored or {}
        # None while edges are counted where this cannot see them
        self.recent = RecentEdges.load(stored["recent"]) if stored.get("recent") else None
        # New sources that have yet to get past the history, by name
        self._waiting = {name: FreshStart(*each) for name, each in stored.get("waiting", {}).items()}
        self._overlap = Overlap(**stored["overlap"]) if stored.get("overlap") else None
        self._overlapping: str | None = stored.get("overlapping")
        self._is_announced = self._has_edges = False

    def admit(self, item: Fed) -> Fed:
        """The item, less the edges that the state has counted."""
        (batch, edges), start = item, self._source.fresh_start
        if not (self._has_edges or self._is_announced) and start:
            self._announce(start)
        if not isinstance(edges, Edges):
            self.recent = None if edges else self.recent
            return item
        times, pairs = _times(batch), pair_keys(edges)
        recent = self.recent = self.recent or self._unknown_history()
        if not self._has_edges:
            self._begin(recent, times[:1], pairs[:1])
        if self._overlap:
            repeats = self._overlap.counted(times, pairs)
            if self._overlap.past:
                self._waiting.pop(self._source.name, None)
            if self._overlap.is_over:
                self._overlap = None
            if repeats.any():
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

    def _begin(self, recent: RecentEdges, time: Ints, pair: Ints) -> None:
        """Judge the source by the first edge of this run."""
        name, stepper = self._source.name, self._engine.stepper
        self._has_edges = True
        if self._overlap and self._overlapping == name:
            return
        self._overlap, start = None, self._waiting.pop(name, None)
        if start is None or not self._engine.network.edges:
            return
        overlap = Overlap.of(recent, stepper.first_time, stepper.clock, time.item())
        if overlap.began > overlap.clock:
            return
        is_early = time.item() < overlap.clock
        begins, ends = iso(time.item()), iso(overlap.clock)
        if start.has_since or (start.keeps_history and is_early):
            self._overlap, self._overlapping, self._waiting[name] = overlap, name, start
            _log.log(
                logging.WARNING if is_early else logging.INFO,
                "The input begins at %s, and the state's clock is already at %s. Edges that the state has "
                "counted are left out, as already_counted. --since %s leaves out every earlier record.",
                *(begins, ends, ends),
            )
        elif is_early or edge_keys(time, pair).item() in overlap.keys:
            _log.warning(
                "The input begins %s the last edge that the state has counted: at %s, with the state's clock "
                "at %s. It is counted as new. If it repeats the history, start again from the state as it "
                "was and give --since %s, which also leaves out the edges already counted at that time.",
                *("before" if is_early else "no later than", begins, ends, ends),
            )


def _times(batch: Batch) -> Ints:
    return (batch.spans.times if batch.spans else batch.edges["time"]).to_physical().to_numpy()


def _without(batch: Batch, repeats: NDArray[np.bool_]) -> Fed:
    batch = replace(batch, skipped={**batch.skipped, "already_counted": int(repeats.sum())})
    kept = pl.Series(~repeats)
    if batch.spans is None:
        batch = replace(batch, edges=batch.edges.filter(kept))
    else:
        (times, text, starts, lengths), ends = batch.spans, np.tile(~repeats, 2)
        spans = Spans(times.filter(kept), text, starts[ends], lengths[ends])
        batch = replace(batch, spans=spans if kept.any() else None)
    return next(hashed([batch]))
