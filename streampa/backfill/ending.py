"""The latest edges of the history, which a state keeps for the source that takes over."""

from collections.abc import Iterable

import polars as pl

from streampa_connectors.sources.spark.pieces import Pieces

from ..network.edges import Edges
from ..running.recent import REMEMBERED, RecentEdges, pair_keys


def recent_edges(pieces: Pieces) -> RecentEdges:
    """Reads only the last pieces: enough of them to hold every edge that ties with the last."""
    sizes, clocks = pieces.sizes, pieces.clocks
    clock = max(report.latest_time for report in pieces.reports)
    first = len(sizes) - 1
    while first and (sum(sizes[first:]) <= REMEMBERED or clocks[first] == clock):
        first -= 1
    recent = RecentEdges(clocks[first], sum(sizes[:first]), None if first else 0)
    for part in pieces.edges.context.runJob(pieces.edges, _recent, list(range(first, len(sizes)))):
        recent.merge(part)
    return recent


def _recent(frames: Iterable[pl.DataFrame]) -> list[RecentEdges]:
    recent = RecentEdges()
    for frame in frames:
        recent.add(frame["time"].to_physical().to_numpy(), pair_keys(Edges.from_frame(frame)))
    recent.edges()
    return [recent]
