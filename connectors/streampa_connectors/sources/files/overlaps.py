"""Edges that ordered inputs hold twice: where exports overlap, and where a block was replaced.

A row comes again with the same place in the order, and a transaction of a replaced block a little later. So
a verdict needs only the edges just ahead, and memory stays bounded.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from ...formats.decoding.delimited import REPEATED_HEADER
from ...formats.decoding.headers import Header
from ...formats.decoding.lines import Piece
from ...formats.decoding.rows import BLOCK_ORDER, INDEX_BITS
from ...formats.registry import EDGE_LIST

DUPLICATE, REPLACED = "duplicate", "replaced_block"
# Further columns of edges. Rows that are alike within one page are not repeats, unless the page is null.
CONTENT, IS_HASHED, BLOCK_HASH, PAGE, READ = "content", "is_hashed", "block_hash", "page", "read"

_REACH_BLOCKS, _REACH_NANOSECONDS = 128, 600 * 10**9
_SHORTEST_HASH = 32
_MOST_HELD = 2**22


class Order(NamedTuple):
    """What puts edges in their final order."""

    by_block: bool
    # Whether all inputs have block numbers, which then at least order the edges of one time
    has_blocks: bool

    @property
    def keys(self) -> list[str]:
        return [BLOCK_ORDER] if self.by_block else ["time", *[BLOCK_ORDER] * self.has_blocks]

    @property
    def unit(self) -> int:
        """The edges whose first keys lie in one such stretch are judged together."""
        return 1 << INDEX_BITS if self.by_block else 1

    @property
    def reach(self) -> int:
        """How far ahead, in the first key, a transaction of a replaced block is looked for."""
        return _REACH_BLOCKS * self.unit if self.by_block else _REACH_NANOSECONDS * self.has_blocks

    def first_key(self) -> pl.Expr:
        return pl.col(self.keys[0]).to_physical() // self.unit * self.unit


def marks(piece: Piece, header: Header | None, page: int) -> tuple[pl.DataFrame, int]:
    """What tells repeats among the edges of a piece that begins on `page`, and the page on which it ends."""
    edges, starts = piece.decoded.edges, list(piece.pages)
    if header and header.layout != EDGE_LIST.name:
        starts += (piece.decoded.records["skipped"] == REPEATED_HEADER).arg_true().to_list()
    pages = pl.Series(starts, dtype=pl.UInt32).search_sorted(edges["record"], "right").cast(pl.Int64) + page

    def text(role: str) -> pl.Expr:
        return (pl.col(role) if role in edges.columns else pl.lit(None, pl.String)).fill_null("")

    is_told = pl.lit(bool(header and header.tells_repeats))
    is_told &= (text("hash") != "") | bool(header and "index" in header.roles)
    parts = [text(role) for role in ("sender", "receiver", "hash", "item", "token", "amount")]
    columns = {
        CONTENT: pl.when(is_told).then(pl.struct(each.alias(str(n)) for n, each in enumerate(parts)).hash()),
        IS_HASHED: text("hash").str.len_bytes() >= _SHORTEST_HASH,
        BLOCK_HASH: text(BLOCK_HASH).hash(),
        PAGE: pl.lit(None, pl.Int64) if header and header.is_unique else pl.lit(pages),
    }
    return edges.with_columns(**columns).select(*columns), page + len(starts)


def verdicts(edges: pl.DataFrame, order: Order) -> pl.Series:
    """For ordered edges with their marks and READ, the reason to leave each out, or null."""
    found = pl.Series(dtype=pl.String).clear(edges.height)
    is_suspect = edges[CONTENT].is_duplicated() & edges[CONTENT].is_not_null()
    if not is_suspect.any():
        return found
    edges = edges.with_row_index("row")
    suspects = edges.filter(is_suspect)
    alike = [CONTENT, BLOCK_HASH, "time", *order.keys[-1:] * order.has_blocks]
    turn = pl.when(pl.col(PAGE).is_not_null()).then(pl.int_range(pl.len()).over(*alike, PAGE))
    is_first = pl.struct(*alike, turn.fill_null(0).alias("turn")).is_first_distinct()
    found = found.scatter(suspects.filter(~is_first)["row"], DUPLICATE)
    if order.has_blocks:
        found = found.scatter(_replaced(edges, suspects.filter(IS_HASHED), order), REPLACED)
    return found


def _replaced(edges: pl.DataFrame, suspects: pl.DataFrame, order: Order) -> pl.Series:
    """The rows whose transaction is in a later block too, and their whole block if another has its height."""
    height = (pl.col(BLOCK_ORDER) // 2**INDEX_BITS).alias("height")
    blocks = (
        suspects.group_by(CONTENT, height, BLOCK_HASH)
        .agg("row", last_read=pl.col(READ).max(), key=order.first_key().first())
        .sort("key", "height", "last_read")
    )
    replaced = blocks.filter(pl.col("key").shift(-1).over(CONTENT) - pl.col("key") <= order.reach)
    rows = replaced["row"].explode().drop_nulls()
    if not order.by_block or replaced.is_empty():
        return rows
    contested = edges.with_columns(height).filter(pl.col(BLOCK_HASH).n_unique().over("height") > 1)
    return pl.concat([rows, contested.join(replaced, ["height", BLOCK_HASH], "semi")["row"]]).unique()


def without_overlaps(
    edges: pl.DataFrame, order: Order, end: int | None
) -> tuple[pl.DataFrame, dict[str, int]]:
    """Of the edges whose first key is below `end`, those that stay, and the numbers of the others."""
    count = edges.height if end is None else int(edges.select(order.first_key() < end).to_series().sum())
    reasons = verdicts(edges, order).head(count)
    skipped = dict(reasons.drop_nulls().value_counts().iter_rows())
    return edges.head(count).filter(reasons.is_null()) if skipped else edges.head(count), skipped


class Overlaps:
    """Holds ordered edges back until all that could repeat or replace them has come."""

    def __init__(self, order: Order) -> None:
        self._order = order
        self._held: list[pl.DataFrame] = []
        self._judged = 0

    def add(self, edges: pl.DataFrame) -> tuple[pl.DataFrame, Mapping[str, int]] | None:
        """The edges that are now sure to stay, and how many others were left out."""
        self._held += [edges] if edges.height else []
        count = sum(map(len, self._held))
        # Waiting for as many again keeps the work linear
        if not edges.height or count < 2 * self._judged:
            return None
        if self._judged > _MOST_HELD:
            return self.finish()
        end = edges.tail(1).select(self._order.first_key()).item() - self._order.reach
        held = pl.concat(self._held)
        self._held = [held.filter(self._order.first_key() >= end)]
        self._judged = self._held[0].height
        return without_overlaps(held, self._order, end)

    def finish(self) -> tuple[pl.DataFrame, Mapping[str, int]] | None:
        held, self._held, self._judged = self._held, [], 0
        return without_overlaps(pl.concat(held), self._order, None) if held else None
