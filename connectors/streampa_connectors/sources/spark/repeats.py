"""Records that an exporter wrote again just after a split's start, where the split alone cannot tell."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...base.options import StreamOptions
from ...reading.repeats import RecentIds
from . import RDD
from .reports import only

_HORIZON = StreamOptions.dedupe_horizon
_NO_IDS = pl.Series("id", dtype=pl.String)

# The ids before a split that come again in it, by how far before it they lie
Earlier = dict[int, str]


@dataclass(frozen=True)
class Ends:
    """The ids within the horizon of a split's start, and of its end."""

    number: int
    first: pl.Series
    last: pl.Series


class SplitIds(RecentIds):
    """The recent ids of one split, which also keeps those at its ends."""

    def __init__(self, earlier: Earlier) -> None:
        super().__init__(_HORIZON)
        self.count, self._first, self._last = 0, _NO_IDS, _NO_IDS
        # An id that does not come again only takes up its place.
        before = [earlier.get(back, "\0") for back in range(max(earlier, default=0), 0, -1)]
        super().fresh(pl.Series(before, dtype=pl.String))

    def fresh(self, ids: pl.Series) -> pl.Series:
        given = ids.drop_nulls().cast(pl.String).alias("id")
        self.count += len(given)
        self._first = pl.concat([self._first, given]).head(_HORIZON)
        self._last = pl.concat([self._last, given]).tail(_HORIZON)
        return super().fresh(ids)

    def ends(self, number: int) -> Ends:
        return Ends(number, self._first, self._last)


def find_repeats(items: "RDD[Any]", counts: Mapping[int, int]) -> dict[int, Earlier]:
    """`counts` has the number of ids in each split, in order. Only the repeated ids reach the driver."""
    groups, group, held = {}, 0, 0
    for number, count in counts.items():
        if held >= _HORIZON:
            group, held = group + 1, 0
        groups[number], held = group, held + count
    # A group spans the horizon, so it needs no more than the group before it.
    sent = only(items, Ends).flatMap(
        lambda ends: [(to, ends) for to in (groups[ends.number], groups[ends.number] + 1) if to <= group]
    )
    return dict(sent.partitionBy(group + 1).mapPartitions(lambda given: _repeats(groups, given)).collect())


def _repeats(groups: Mapping[int, int], given: Iterable[tuple[int, Ends]]) -> Iterator[tuple[int, Earlier]]:
    before = _NO_IDS
    for group, ends in sorted(given, key=lambda pair: pair[1].number):
        if groups[ends.number] == group and len(places := before.is_in(ends.first.implode()).arg_true()):
            yield ends.number, dict(zip((len(before) - at for at in places), before[places], strict=True))
        before = pl.concat([before, ends.last]).tail(_HORIZON)
