"""The history as contiguous pieces on the executors, and what the driver knows of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import polars as pl

from . import RDD
from .position import Digest
from .reports import TaskReport
from .session import Session

_NO_TIME = -(2**63)


@dataclass
class PieceReport(TaskReport):
    """The size, the times and the digest of one piece."""

    edges: int = 0
    first_time: int = _NO_TIME
    latest_time: int = _NO_TIME
    digest: Digest | None = None
    # Where a node can take over after it
    ending: dict[str, Any] = field(default_factory=dict)

    def measured(self, edges: pl.DataFrame, with_digest: bool) -> pl.DataFrame:
        times = edges["time"].to_physical().to_numpy()
        self.edges, self.first_time, self.latest_time = len(edges), int(times[0]), int(times.max())
        self.digest = Digest.of(edges) if with_digest else None
        return edges


@dataclass(frozen=True)
class Pieces:
    """The ordered edges, for jobs to count."""

    session: Session
    # Partition `i` holds the edges of piece `i` in one frame, unless it has none. They were placed by
    # `partitionBy`, so a union with another RDD that was joins their partitions.
    edges: "RDD[pl.DataFrame]"
    reports: Sequence[PieceReport]

    @property
    def sizes(self) -> list[int]:
        return [report.edges for report in self.reports]

    @property
    def first_time(self) -> int:
        return next((report.first_time for report in self.reports if report.edges), _NO_TIME)

    @property
    def clocks(self) -> list[int]:
        """The latest time before each piece."""
        return list(accumulate((report.latest_time for report in self.reports[:-1]), max, initial=_NO_TIME))
