"""What the follower needs to know of a chain."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ...base.source import Batch, Position
from .rpc import Rpc

EARLIEST, TIP = "earliest", "tip"
# A height, one of those two words, or the first block at or after a time
Start = int | str | datetime


class Cursor(NamedTuple):
    """The last block that was read. Height -1 has no hash, nor may the last block of a replay."""

    height: int
    hash: str | None


class Reach(NamedTuple):
    """How far the node's chain goes."""

    blocks: int
    # The last height that is safe to count
    confirmed: int
    # While it syncs, the height that it is heading for
    syncing_to: int | None = None


class Stretch(NamedTuple):
    """Consecutive blocks, as their chain's `batch` takes them."""

    last: Cursor
    # The hash of the block before the first. None if that is too deep to be worth asking for.
    parent: str | None
    records: Any
    size: int


class Chain(ABC):
    """A node's view of its chain. Methods raise what `failures` lists; `fetch` runs on many threads."""

    rpc: Rpc
    # How many fetches run at once
    fetchers: int
    # How far behind the tip it stays, as in "a reorganisation deeper than ..."
    depth: str
    # What to do about a node that never answers, refuses a call, or gives blocks that do not link up
    unreachable_fix: str
    refusal_fix: str
    misfit_fix: str
    # How many times in a row a refusal is put down to a passing fault
    passing_refusals = 0
    # What the network is called, once known
    title = ""

    @abstractmethod
    def reach(self) -> Reach: ...

    @abstractmethod
    def hash_at(self, height: int) -> str: ...

    @abstractmethod
    def oldest(self) -> int:
        """The lowest height that the node still has."""

    @abstractmethod
    def fork_height(self, cursor: Cursor) -> int | None:
        """The last height that a replaced block's branch shares with the best chain, if the node knows."""

    @abstractmethod
    def fetch(self, first: int, last: int) -> Stretch: ...

    @abstractmethod
    def batch(self, stretches: Sequence[Stretch]) -> Batch:
        """Their edges, with no position."""

    def span(self) -> int:
        """How many blocks to fetch at once."""
        return 1

    def height_at(self, time: datetime, last: int) -> int:
        """The first block of that time or later, which is `last` + 1 if none up to `last` is."""
        raise NotImplementedError

    def unknown_block(self, cursor: Cursor) -> str | None:
        """Why the node may not know the last block counted; None if only a reorganisation explains it."""
        return None

    def identity(self) -> Position:
        """What a position holds besides its block."""
        return {}

    def rest(self) -> None:  # noqa: B027
        """Hear that there is nothing to ask for a while."""
