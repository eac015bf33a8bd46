"""What every dump shares: ordered transactions go in, and batches of edges come out."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from ....base.options import ReadOptions
from ....base.source import Batch, no_edges
from ..linking import MOST_PAIRS, link
from .counts import Ledger

_EDGES_PER_BATCH = 2**18


class Dump(ABC):
    format: str
    description: str
    # The height and hash of the last block whose edges have all been yielded, when known
    last_block: dict[str, Any] | None = None
    _paired = False

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        self._files, self._options, self._workdir = files, options, workdir
        self._ledger: Ledger | None = None

    @property
    def progress(self) -> float | None:
        return None if self._ledger is None else self._ledger.progress

    def batches(self) -> Iterator[Batch]:
        """All edges in their final order, the same at every call. A batch never ends inside a block."""
        self.last_block = None
        if self._workdir is not None:
            self._workdir.mkdir(parents=True, exist_ok=True)
        self._ledger = ledger = Ledger(self._files, self._options, self._workdir)
        with closing(ledger), closing(self._transactions(ledger)) as frames:
            for frame in frames:
                yield from ledger.dead_letters()
                for part in _parts(frame):
                    linked = link(part, self._options, paired=self._paired)
                    ledger.skipped += linked.skipped
                    ledger.tallies += linked.tallies
                    self.last_block = _last_block(part)
                    yield ledger.batch(linked.edges)
            ledger.finish()
            yield from ledger.dead_letters()
            if ledger.skipped or ledger.tallies:
                yield ledger.batch(no_edges())

    @abstractmethod
    def _transactions(self, ledger: Ledger) -> Generator[pl.DataFrame]:
        """Frames for `link`, in order. Rows with the same `place`, a block or a time, share a frame."""


def _parts(frame: pl.DataFrame) -> list[pl.DataFrame]:
    """Cut between blocks, so that no part has many more edges than a batch should."""
    inputs, outputs = (pl.col(side).list.len().cast(pl.Int64) for side in ("inputs", "outputs"))
    most_edges = pl.min_horizontal(inputs * outputs, pl.max_horizontal(outputs, MOST_PAIRS))
    numbered = frame.with_columns(part=most_edges.cum_sum() // _EDGES_PER_BATCH)
    return numbered.with_columns(pl.col("part").first().over("place")).partition_by("part", include_key=False)


def _last_block(part: pl.DataFrame) -> dict[str, Any] | None:
    last = part.row(-1, named=True)
    known = last.get("block") is not None and last.get("height") is not None
    return {"height": last["height"], "hash": last["block"]} if known else None
