"""What a state keeps of the replays that it has counted.

A replay is known by its first edges, and checked by a digest of all the edges that it gave. That holds for
every format, and however the files were named, split or compressed.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import msgspec
import polars as pl
from crc32c import crc32c

from ...base.source import Batch, Position
from ...reading.marks import Bookmark
from .far_end import Edge

# The kinds of a replay's position and of a followed file's
NAME, FOLLOWED = "files", "followed"
FIRST_EDGES = 16

_Digest = tuple[int, int, int]


@dataclass(frozen=True)
class CountedInput:
    """What one replay has counted. It is stored, so later releases must keep reading these fields."""

    first_edges: int = 0
    first_digest: _Digest = (0, 0, 0)
    edges: int = 0
    digest: _Digest = (0, 0, 0)
    last_time: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    tallies: dict[str, int] = field(default_factory=dict)
    dead_letters: int = 0
    files: tuple[Bookmark, ...] = ()
    finished: bool = False
    # Counted, but in neither `edges` nor `digest`
    far_edges: tuple[Edge, ...] = ()

    def after(self, batch: Batch) -> "CountedInput":
        edges = batch.edges
        return replace(
            self,
            edges=self.edges + edges.height,
            digest=digest_of(edges, self.digest),
            last_time=edges["time"].to_physical()[-1] if edges.height else self.last_time,
            skipped=dict(Counter(self.skipped) + Counter(batch.skipped)),
            tallies=dict(Counter(self.tallies) + Counter(batch.tallies)),
            dead_letters=self.dead_letters + len(batch.dead_letters),
        )


def stored_replays(positions: Mapping[str, Position]) -> list[CountedInput]:
    return msgspec.convert(positions.get(NAME, {}).get("replays", []), list[CountedInput])


def ending(chain: str, last_block: dict[str, Any] | None) -> Position:
    """The part of a position that tells a node of this chain where to take over."""
    return {"chain": chain, "block": last_block} if last_block else {}


def last_block(positions: Mapping[str, Position], chain: str) -> dict[str, Any] | None:
    """The highest block of this chain that any source has counted."""
    blocks = (at["block"] for at in positions.values() if at.get("chain") == chain)
    return max(blocks, key=lambda block: block["height"], default=None)


def watched_marks(positions: Mapping[str, Position]) -> dict[str, Bookmark]:
    return {
        name: msgspec.convert(found["mark"], Bookmark)
        for name, found in positions.items()
        if found.get("kind") == FOLLOWED and "mark" in found
    }


def digest_of(edges: pl.DataFrame, digest: _Digest = (0, 0, 0)) -> _Digest:
    """A running CRC-32C of each column, which does not depend on how the edges are cut into frames."""
    from ...reading.arrow import as_lines

    times = edges["time"].to_physical().to_numpy().astype("<i8", copy=False)
    sender, receiver = (
        reduce(lambda crc, lines: crc32c(lines.data, crc), as_lines(edges[end]), start)
        for end, start in zip(("sender", "receiver"), digest[1:], strict=True)
    )
    return crc32c(times.data, digest[0]), sender, receiver
