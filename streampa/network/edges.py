"""A batch of edges, ready for the loop."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..base.types import Ints
from .keys import node_keys


@dataclass(frozen=True, slots=True)
class Edges:
    """The times and node keys of a batch, with the ids behind the keys."""

    # As dated, in nanoseconds since 1970
    times: Ints
    # The latest time so far within the batch. The engine's clock takes strays out of it.
    latest: Ints
    senders: Ints
    receivers: Ints
    # The senders' ids, then the receivers'
    ids: pl.Series
    # A part of a batch keeps the ids of the whole, in which it begins at this row.
    first_row: int = 0

    @classmethod
    def from_frame(cls, frame: pl.DataFrame) -> "Edges":
        """From clean columns: `time` in nanoseconds, and `sender` and `receiver` as text."""
        ids = pl.concat([frame["sender"], frame["receiver"]], rechunk=False)
        times, keys = frame["time"], node_keys(ids)
        dated = times.to_physical().to_numpy()
        latest = dated if times.is_sorted() else np.maximum.accumulate(dated)
        return cls(dated, latest, keys[: len(times)], keys[len(times) :], ids)

    def __len__(self) -> int:
        return len(self.latest)

    def id_at(self, row: int, side: int) -> str:
        """The id of an edge's sender (side 0) or receiver (side 1)."""
        node: str = self.ids.item(self.first_row + row + side * (len(self.ids) // 2))
        return node

    def ids_at(self, rows: Ints) -> list[str]:
        """The senders of these rows, then their receivers."""
        indexes = np.concatenate([rows, rows + len(self.ids) // 2]) + self.first_row
        return self.ids.gather(indexes).to_list()

    def split(self, count: int) -> tuple["Edges", "Edges | None"]:
        """The first `count` edges, and the rest if there are any."""
        return (self, None) if count >= len(self) else (self._part(0, count), self._part(count, len(self)))

    def _part(self, start: int, stop: int) -> "Edges":
        return replace(
            self,
            times=self.times[start:stop],
            latest=self.latest[start:stop],
            senders=self.senders[start:stop],
            receivers=self.receivers[start:stop],
            first_row=self.first_row + start,
        )
