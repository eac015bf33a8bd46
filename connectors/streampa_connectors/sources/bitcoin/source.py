"""A live Bitcoin node as a source."""

import logging
import queue
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from ...base.errors import InputError
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Health, Position, Source, no_edges
from ...formats.bitcoin.linking import link, to_frame
from .chain import Cursor
from .follower import Follower, Step
from .rpc import Rpc

_IDLE_SECONDS = 0.15
_WAITING_STEPS = 8
# Early blocks are tiny, so they are linked many at a time
_TRANSACTIONS_PER_BATCH = 2000

# Steps, and then what ended the follower: an error, or StopIteration
_Queue = queue.Queue[Step | Exception]

_log = logging.getLogger(__name__)


class NodeSource(Source):
    """Follows `bitcoin://HOST:PORT`. Its position is the height and hash of the last block read."""

    def __init__(self, url: str, options: ReadOptions, stream: StreamOptions) -> None:
        if stream.confirmations < 0:
            raise InputError("--confirmations is negative. Give 0 or more; 6 is usual.")
        if options.contract_users or options.token:
            raise InputError("--contract-users and --token do not apply to a Bitcoin node. Drop them.")
        self._url, self._options, self._stream = url, options, stream
        self._start = _start_height(stream.start)
        self.name = f"bitcoin://{Rpc(url, stream).address}"
        self.health = Health(up=False, lag_unit="blocks", detail="connecting")

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        cursor = self._resume(positions)
        stop, steps = threading.Event(), _Queue(_WAITING_STEPS)
        with closing(Rpc(self._url, self._stream)) as rpc:
            follower = Follower(rpc, self._stream, cursor, self._start, stop)
            threading.Thread(
                target=_follow, args=(follower, steps, stop), name="bitcoin", daemon=True
            ).start()
            try:
                while True:
                    taken, ending = _take(steps)
                    cursor = taken[-1].cursor if taken else cursor
                    self.health = _health(follower, cursor)
                    yield self._batch(taken, cursor)
                    if isinstance(ending, StopIteration):
                        return
                    if ending is not None:
                        self.health = replace(self.health, up=False, detail=str(ending))
                        raise ending
            finally:
                stop.set()

    def _resume(self, positions: Mapping[str, Position]) -> Cursor | None:
        blocks = {name: position["block"] for name, position in positions.items() if position.get("block")}
        if not blocks:
            if self._stream.start is None and positions.keys() - {self.name}:
                _log.warning(
                    "The state's earlier input names no last block, so the node is followed from its tip. "
                    "To leave no gap, finish the replay first, or give the next height with --start."
                )
            return None
        name = self.name if self.name in blocks else next(reversed(blocks))
        # Another source may have read further since: its blocks must not be counted again
        later = list(blocks)[list(blocks).index(name) :]
        name = max(later, key=lambda other: blocks[other]["height"])
        cursor = Cursor(blocks[name]["height"], blocks[name]["hash"])
        unused = "; --start applies only to a new state" if self._stream.start else ""
        _log.info("Going on after block %d, the last one read from %s%s.", cursor.height, name, unused)
        return cursor

    def _batch(self, steps: list[Step], cursor: Cursor | None) -> Batch:
        position = partial(_position, cursor)
        if not steps:
            return Batch(no_edges(), position)
        transactions = [tx for step in steps if step.block for tx in step.block.transactions]
        linked = link(to_frame(transactions), self._options)
        tallies = linked.tallies + Counter(gaps=sum(step.gap for step in steps))
        return Batch(linked.edges, position, dict(linked.skipped), dict(tallies))


def _start_height(start: str | None) -> int | None:
    if start in (None, "tip", "latest"):
        return None
    if start == "earliest":
        return 0
    if start is not None and start.isdecimal() and len(start) < 10:
        return int(start)
    raise InputError(f"--start {start!r} does not suit a node. Give a block height, tip or earliest.")


def _position(cursor: Cursor | None) -> Position:
    return {} if cursor is None else {"block": cursor._asdict()}


def _health(follower: Follower, cursor: Cursor | None) -> Health:
    lag = None if follower.goal is None or cursor is None else max(0, follower.goal - cursor.height)
    return Health(follower.up, lag, "blocks", detail=follower.detail)


def _follow(follower: Follower, steps: _Queue, stop: threading.Event) -> None:
    def put(item: Step | Exception) -> None:
        while not stop.is_set():
            with suppress(queue.Full):
                return steps.put(item, timeout=_IDLE_SECONDS)

    try:
        for step in follower.steps():
            put(step)
    except Exception as error:
        put(error)
    else:
        put(StopIteration())


def _take(steps: _Queue) -> tuple[list[Step], Exception | None]:
    """The steps that come within a moment, and what ended the follower if something did."""
    taken: list[Step] = []
    size, deadline = 0, time.monotonic() + _IDLE_SECONDS
    with suppress(queue.Empty):
        while size < _TRANSACTIONS_PER_BATCH and (left := deadline - time.monotonic()) > 0:
            item = steps.get(timeout=left)
            if isinstance(item, Exception):
                return taken, item
            taken.append(item)
            size += len(item.block.transactions) if item.block else 0
    return taken, None
