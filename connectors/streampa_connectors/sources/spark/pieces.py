"""The history as contiguous pieces on the executors, and what the driver knows of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import polars as pl

from .accounts import Account
from .position import Digest
from .session import Session

if TYPE_CHECKING:
    from pyspark import RDD

_NO_TIME = -(2**63)


@dataclass
class PieceAccount(Account):
    edges: int = 0
    first_time: int = _NO_TIME
    latest_time: int = _NO_TIME
    digest: Digest | None = None
    last_block: dict[str, Any] | None = None

    def measured(self, edges: pl.DataFrame, with_digest: bool) -> pl.DataFrame:
        times = edges["time"].to_physical().to_numpy()
        self.edges, self.first_time, self.latest_time = len(edges), int(times[0]), int(times.max())
        self.digest = Digest.of(edges) if with_digest else None
        return edges


@dataclass(frozen=True)
class Pieces:
    session: Session
    # Partition `i` holds the edges of piece `i` in one frame, unless it has none. They were placed by
    # `partitionBy`, so a union with another RDD that was joins their partitions.
    edges: "RDD[pl.DataFrame]"
    accounts: Sequence[PieceAccount]

    @property
    def sizes(self) -> list[int]:
        return [account.edges for account in self.accounts]

    @property
    def first_time(self) -> int:
        return next((account.first_time for account in self.accounts if account.edges), _NO_TIME)

    @property
    def clocks(self) -> list[int]:
        """The latest time before each piece."""
        return list(
            accumulate((account.latest_time for account in self.accounts[:-1]), max, initial=_NO_TIME)
        )
