"""The times of blocks, for exports that give only a block's number."""

from collections.abc import Iterable

import polars as pl

# How the name of a table of blocks begins, and its columns as an edge's: ethereum-etl's, then cryo's
BLOCKS_NAME = "blocks"
BLOCKS_COLUMNS = [
    {"sender": number, "receiver": number, "time": "timestamp"} for number in ("number", "block_number")
]


class BlockTimes:
    """Looks up the time of a block by its number."""

    def __init__(self, frames: Iterable[pl.DataFrame]) -> None:
        """Each frame has a block's number as `block` and its parsed `time`."""
        self._blocks = pl.concat(frames).drop_nulls().sort("block").rechunk()

    def of(self, blocks: pl.Series) -> pl.Series:
        """The time of each block, null where it is unknown."""
        if self._blocks.is_empty():
            return self._blocks["time"].extend_constant(None, len(blocks))
        places = self._blocks["block"].search_sorted(blocks.fill_null(0))
        found = self._blocks[places.clip(upper_bound=self._blocks.height - 1)]
        return found.select(pl.when(pl.col("block") == blocks).then("time")).to_series()
