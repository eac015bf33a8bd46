"""Partitions into one order that depends on their content alone.

A record's key is the latest time in its partition up to and including it, so keys never run back and a
record with no time, or a stray one, stays behind the one before it. The order is by key, then partition, then
offset. A record is released once no partition can still bring one that goes before it.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ...base.decoded import Decoded
from ...base.source import Position
from .keys import NO_TIME, merge_keys

# A partition that holds this many bytes is not fetched until the others catch up with it.
_FULL_BYTES = 2 << 20


@dataclass(frozen=True)
class Fetched:
    """Consecutive records of one partition. `decoded.edges` is sorted by record."""

    decoded: Decoded
    offsets: np.ndarray
    keys: np.ndarray
    size: int
    # Whether the keys stand. After a jump in time, they wait for the records that show if it is a stray.
    is_sure: bool = True


@dataclass
class Partition:
    """One partition: how far it is fetched, and the records that wait for their turn."""

    number: int
    fetched: int = 0
    leader_epoch: int = -1
    released_key: int = NO_TIME
    # The end of the committed records, as last heard
    end: int = 0
    # Where a run that stops once caught up is done with this partition
    stop: int | None = None
    # Holes before this offset were there when the topic was first read.
    found_end: int = 0
    # Whether a hole has been reported since the partition was last read to its end
    has_holes: bool = False
    # The first offset that --until has passed over
    passed_over: int | None = None
    idle: bool = False
    quiet_since: float | None = None
    runs: deque[Fetched] = field(default_factory=deque)
    # The times of the records that were released before their keys were sure
    doubted: list[int] = field(default_factory=list)

    @classmethod
    def load(cls, number: int, stored: Position) -> "Partition":
        partition = cls(number, stored["offset"], stored["leader_epoch"], stored["clock"])
        partition.found_end, partition.passed_over = stored.get("found_end", 0), stored.get("passed_over")
        partition.has_holes = partition.fetched < partition.found_end
        return partition

    def dump(self) -> Position:
        stored = {"offset": self.offset, "leader_epoch": self.leader_epoch, "clock": self.released_key}
        # Unless holes have been reported, any that the next run finds were made meanwhile.
        if self.has_holes and self.offset < self.found_end:
            stored["found_end"] = self.found_end
        return stored if self.passed_over is None else {**stored, "passed_over": self.passed_over}

    @property
    def offset(self) -> int:
        """Where to resume."""
        return int(self.runs[0].offsets[0]) if self.runs else self.fetched

    @property
    def key(self) -> int:
        return next((int(run.keys[-1]) for run in reversed(self.runs) if run.is_sure), self.released_key)

    @property
    def finished(self) -> bool:
        return self.stop is not None and self.fetched >= self.stop

    @property
    def full(self) -> bool:
        return sum(run.size for run in self.runs if run.is_sure) >= _FULL_BYTES

    def hold(self, decoded: Decoded, offsets: Sequence[int], size: int) -> None:
        if not offsets:
            return
        times = event_times(decoded.records)
        runs = [Fetched(decoded, np.array(offsets), times, size)]
        while self.runs and not self.runs[-1].is_sure:
            runs.insert(0, self.runs.pop())
        keys, sure = self._keys_of([event_times(run.decoded.records) for run in runs])
        for run in runs:
            count = len(run.keys)
            keyed, middle = replace(run, keys=keys[:count]), min(max(sure, 0), count)
            for start, stop, is_sure in ((0, middle, True), (middle, count, False)):
                if start < stop:
                    self.runs.append(replace(_part(keyed, start, stop), is_sure=is_sure))
            keys, sure = keys[count:], sure - count
        # A trickle of bad messages must not keep the other partitions waiting.
        if times.max() > NO_TIME:
            self.quiet_since = None

    def _keys_of(self, parts: list[np.ndarray]) -> tuple[np.ndarray, int]:
        """As `merge_keys`. These times also decide on the doubted ones."""
        gone = len(self.doubted)
        keys, sure = merge_keys(np.concatenate([np.array(self.doubted, np.int64), *parts]), self.key)
        if decided := min(sure, gone):
            self.released_key, self.doubted = keys.item(decided - 1), self.doubted[decided:]
        return keys[gone:], sure - gone

    def heard(self, fetched: int, end: int, now: float, patience: float) -> None:
        """Take in a broker's answer. Only answers can make a partition idle, so an outage never does."""
        self.has_holes &= self.fetched < end or bool(self.runs)
        self.fetched, self.end = fetched, end
        if fetched < end:
            self.quiet_since = None
        elif self.quiet_since is None:
            self.quiet_since = now
        self.idle = self.quiet_since is not None and now - self.quiet_since >= patience

    def lost_touch(self) -> None:
        self.idle, self.quiet_since = False, None

    def take(self, last_key: int, inclusive: bool) -> list[Fetched]:
        taken = []
        while self.runs:
            run = self.runs[0]
            count = int(np.searchsorted(run.keys, last_key, "right" if inclusive else "left"))
            if count == 0:
                break
            if run.is_sure:
                self.released_key = int(run.keys[count - 1])
            else:
                self.doubted += event_times(run.decoded.records)[:count].tolist()
                self.released_key = max(self.released_key, NO_TIME + 1)  # Some time has been read.
            if count < len(run.keys):
                taken.append(_part(run, 0, count))
                self.runs[0] = _part(run, count, len(run.keys))
                break
            taken.append(self.runs.popleft())
        return taken


