"""A live Bitcoin node as a source."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial

from ...base.errors import InputError
from ...base.options import ReadOptions, StreamOptions
from ...base.pump import pump
from ...base.source import Batch, Health, Position, Source, no_edges
from ...formats.bitcoin.linking import link, to_frame
from ...formats.bitcoin.messages import refuse_transfer_filters
from ...formats.registry import check_options
from .chain import Cursor
from .follower import Advance, Follower
from .rpc import Rpc

_IDLE_SECONDS = 0.15
_BLOCKS_AHEAD = 8
# Early blocks are tiny, so they are linked many at a time
_TRANSACTIONS_PER_BATCH = 2000


_log = logging.getLogger(__name__)


class NodeSource(Source):
    """Follows `bitcoin://HOST:PORT`. Its position is the height and hash of the last block read."""

    kind = "bitcoin"

    def __init__(self, url: str, options: ReadOptions, stream: StreamOptions) -> None:
        stream = replace(stream, confirmations=6) if stream.confirmations is None else stream
        if (stream.confirmations or 0) < 0:
            raise InputError("--confirmations is negative. Give 0 or more; 6 is usual.")
        if options.contract_users or options.token:
            raise InputError("--contract-users and --token do not apply to a Bitcoin node. Drop them.")
        check_options(options)
        refuse_transfer_filters(options)
        self._url, self._options, self._stream = url, options, stream
        self._start = _start_height(stream.start)
        self.name = f"bitcoin://{Rpc(url, stream).address}"
        self.health = Health(up=False, lag_unit="blocks", detail="connecting")

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        cursor = self._resume(positions)
        stop, rpc = threading.Event(), Rpc(self._url, self._stream)
        follower = Follower(rpc, self._stream, cursor, self._start, stop)
        with closing(pump(follower.advances(), stop, _BLOCKS_AHEAD)) as advances, closing(rpc):
            try:
                for taken in _grouped(advances):
                    cursor = taken[-1].cursor if taken else cursor
                    self.health = _health(follower, cursor)
                    yield self._batch(taken, cursor)
            except Exception as error:
                self.health = replace(self.health, up=False, detail=str(error))
                raise
            finally:
                stop.set()

    def _resume(self, positions: Mapping[str, Position]) -> Cursor | None:
        blocks = {name: at["block"] for name, at in positions.items() if at.get("chain") == self.kind}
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

    def _batch(self, advances: list[Advance], cursor: Cursor | None) -> Batch:
        position = partial(_position, cursor)
        if not advances:
            return Batch(no_edges(), position)
        transactions = [tx for advance in advances if advance.block for tx in advance.block.transactions]
        linked = link(to_frame(transactions), self._options)
        tallies = linked.tallies + Counter(gaps=sum(advance.gap for advance in advances))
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
    return {} if cursor is None else {"chain": NodeSource.kind, "block": cursor._asdict()}


def _health(follower: Follower, cursor: Cursor | None) -> Health:
    lag = None if follower.goal is None or cursor is None else max(0, follower.goal - cursor.height)
    return Health(follower.up, lag, "blocks", detail=follower.detail)


def _grouped(advances: Iterable[Advance | None]) -> Iterator[list[Advance]]:
    """What comes within a moment. Before an error is raised, all that came is given."""
    taken: list[Advance] = []
    size, due = 0, time.monotonic() + _IDLE_SECONDS
    try:
        for advance in advances:
            taken += [advance] if advance else []
            size += len(advance.block.transactions) if advance and advance.block else 0
            if size >= _TRANSACTIONS_PER_BATCH or time.monotonic() >= due:
                yield taken
                taken, size, due = [], 0, time.monotonic() + _IDLE_SECONDS
    except Exception:
        yield taken
        raise
    yield taken
