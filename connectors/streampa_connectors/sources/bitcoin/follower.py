"""Follow a node's best chain at a distance, through its restarts and reorganisations."""

import logging
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

from ...base.errors import InputError, SourceError
from ...base.options import StreamOptions
from .blocks import Block, BlockFetcher, Pruned
from .chain import ChainState, Cursor, chain_state, fork_height, network_of
from .rpc import Refused, Rpc, Unavailable

POLL_SECONDS = 0.5
# How long --until-end waits for a node that has never answered
FIRST_CONTACT_SECONDS = 15
# Core serves four calls at a time by default, and its other clients need one too
_FETCHERS, _FETCH_AHEAD = 3, 6
_REFRESH_SECONDS = 5
_MOST_MISFITS = 3

_log = logging.getLogger(__name__)


class Advance(NamedTuple):
    """A move of the cursor: by one block, or with none at the start and over a gap."""

    cursor: Cursor
    block: Block | None = None
    gap: bool = False


class Follower:
    """Yields each confirmed block once, in order."""

    def __init__(
        self, rpc: Rpc, stream: StreamOptions, cursor: Cursor | None, start: int | None, stop: threading.Event
    ) -> None:
        """With no cursor it begins at the height `start`, or else at the newest confirmed block."""
        self._rpc, self._stream, self._cursor, self._start, self._stop = rpc, stream, cursor, start, stop
        self._node = f"Node {rpc.address}"
        self._fetcher: BlockFetcher | None = None
        self._misfits = 0
        self._note = ""
        self.up, self.detail = False, "connecting"
        # The last height to read, once the node has all that it knows of
        self.goal: int | None = None

    def advances(self) -> Iterator[Advance]:
        began = time.monotonic()
        with ThreadPoolExecutor(_FETCHERS, "bitcoin-fetch") as pool:
            while not self._stop.is_set():
                before = self._cursor
                try:
                    chain = chain_state(self._rpc)
                    caught_up = yield from self._advance(chain, pool)
                    if caught_up and self._stream.until_end:
                        return
                except Unavailable as cause:
                    self._wait_for_node(str(cause), time.monotonic() - began)
                except Refused as refusal:
                    raise SourceError(f"{self._node} refused {refusal}. See the node's debug.log.") from None
                if self._cursor == before:
                    self._rpc.hang_up()
                    self._stop.wait(POLL_SECONDS)

    def _wait_for_node(self, cause: str, waited: float) -> None:
        if self._stream.until_end and not self._rpc.has_answered and waited > FIRST_CONTACT_SECONDS:
            raise SourceError(
                f"{self._node} cannot be reached: {cause}. Start it with -server, and check the address."
            ) from None
        self._report(False, "unavailable", f"{self._node} is unavailable: {cause}. Waiting for it.")

    def _report(self, up: bool, note: str, detail: str = "") -> None:
        """Log a change of `note` once, however often its detail changes."""
        if note != self._note and not self._stop.is_set():
            _log.log(logging.WARNING if note else logging.INFO, "%s", detail or f"{self._node} is ready.")
        self.up, self._note, self.detail = up, note, detail

    def _advance(self, chain: ChainState, pool: ThreadPoolExecutor) -> Generator[Advance, None, bool]:
        """Read what can be read now, and tell whether that was all."""
        confirmed = chain.blocks - (self._stream.confirmations or 0)
        self.goal = max(chain.blocks, chain.headers * chain.syncing) - (self._stream.confirmations or 0)
        if self._cursor is None and self._start is None and not chain.syncing:
            self._start = max(0, confirmed)
        reached = self._cursor.height if self._cursor else (self._start or 0) - 1
        if chain.syncing:
            self._report(
                True, "syncing", f"{self._node} is still syncing: {chain.blocks} of {chain.headers} blocks."
            )
        if chain.blocks < reached:
            self._behind(chain, reached)
            return False
        if self._cursor is None and self._start is None:
            return False
        if self._cursor is None:
            # The block before the start is the anchor, and must be too deep to be replaced
            if reached > max(confirmed, -1):
                if not chain.syncing:
                    self._report(True, "early", f"Waiting for block {reached + 1} to be confirmed.")
                return not chain.syncing
            _log.info("%s: starting at block %d.", self._node, reached + 1)
            yield self._move(reached)
        yield from self._check_cursor()
        try:
            yield from self._read(confirmed, pool)
        except Pruned:
            yield self._pass_pruned(chain_state(self._rpc))
            return False
        if not chain.syncing and not self._misfits:
            self._report(True, "")
        return not chain.syncing and self._height >= confirmed

    @property
    def _height(self) -> int:
        assert self._cursor is not None
        return self._cursor.height

    def _move(self, height: int, gap: bool = False) -> Advance:
        self._cursor = Cursor(height, self._hash_at(height))
        return Advance(self._cursor, gap=gap)

    def _hash_at(self, height: int) -> str | None:
        try:
            return None if height < 0 else str(self._rpc.call("getblockhash", height))
        except Refused as refusal:
            if "out of range" in refusal.message:
                raise Unavailable("its chain is reorganising") from None
            raise

    def _behind(self, chain: ChainState, reached: int) -> None:
        if chain.syncing:
            return
        wanted = f"the state is at block {reached}" if self._cursor else f"--start is {reached + 1}"
        cause = f"{self._node} has blocks only up to {chain.blocks}, and {wanted}."
        if self._stream.until_end:
            error = SourceError if self._cursor else InputError
            raise error(f"{cause} Let it catch up, and check that it follows the right chain.")
        self._report(True, "behind", f"{cause} Waiting for it to catch up.")

    def _check_cursor(self) -> Iterator[Advance]:
        cursor = self._cursor
        assert cursor is not None
        if self._hash_at(cursor.height) == cursor.hash:
            return
        fork = fork_height(self._rpc, cursor)
        if fork is None:
            raise SourceError(
                f"{self._node} does not know block {cursor.height} ({cursor.hash}), the last one counted: "
                "it follows another network, or never saw a branch that was lost in a reorganisation.\n"
                "Use a node of the same network, or start again with a new --state."
            )
        cause = (
            f"{self._node}: a reorganisation deeper than --confirmations {self._stream.confirmations} "
            f"replaced blocks {fork + 1} to {cursor.height}, which are already counted."
        )
        if not self._stream.accept_gap:
            raise SourceError(
                f"{cause}\nRestore a copy of the state from block {fork} or before, or start a new one, "
                "with more --confirmations; or pass --accept-gap to keep their edges and go on."
            )
        _log.warning("%s Going on from block %d of the new chain.", cause, cursor.height + 1)
        yield self._move(cursor.height, gap=True)

    def _pass_pruned(self, chain: ChainState) -> Advance:
        first = max(chain.first_kept, self._height + 2)
        cause = f"{self._node} is pruned: it has deleted block {self._height + 1}, and starts at {first}."
        if not self._stream.accept_gap:
            raise SourceError(
                f"{cause}\nUse a node that is not pruned, begin a new state with --start {first}, "
                "or pass --accept-gap to leave the deleted blocks out."
            )
        _log.warning("%s Leaving the deleted blocks out.", cause)
        return self._move(first - 1, gap=True)

    def _read(self, last: int, pool: ThreadPoolExecutor) -> Iterator[Advance]:
        """Blocks up to `last`, fetched ahead. It breaks off now and then, for a new look at the tip."""
        heights = iter(range(self._height + 1, last + 1))
        ahead: deque[Future[Block]] = deque()
        deadline = time.monotonic() + _REFRESH_SECONDS
        try:
            while not self._stop.is_set():
                if time.monotonic() < deadline:
                    more = islice(heights, _FETCH_AHEAD - len(ahead))
                    ahead.extend(pool.submit(self._block_fetcher().fetch, height) for height in more)
                if not ahead or not self._fits(block := ahead.popleft().result()):
                    return
                if self._note != "syncing":
                    self._report(True, "")
                self._cursor = Cursor(block.height, block.hash)
                yield Advance(self._cursor, block)
        finally:
            for future in ahead:
                future.cancel()

    def _fits(self, block: Block) -> bool:
        """A misfit is most often a reorganisation, which the next look at the chain will show."""
        assert self._cursor is not None
        self._misfits = 0 if block.parent == self._cursor.hash else self._misfits + 1
        if self._misfits >= _MOST_MISFITS:
            raise SourceError(
                f"{self._node}: the parent of block {block.height} is not the block {self._height} it gave. "
                "If the address leads to several nodes, use one; if not, restart the node with -reindex."
            )
        return not self._misfits

    def _block_fetcher(self) -> BlockFetcher:
        if self._fetcher is None:
            self._fetcher = BlockFetcher(self._rpc, network_of(self._rpc))
        return self._fetcher
