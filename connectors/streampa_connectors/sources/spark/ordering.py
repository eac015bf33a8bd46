"""Cuts rows into ranges of their final order, with about as many edges in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...reading.marks import Bookmark
from ..files.overlaps import READ as READ
from .reports import TaskReport

# The column READ keeps ties in file order: the split's number, then the row's in this many bits
ROW_BITS = 40
WEIGHT = "weight"

_SAMPLES_OF_A_FRAME = 64


@dataclass
class SplitReport(TaskReport):
    """What a split held, with samples by which to cut ranges."""

    rows: int = 0
    # Some rows' keys, each with the number of edges that it stands for
    samples: list[pl.DataFrame] = field(default_factory=list)
    # What the file was taken for, if that was not known before
    description: str | None = None
    mark: Bookmark | None = None

    def numbered(self, frame: pl.DataFrame, keys: Sequence[str], weight: pl.Expr) -> pl.DataFrame:
        """The split's next rows with their places. A row is sampled in proportion to its weight."""
        first = (self.number << ROW_BITS) + self.rows
        frame = frame.with_columns(pl.int_range(first, first + len(frame), dtype=pl.Int64).alias(READ))
        self.rows += len(frame)
        ends = frame.with_columns(weight.cast(pl.Int64).alias(WEIGHT))[WEIGHT].cum_sum().to_numpy()
        count = min(len(frame), _SAMPLES_OF_A_FRAME)
        # One draw from each of equal stretches is even on sorted rows, and random on shuffled ones.
        draws = (np.arange(count) + np.random.default_rng(first).random(count)) * (ends[-1] / count)
        sample = frame.select(*keys, READ)[ends.searchsorted(draws).clip(max=len(frame) - 1)]
        self.samples.append(sample.with_columns(pl.lit(ends[-1] / count).alias(WEIGHT)))
        return frame


class Ranges:
    """`count` ranges of (`key`, READ). With `whole_groups`, rows of the same key stay together."""

    def __init__(self, samples: pl.DataFrame, key: str, count: int, whole_groups: bool = False) -> None:
        ordered = samples.sort(key, READ)
        ends = ordered[WEIGHT].cum_sum().to_numpy()
        firsts = ordered[ends.searchsorted(np.arange(1, count) * (ends[-1] / count))]
        self._key, self._keys = key, firsts[key].to_physical().to_numpy()
        self._reads = firsts[READ].to_numpy() * (not whole_groups)

    def end_of(self, number: int) -> int | None:
        """The first key of the range after this one."""
        return int(self._keys[number]) if number < len(self._keys) else None

    def route_with_reach(self, frame: pl.DataFrame, reach: int) -> Iterator[tuple[int, pl.DataFrame]]:
        """As `route` with whole groups, but a range also gets the rows up to `reach` past its end."""
        keys = frame[self._key].to_physical().to_numpy()
        firsts, lasts = (self._keys.searchsorted(each, "right") for each in (keys - reach, keys))
        for number in range(firsts.min(), lasts.max() + 1):
            if (is_wanted := (firsts <= number) & (number <= lasts)).any():
                yield number, frame.filter(is_wanted)

    def route(self, frame: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
        """Cut a frame that `numbered` gave."""
        keys, span = frame[self._key].to_physical().to_numpy(), len(frame) + 1
        ranges = self._keys.searchsorted(keys)
        tied = np.flatnonzero(self._keys.searchsorted(keys, "right") > ranges)
        # A key's rank and a row of this frame fit one number, which compares as the pair does.
        firsts = self._keys.searchsorted(self._keys) * span + (self._reads - frame[READ][0]).clip(
            0, len(frame)
        )
        ranges[tied] = firsts.searchsorted(ranges[tied] * span + tied, "right")
        parts = frame.with_columns(range=ranges).partition_by("range", as_dict=True, include_key=False)
        return ((number, part) for (number,), part in parts.items())
