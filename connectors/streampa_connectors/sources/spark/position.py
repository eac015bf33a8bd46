"""The position that a replay of the same files would have stored, put together from the pieces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import polars as pl

from ...base.source import Batch, Position, no_edges
from ..files.replays import FIRST_EDGES, CountedInput

# CRC-32C's polynomial. Bits run backwards, so the top one is x^0.
_POLYNOMIAL = 0x82F63B78
_ONE = 1 << 31


@dataclass(frozen=True)
class Digest:
    """A piece as if it had been replayed alone, with the number of bytes behind each of its checks."""

    replay: CountedInput
    lengths: tuple[int, ...]
    head: pl.DataFrame

    @classmethod
    def of(cls, edges: pl.DataFrame) -> "Digest":
        ids = edges.select((pl.col("sender", "receiver").str.len_bytes().cast(pl.Int64) + 1).sum()).row(0)
        return cls(CountedInput().after(Batch(edges)), (8 * len(edges), *ids), edges.head(FIRST_EDGES))


def position_after(rest: CountedInput, digests: Sequence[Digest]) -> Position:
    """`rest` has all but the edges."""
    first = pl.concat([no_edges(), *(digest.head for digest in digests)]).head(FIRST_EDGES)
    replay = replace(rest, first_edges=len(first), first_digest=CountedInput().after(Batch(first)).digest)
    for digest in digests:
        time, sender, receiver = map(_joined, replay.digest, digest.replay.digest, digest.lengths)
        replay = replace(
            replay,
            edges=replay.edges + digest.replay.edges,
            digest=(time, sender, receiver),
            last_time=digest.replay.last_time,
        )
    position: Position = msgspec.json.decode(msgspec.json.encode({"replays": [replay]}))
    return position


def _joined(first: int, second: int, second_bytes: int) -> int:
    """The CRC of two texts in a row: the first's times x^(bits of the second), plus the second's."""
    power = _ONE >> 8
    while second_bytes:
        if second_bytes & 1:
            first = _product(first, power)
        power, second_bytes = _product(power, power), second_bytes >> 1
    return first ^ second


def _product(left: int, right: int) -> int:
    product = 0
    for degree in range(32):
        if left & _ONE >> degree:
            product ^= right
        right = right >> 1 ^ (_POLYNOMIAL if right & 1 else 0)
    return product
