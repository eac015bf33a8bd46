"""Streams as rows of seconds, sender and receiver, and the detector's alerts on them."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import streampa
from streampa.base.types import Ints
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource

HOUR, DAY = 3600, 86_400
YEAR = 365.25 * DAY
TIME, SENDER, RECEIVER = range(3)
# A Monday
START = 1_704_067_200


def read(path: Path) -> Ints:
    """A real edge list whose ids are numbers, in time order."""
    edges = pl.concat(batch.edges for batch in FileSource([str(path)], ReadOptions()).batches({}))
    return edges.select(pl.col("time").dt.epoch("s"), pl.col("sender", "receiver").cast(pl.Int64)).to_numpy()


def as_frame(stream: Ints) -> pl.DataFrame:
    frame = pl.DataFrame(stream, ["time", "sender", "receiver"], orient="row")
    return frame.with_columns(pl.from_epoch("time"), pl.col("sender", "receiver").cast(pl.String))


def dated_streams(folder: Path) -> list[tuple[Path, dict[str, Any]]]:
    """The real edge lists, each with its span, its dated events and its calm spans."""
    listing = folder / "events" / "events.json"
    return [((listing.parent / one["file"]).resolve(), one) for one in json.loads(listing.read_text())]


def seconds(time: str) -> int:
    return int(datetime.fromisoformat(time).replace(tzinfo=UTC).timestamp())


def event_alerts(stream: Ints, **settings: Any) -> list[dict[str, Any]]:
    monitor = streampa.Monitor(step=10**12, **settings)  # No step closes, so none is fitted.
    monitor.learn_many(as_frame(stream))
    return monitor.alerts


def between(stream: Ints, start: int, stop: int) -> Ints:
    return stream[slice(*stream[:, TIME].searchsorted([start, stop]))]


def in_order(*parts: Ints) -> Ints:
    stream = np.concatenate(parts)
    return stream[stream[:, TIME].argsort(kind="stable")]


class Chain:
    """A stable network with a daily and a weekly rhythm. With `block_seconds`, edges come in blocks.

    Blocks come at random intervals. Most ends are drawn from a heavy tail of lasting nodes, a third of the
    receivers are new, and now and then a node pays many others at once.
    """

    def __init__(self, edges_a_day: int, seed: int, block_seconds: int = 0) -> None:
        self._edges_a_day, self._block_seconds = edges_a_day, block_seconds
        self._random = np.random.default_rng(seed)
        self._day, self._next_node = 0, 10**9
        self._waiting = np.empty((0, 3), np.int64)

    def days(self, count: int) -> Ints:
        return np.concatenate([self._next_day() for _ in range(count)])

    def _next_day(self) -> Ints:
        random, start = self._random, START + self._day * DAY
        rhythm = 1 + 0.4 * np.sin(np.arange(24) * np.pi / 12 - 2)
        level = self._edges_a_day * (0.78 if self._day % 7 >= 5 else 1.09) * random.lognormal(0, 0.08)
        hours = np.arange(24).repeat(random.poisson(level / 24 * rhythm * random.lognormal(0, 0.1, 24)))
        times = np.sort(start + hours * HOUR + random.integers(HOUR, size=len(hours)))
        nodes = 10 * self._edges_a_day
        senders, receivers = (nodes ** random.random((2, len(times))) ** 0.8).astype(np.int64)
        is_new = random.random(len(times)) < 1 / 3
        receivers[is_new] = self._next_node + np.arange(is_new.sum())
        for first in random.integers(len(times), size=len(times) // 500):
            senders[first : first + int(3 * (1 + random.pareto(2)))] = senders[first]
        self._day, self._next_node = self._day + 1, self._next_node + len(times)
        stream = np.column_stack([times, senders, receivers])
        return self._in_blocks(stream, start) if self._block_seconds else stream

    def _in_blocks(self, stream: Ints, start: int) -> Ints:
        blocks = np.sort(
            start + self._random.integers(DAY, size=self._random.poisson(DAY / self._block_seconds))
        )
        stream = np.concatenate([self._waiting, stream])
        stream, self._waiting = np.split(stream, [stream[:, TIME].searchsorted(blocks[-1], "right")])
        stream[:, TIME] = blocks[blocks.searchsorted(stream[:, TIME])]
        return stream
