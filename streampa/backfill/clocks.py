"""Runs the one clock over all pieces, since the verdict on a time may lie in the next piece."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
import zstandard

from streampa_connectors.sources.spark.pieces import Pieces

from ..base.types import Ints
from ..engine.clock import Clock
from ..engine.strays import NO_TIME


class Timeline(NamedTuple):
    """What the pieces need to give each edge the event time that replay would."""

    first_time: int
    # By piece: the clock after it
    ends: list[int]
    # The indexes in the history of the edges that are dated ahead of their event times
    strays: Ints


def read_times(pieces: Iterable[Ints], clock: Clock, tallies: Counter[str]) -> Timeline:
    """From the times of each piece's edges."""
    left, done = np.empty(0, np.int64), 0
    ends: list[int] = []
    sizes, strays = [0], [left]

    def read(times: Ints, is_end: bool) -> Ints:
        nonlocal done
        clocks, before = clock.read(times, tallies, is_end), ends[-1] if ends else NO_TIME
        strays.append(done + np.flatnonzero(times[: len(clocks)] > clocks))
        for size in sizes[len(ends) + 1 :]:
            if size <= done + len(clocks):
                ends.append(before := clocks.item(size - done - 1) if size > done else before)
        done += len(clocks)
        return times[len(clocks) :]

    for times in pieces:
        sizes.append(sizes[-1] + len(times))
        left = read(np.concatenate([left, times]), is_end=False)
    read(left, is_end=True)
    return Timeline(clock.first_time, ends, np.concatenate(strays))


def without_strays(pieces: Pieces, clock: Clock, tallies: Counter[str]) -> tuple[Pieces, Ints]:
    """The pieces with event times in their reports, and `Timeline.strays`."""
    packed = pieces.session.keep(pieces.edges.mapPartitions(_packed))
    packed.count()  # All executors work at once, and the driver then holds one piece at a time.
    times = (
        np.frombuffer(zstandard.decompress(each), np.int64).cumsum() for each in packed.toLocalIterator()
    )
    timeline = read_times(times, clock, tallies)
    reports = [
        replace(report, first_time=timeline.first_time, latest_time=end)
        for report, end in zip(pieces.reports, timeline.ends, strict=True)
    ]
    return replace(pieces, reports=reports), timeline.strays


def _packed(frames: Iterable[pl.DataFrame]) -> list[bytes]:
    times = np.concatenate(
        [np.empty(0, np.int64), *(each["time"].to_physical().to_numpy() for each in frames)]
    )
    return [zstandard.compress(np.diff(times, prepend=0).tobytes(), 1)]
