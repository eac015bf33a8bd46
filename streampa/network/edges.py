"""A batch of edges, ready for the loop."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from streampa_connectors.reading.arrow import texts_at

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
    # The senders' ids and the receivers'
    ids: tuple[pl.Series, pl.Series]
    # A part of a batch keeps the ids of the whole, in which it begins at this row.
    first_row: int = 0

    @classmethod
    def from_frame(cls, frame: pl.DataFrame) -> "Edges":
        """From clean columns: `time` in nanoseconds, and `sender` and `receiver` as text."""
        times, ids = frame["time"], (frame["sender"], frame["receiver"])
        dated = times.to_numpy().view(np.int64)
        latest = dated if times.is_sorted() else np.maximum.accumulate(dated)
        return cls(dated, latest, node_keys(ids[0]), node_keys(ids[1]), ids)

    def __len__(self) -> int:
        return len(self.latest)

    def id_at(self, row: int, side: int) -> str:
        """The id of an edge's sender (side 0) or receiver (side 1)."""
        node: str = self.ids[side].item(self.first_row + row)
        return node

    def ids_at(self, rows: Ints) -> list[str]:
        """The senders of these rows, then their receivers."""
        return [node for ids in self.ids for node in texts_at(ids, rows + self.first_row)]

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
