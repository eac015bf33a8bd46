"""Follow a node's best chain at a distance, through its restarts and reorganisations."""

import logging
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

from ...base.errors import InputError, SourceError
from ...base.options import StreamOptions
from .chain import EARLIEST, TIP, Chain, Cursor, Reach, Start, Stretch
from .failures import Pruned, Refused, Unavailable
from .prefetch import stretches

POLL_SECONDS = 0.5
# How long --until-end waits for a node that has never answered
FIRST_CONTACT_SECONDS = 15
# A provider charges for each call, so a node elsewhere is asked less often, the longer it has nothing new
_REMOTE_SECONDS = 3, 20
_MOST_MISFITS = 3

_log = logging.getLogger(__name__)


class Bounds(NamedTuple):
    """Where to begin if there is no cursor, and the last block or the time at which to stop."""

    start: Start
    end: int | None = None
    until: datetime | None = None


class Advance(NamedTuple):
    """A move of the cursor: over some blocks, or with none at the start and over a gap."""

    cursor: Cursor
    stretch: Stretch | None = None
    gap: bool = False


class Follower:
    """Yields each confirmed block once, in order."""

    def __init__(
        self,
        chain: Chain,
        stream: StreamOptions,
        cursor: Cursor | None,
        bounds: Bounds,
        stop: threading.Event,
    ) -> None:
        self._chain, self._stream, self._cursor, self._stop = chain, stream, cursor, stop
        self._start, self._end, self._until = bounds
        self._node = f"Node {chain.rpc.address}"
        self._wants_oldest = bounds.start == EARLIEST and (cursor is None or cursor.height < 0)
        self._misfits = self._refusals = 0
        self._has_read = self._is_checked = False
        self._note = ""
        self.up, self.detail = False, "connecting"
        # The last height to read, once the node has all that it knows of
        self.goal: int | None = None

    def advances(self) -> Iterator[Advance]:
        began = moved = time.monotonic()
        with ThreadPoolExecutor(self._chain.fetchers, "node-fetch") as pool:
            while not self._stop.is_set():
                before = self._cursor
                try:
                    caught_up = yield from self._advance(self._chain.reach(), pool)
                    if caught_up and (self._stream.until_end or self._is_at_end):
                        return
                    self._refusals = 0
                except Unavailable as cause:
                    self._wait_for_node(str(cause), time.monotonic() - began)
                except Refused as refusal:
                    self._bear(refusal)
                if self._cursor == before:
                    self._chain.rest()
                    self._stop.wait(self._pause(time.monotonic() - moved))
                else:
                    moved = time.monotonic()

    def _pause(self, idle_seconds: float) -> float:
        pause = POLL_SECONDS * (1 << min(self._refusals, 4))
        least, most = _REMOTE_SECONDS
        return pause if self._chain.rpc.endpoint.is_local else max(pause, least, min(idle_seconds / 2, most))

    @property
    def _is_at_end(self) -> bool:
        return self._end is not None and self._cursor is not None and self._cursor.height >= self._end

    @property
    def _height(self) -> int:
        assert self._cursor is not None
        return self._cursor.height

    def _wait_for_node(self, cause: str, waited: float) -> None:
        if self._stream.until_end and not self._chain.rpc.has_answered and waited > FIRST_CONTACT_SECONDS:
            raise SourceError(
                f"{self._node} cannot be reached: {cause}. {self._chain.unreachable_fix}"
            ) from None
        self._report(False, "unavailable", f"{self._node} is unavailable: {cause}. Waiting for it.")

    def _bear(self, refusal: Refused) -> None:
        """A live run that has worked outlasts a provider's bad spell."""
        self._refusals += 1
        allowed, cause = self._chain.passing_refusals, f"{self._node} refused {str(refusal).rstrip('.')}."
        if self._refusals > allowed and (self._stream.until_end or not (allowed and self._has_read)):
            raise SourceError(f"{cause} {self._chain.refusal_fix}") from None
        self._report(False, "refused", f"{cause} Asking again.")

    def _report(self, up: bool, note: str, detail: str = "") -> None:
        """Log a change of `note` once, however often its detail changes."""
        if note != self._note and not self._stop.is_set():
            _log.log(logging.WARNING if note else logging.INFO, "%s", detail or f"{self._node} is ready.")
        self.up, self._note, self.detail = up, note, detail

    def _advance(self, reach: Reach, pool: Executor) -> Generator[Advance, None, bool]:
        """Read what can be read now, and tell whether that was all."""
        is_syncing = reach.syncing_to is not None
        if is_syncing:
            progress = f"{reach.blocks} of {reach.syncing_to} blocks"
            self._report(True, "syncing", f"{self._node} is still syncing: {progress}.")
        last = self._last(reach)
        if (reached := self._cursor.height if self._cursor else self._before_start(reach)) is None:
            return False
        if reach.blocks < reached:
            self._behind(reach, reached)
            return False
        try:
            if self._cursor is None:
                # The block before the start is the anchor, and must be too deep to be replaced
                if reached > max(reach.confirmed, -1):
                    if not is_syncing:
                        self._report(True, "early", f"Waiting for block {reached + 1} to be confirmed.")
                    return not is_syncing
                _log.info("%s: starting at block %d.", self._node, reached + 1)
                yield self._move(reached)
            yield from self._check_cursor()
            yield from self._read(last, pool)
        except Pruned:
            yield self._pass_pruned(self._cursor.height if self._cursor else reached)
            return False
        if not is_syncing and not self._misfits:
            self._report(True, "")
        return self._is_at_end or (not is_syncing and self._height >= last)

    def _last(self, reach: Reach) -> int:
        """The last height to read now."""
        if self._until and (later := self._chain.height_at(self._until, reach.confirmed)) <= reach.confirmed:
            self._end, self._until = later - 1 if self._end is None else min(self._end, later - 1), None
        goal = reach.confirmed + max(0, (reach.syncing_to or 0) - reach.blocks)
        if self._end is None:
            self.goal = goal
            return reach.confirmed
        if self._end > goal and self._stream.until_end and not self._is_at_end and self.goal is None:
            raise InputError(
                f"--end {self._end} is not confirmed yet: {self._node} has blocks up to {reach.blocks}, and "
                f"confirmed ones up to {reach.confirmed}. Give an earlier --end, or fewer --confirmations."
            )
        self.goal = min(goal, self._end)
        return min(reach.confirmed, self._end)

    def _before_start(self, reach: Reach) -> int | None:
        """None while the node has too little to tell."""
        start, is_syncing = self._start, reach.syncing_to is not None
        if isinstance(start, datetime):
            first = self._chain.height_at(start, reach.blocks)
            if first > reach.blocks:
                if not is_syncing:
                    self._await_time(start)
                return None
        elif start == TIP:
            if is_syncing:
                return None
            first = max(0, reach.confirmed)
        else:
            first = self._oldest(0) if start == EARLIEST else int(start)
        if self._end is not None and first > self._end:
            raise InputError(
                f"The range begins at block {first} and ends at block {self._end}, so it holds none. "
                "Give an earlier --start, or a later --end or --until."
            )
        self._start = first
        return first - 1

    def _await_time(self, start: datetime) -> None:
        cause = f"{self._node} has no block as late as {start:%Y-%m-%dT%H:%M:%SZ}."
        if self._stream.until_end:
            raise InputError(f"{cause} Give an earlier start, or let it catch up.")
        self._report(True, "early", f"{cause} Waiting for one.")

    def _oldest(self, at_least: int) -> int:
        if first := max(at_least, self._chain.oldest()):
            _log.warning(
                "%s is pruned, so the earliest block is %d. Degrees count only the edges from there on.",
                *(self._node, first),
            )
        return first

    def _move(self, height: int, gap: bool = False) -> Advance:
        self._cursor = Cursor(height, None if height < 0 else self._chain.hash_at(height))
        return Advance(self._cursor, gap=gap)

    def _behind(self, reach: Reach, reached: int) -> None:
        if reach.syncing_to is not None:
            return
        wanted = f"the state is at block {reached}" if self._cursor else f"--start is {reached + 1}"
        cause = f"{self._node} has blocks only up to {reach.blocks}, and {wanted}."
        if self._stream.until_end:
            error = SourceError if self._cursor else InputError
            raise error(f"{cause} Let it catch up, and check that it follows the right chain.")
        self._report(True, "behind", f"{cause} Waiting for it to catch up.")

    def _check_cursor(self) -> Iterator[Advance]:
        cursor = self._cursor
        assert cursor is not None
        found = None if cursor.height < 0 else self._chain.hash_at(cursor.height)
        if cursor.hash in (None, found):
            if not self._is_checked:
                self._cursor, self._is_checked = Cursor(cursor.height, found), True
                yield Advance(self._cursor)
            return
        fork = self._chain.fork_height(cursor)
        if fork is None and (doubt := self._chain.unknown_block(cursor)):
            raise SourceError(
                f"{self._node} does not know block {cursor.height} ({cursor.hash}), the last one counted: "
                f"{doubt}.\nUse a node of the same network, or start again with a new --state."
            )
        replaced = f"blocks {'up' if fork is None else fork + 1} to {cursor.height}"
        cause = (
            f"{self._node}: a reorganisation deeper than {self._chain.depth} replaced {replaced}, "
            "which are already counted."
        )
        if not self._stream.accept_gap:
            before = "before them" if fork is None else f"block {fork} or before"
            raise SourceError(
                f"{cause}\nRestore a copy of the state from {before}, or start a new one, "
                "with more --confirmations; or pass --accept-gap to keep their edges and go on."
            )
        _log.warning("%s Going on from block %d of the new chain.", cause, cursor.height + 1)
        yield self._move(cursor.height, gap=True)

    def _pass_pruned(self, reached: int) -> Advance:
        if self._wants_oldest:
            return self._move(self._oldest(reached + 2) - 1)
        first = max(self._chain.oldest(), reached + 2)
        cause = f"{self._node} is pruned: it has deleted block {reached + 1}, and starts at {first}."
        if not self._stream.accept_gap:
            raise SourceError(
                f"{cause}\nUse a node that is not pruned, begin a new state with --start {first}, "
                "or pass --accept-gap to leave the deleted blocks out."
            ) from None
        _log.warning("%s Leaving the deleted blocks out.", cause)
        return self._move(first - 1, gap=True)

    def _read(self, last: int, pool: Executor) -> Iterator[Advance]:
        with closing(stretches(self._chain, pool, self._height + 1, last)) as fetched:
            for stretch in fetched:
                if self._stop.is_set() or not self._fits(stretch):
                    return
                if self._note != "syncing":
                    self._report(True, "")
                self._cursor, self._refusals = stretch.last, 0
                self._has_read, self._wants_oldest = True, False
                yield Advance(stretch.last, stretch)

    def _fits(self, stretch: Stretch) -> bool:
        """A misfit is most often a reorganisation, which the next look at the chain will show."""
        assert self._cursor is not None
        fits = self._height < 0 or stretch.parent in (None, self._cursor.hash)
        self._misfits = 0 if fits else self._misfits + 1
        if self._misfits >= _MOST_MISFITS:
            raise SourceError(
                f"{self._node}: the parent of block {self._height + 1} is not the block {self._height} "
                f"it gave. {self._chain.misfit_fix}"
            )
        return fits