def release(partitions: Iterable[Partition]) -> Decoded | None:
    """Take the records whose turn has come, in order."""
    partitions = sorted(partitions, key=lambda partition: partition.number)
    awaited = [(each.key, each.number) for each in partitions if not (each.idle or each.finished)]
    # A partition that has no other to go before need not wait for its keys to be sure.
    if sum(bool(each.runs) or not (each.idle or each.finished) for each in partitions) == 1:
        awaited = []
    last_key, last_number = min(awaited, default=(2**63 - 1, 2**31))
    runs = [
        run for partition in partitions for run in partition.take(last_key, partition.number <= last_number)
    ]
    if len(runs) <= 1:
        return runs[0].decoded if runs else None
    counts = [len(run.keys) for run in runs]
    firsts = np.repeat(np.cumsum([0, *counts[:-1]]), [run.decoded.edges.height for run in runs])
    records = pl.concat([run.decoded.records for run in runs], how="diagonal")
    edges = pl.concat([run.decoded.edges for run in runs])
    order = np.argsort(np.concatenate([run.keys for run in runs]), kind="stable")
    places = np.empty(len(order), np.uint32)
    places[order] = np.arange(len(order))
    owners = places[edges["record"].to_numpy() + firsts]
    edges = edges.with_columns(pl.Series("record", owners))
    return Decoded(records[order], edges[np.argsort(owners, kind="stable")])


def cut(decoded: Decoded, start: int, stop: int) -> Decoded:
    """Records `start` up to `stop`, with their edges."""
    if stop - start == decoded.records.height:
        return decoded
    owners = decoded.edges["record"].to_numpy()
    first, last = np.searchsorted(owners, [start, stop]).tolist()
    edges = decoded.edges[first:last].with_columns(pl.Series("record", owners[first:last] - np.uint32(start)))
    return Decoded(decoded.records[start:stop], edges)


def event_times(records: pl.DataFrame) -> np.ndarray:
    return records["time"].to_physical().fill_null(NO_TIME).to_numpy()


def _part(run: Fetched, start: int, stop: int) -> Fetched:
    size = run.size * (stop - start) // len(run.keys)
    return Fetched(
        cut(run.decoded, start, stop), run.offsets[start:stop], run.keys[start:stop], size, run.is_sure
    )
