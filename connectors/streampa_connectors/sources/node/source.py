"""A node of any chain as a source."""

import logging
import re
import threading
import time
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial

from ...base.errors import InputError, SourceError
from ...base.fresh_start import FreshStart
from ...base.options import ReadOptions, StreamOptions
from ...base.pump import pump
from ...base.source import Batch, Health, Position, Source, no_edges
from ...formats.registry import check_options
from .chain import EARLIEST, TIP, Chain, Cursor, Start
from .follower import Advance, Bounds, Follower

_CHAINS = ("bitcoin", "ethereum")
_IDLE_SECONDS = 0.15
_STRETCHES_AHEAD = 8
# Many blocks are tiny, so they become edges many at a time
_RECORDS_PER_BATCH = 20_000
_PROGRESS_SECONDS = 10

_log = logging.getLogger(__name__)


class ChainSource(Source):
    """Follows a node. Its position is the height and hash of the last block read."""

    # Whether no block is dated before its parent, so that a time tells what a state has counted
    _times_rise = False

    def __init__(self, name: str, options: ReadOptions, stream: StreamOptions, bounds: Bounds) -> None:
        check_options(options)
        if (stream.confirmations or 0) < 0:
            raise InputError("--confirmations is negative. Give 0 or more.")
        self.name, self._options, self._stream, self._bounds = name, options, stream, bounds
        self._heights: tuple[int, int] | None = None
        self.health = Health(up=False, lag_unit="blocks", detail="connecting")

    @abstractmethod
    def _connect(self, positions: Mapping[str, Position], resumed: Position | None) -> Chain:
        """`resumed` is the position that the run goes on from."""

    def describe(self) -> list[str]:
        """A line on what was read."""
        first, last = self._heights or (0, -1)
        return [f"{self.name}: " + (f"blocks {first:,} to {last:,}" if first <= last else "no new blocks")]

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        resumed = self._resumed(positions)
        cursor = _cursor(resumed["block"]) if resumed else None
        bounds = self._bounds if resumed or not positions else self._after_history(positions)
        # A source that names no block, such as a topic, may have fed the state since
        is_placed = resumed and list(positions.values())[-1].get("chain") == self.kind
        asked = self._options.since is not None or bounds != self._bounds
        self.fresh_start = None if is_placed else FreshStart(asked, self._times_rise)
        self._heights = (cursor.height + 1, cursor.height) if cursor else None
        stop, chain = threading.Event(), self._connect(positions, resumed)
        follower, progress = Follower(chain, self._stream, cursor, bounds, stop), _Progress(self.name)
        # Until the node has confirmed what the state holds, a checkpoint leaves that as it is
        position: Callable[[], Position] = dict
        with closing(pump(follower.advances(), stop, _STRETCHES_AHEAD)) as advances, closing(chain.rpc):
            try:
                for taken in _grouped(advances):
                    if taken:
                        self._note_heights(taken)
                        position = partial(_position, self.kind, taken[-1].cursor, chain.identity())
                    self.title, self.health = chain.title, self._health(follower)
                    progress.tell(self._heights, self.health)
                    yield replace(_batch(chain, taken), position=position)
            except Exception as error:
                self.health = replace(self.health, up=False, detail=str(error))
                raise
            finally:
                stop.set()
        if self._heights and not resumed and self._heights[0] <= self._heights[1]:
            self._bounds = Bounds(*self._heights)  # A second pass, as for --hindsight, reads the same blocks

    def _resumed(self, positions: Mapping[str, Position]) -> Position | None:
        for name, at in positions.items():
            if at.get("chain") in _CHAINS and at["chain"] != self.kind:
                raise SourceError(
                    f"The state has counted blocks of {at['chain'].title()}, from {name}, and {self.name} "
                    "is another chain. Use a new --state."
                )
        own = {name: at for name, at in positions.items() if at.get("chain") == self.kind}
        if not own:
            return None
        name = self.name if self.name in own else next(reversed(own))
        # Another source may have read further since: its blocks must not be counted again
        later = list(own)[list(own).index(name) :]
        name = max(later, key=lambda other: own[other]["block"]["height"])
        unused = "; --start applies only to a new state" if self._stream.start else ""
        height = own[name]["block"]["height"]
        where = "in" if "index" in own[name]["block"] else "after"
        _log.info("Going on %s block %d, the last one read from %s%s.", where, height, name, unused)
        return own[name]

    def _after_history(self, positions: Mapping[str, Position]) -> Bounds:
        """What to read when the state's earlier inputs name no block."""
        if self._bounds.start == TIP and not self._stream.start and positions.keys() - {self.name}:
            _log.warning(
                "The state's earlier input names no last block, so the node is followed from its tip. "
                "To leave no gap, finish the replay first, or give the next height with --start."
            )
        return self._bounds

    def _note_heights(self, taken: list[Advance]) -> None:
        for cursor, stretch, _ in taken:
            first, last = self._heights or (0, -1)
            self._heights = first if stretch or first <= last else cursor.height + 1, cursor.height

    def _health(self, follower: Follower) -> Health:
        if follower.goal is None or self._heights is None:
            return Health(follower.up, None, "blocks", detail=follower.detail)
        first, last = self._heights
        lag, done = max(0, follower.goal - last), last + 1 - first
        share = (done / (done + lag) if lag else 1.0) if self._stream.until_end else None
        return Health(follower.up, lag, "blocks", share, follower.detail)


