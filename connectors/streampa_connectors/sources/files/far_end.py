"""The few edges that sorting puts last because they are dated far ahead.

Files that are added later sort before them, so a replay must know them one by one, and not by their place.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

# Time, sender and receiver
Edge = tuple[int, str, str]

MOST_EDGES, _FEW_TIMES = 1000, 16
_HOUR = 3600 * 10**9
_FAR, _ERA = 6 * _HOUR, 5 * 365 * 24 * _HOUR


def far_end(edges: pl.DataFrame, time_before: int | None) -> list[Edge]:
    """The last few edges, if they follow a jump in time that is out of all pace with those before it."""
    times = edges["time"].to_physical().to_numpy()
    if time_before is not None:
        times = np.append(time_before, times)
    firsts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))[-2 * _FEW_TIMES - 1 :]
    distinct = times[firsts].tolist()
    for place in range(max(1, len(distinct) - _FEW_TIMES), len(distinct)):
        jump, count = distinct[place] - distinct[place - 1], len(times) - firsts.item(place)
        pace = distinct[place - 1] - distinct[place - 1 - _FEW_TIMES] if place > _FEW_TIMES else _ERA
        if count <= MOST_EDGES and jump > min(max(_FAR, 4 * pace), _ERA):
            return _as_tuples(edges.tail(count))
    return []


class LeftOut:
    """Takes each of some edges out of the frames that pass, once."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        self._left = Counter(edges)

    def __call__(self, edges: pl.DataFrame) -> pl.DataFrame:
        rows = edges["time"].to_physical().is_in([time for time, _, _ in +self._left]).arg_true()
        kept = np.ones(edges.height, np.bool_)
        for row, edge in zip(rows, _as_tuples(edges[rows]), strict=True):
            if self._left[edge]:
                self._left[edge] -= 1
                kept[row] = False
        return edges if kept.all() else edges.filter(kept)


def _as_tuples(edges: pl.DataFrame) -> list[Edge]:
    return edges.select(pl.col("time").to_physical(), "sender", "receiver").rows()
