"""The life cycle that every source shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .fresh_start import FreshStart

TIME = pl.Datetime("ns", "UTC")
EDGE_SCHEMA = pl.Schema({"time": TIME, "sender": pl.String(), "receiver": pl.String()})

# Plain JSON. It is stored with the state, so later releases must keep reading it.
Position = dict[str, Any]


def no_edges() -> pl.DataFrame:
    """An empty frame of edges."""
    return pl.DataFrame(schema=EDGE_SCHEMA)


@dataclass(frozen=True)
class DeadLetter:
    """A bad record, kept so that it can be mended."""

    place: str
    reason: str
    cause: str
    record: bytes


@dataclass(frozen=True)
class Batch:
    """Edges in their final order, with clean ids and no nulls, and what else was met on the way to them."""

    edges: pl.DataFrame
    # Where to resume after this batch. It is called only at a checkpoint, perhaps on another thread
    # and after later batches were read, so it must not look at anything that still changes.
    position: Callable[[], Position] = dict
    # Records of this batch that gave no edge, by a snake_case reason; dead letters are counted here too
    skipped: Mapping[str, int] = field(default_factory=dict)
    # Other counts of this batch: wide_transactions, inputs, unresolved_inputs, gaps
    tallies: Mapping[str, int] = field(default_factory=dict)
    dead_letters: Sequence[DeadLetter] = ()


@dataclass(frozen=True)
class Health:
    """How a source is doing."""

    up: bool = True
    # How far behind the end of the source, in `lag_unit`; None when unknown
    lag: int | None = None
    lag_unit: str = "records"
    # Share of a finite input that has been read
    progress: float | None = None
    detail: str = ""


class Source(ABC):
    """Yields batches, resumes from a stored position, and tells how it is doing.

    Notes for the user go to `logging`, under this package's name.
    """

    # The key of this source's position in a state. Stable across runs, and free of secrets.
    name: str
    # Stored in each of its positions, so that no other kind of source takes one for its own
    kind = "other"
    # What the network is called, if the source knows. It is a stranger's text, and may come late.
    title = ""
    # Set to False, before its first edge, by a source whose edges are all dated 0
    has_times = True
    # Set before its first edge by a source that finds no place in the state to go on from
    fresh_start: FreshStart | None = None
    # Replaced whole, so that any thread may read it
    health: Health = Health()

    @abstractmethod
    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        """Yield what follows the stored position, each record exactly once.

        `positions` holds the last position of every source that fed the state, by name and oldest
        first, so that a live source can take over from a replay. A live source yields at least every
        quarter of a second, with no edges if need be, so that its caller can stop or checkpoint.
        """

    def describe(self) -> list[str]:
        """Lines for a report, on what was read."""
        return []

    def labelled(self, position: Position) -> Position:
        """The position as a state keeps it."""
        return {**position, "kind": self.kind}

    def stored(self, position: Position) -> None:  # noqa: B027
        """Hear that `position` is safely stored. Called from any thread; never blocks or raises."""