class _Progress:
    """Logs now and then how a long catch-up is going."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._since: tuple[float, int] | None = None

    def tell(self, heights: tuple[int, int] | None, health: Health) -> None:
        if not heights or not health.lag:
            self._since = None
            return
        now, height = time.monotonic(), heights[1]
        then, earlier = self._since = self._since or (now, height)
        if now - then > _PROGRESS_SECONDS and height > earlier:
            rate, self._since = (height - earlier) / (now - then), (now, height)
            reached = f"block {height:,} of {height + health.lag:,}, at {rate:,.{0 if rate > 10 else 1}f}"
            _log.info("%s: %s blocks a second.", self._name, reached)


def block_or_word(start: str | None) -> Start | None:
    """--start as a height, EARLIEST or TIP; None if it is none of them."""
    word = (start or TIP).strip().lower()
    return {"latest": TIP, TIP: TIP, EARLIEST: EARLIEST}.get(word, _height(word))


def last_block(end: str | None) -> int | None:
    """The height that --end gives."""
    if end is None or end in (TIP, "latest"):
        return None
    if (height := _height(end.strip())) is None:
        raise InputError(f"--end {end[:50]!r} is not a block. Give its height, or a time with --until.")
    return height


def _height(text: str) -> int | None:
    digits = text.replace("_", "").replace(",", "")
    if re.fullmatch("0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    return int(digits) if digits.isdecimal() and len(digits) < 10 else None


def _cursor(block: Position) -> Cursor:
    # An export may end within a block, which is then read again
    return Cursor(block["height"] - ("index" in block), block.get("hash"))


def _position(kind: str, cursor: Cursor, identity: Position) -> Position:
    return {"chain": kind, "block": cursor._asdict(), **identity}


def _batch(chain: Chain, advances: list[Advance]) -> Batch:
    stretches = [advance.stretch for advance in advances if advance.stretch and advance.stretch.size]
    batch = chain.batch(stretches) if stretches else Batch(no_edges())
    gaps = Counter(gaps=sum(advance.gap for advance in advances))
    return replace(batch, tallies=dict(Counter(batch.tallies) + gaps))


def _grouped(advances: Iterable[Advance | None]) -> Iterator[list[Advance]]:
    """What comes within a moment. Before an error is raised, all that came is given."""
    taken: list[Advance] = []
    size, due = 0, time.monotonic() + _IDLE_SECONDS
    try:
        for advance in advances:
            taken += [advance] if advance else []
            size += advance.stretch.size if advance and advance.stretch else 0
            if size >= _RECORDS_PER_BATCH or time.monotonic() >= due:
                yield taken
                taken, size, due = [], 0, time.monotonic() + _IDLE_SECONDS
    except Exception:
        yield taken
        raise
    yield taken
