"""What every dump shares: ordered transactions go in, and batches of edges come out."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from ....base.options import ReadOptions
from ....base.source import Batch, no_edges
from ....reading.time_range import AFTER_UNTIL
from ..linking import link, most_edges, to_frame
from .counts import Counts

_EDGES_PER_BATCH = 2**18

_log = logging.getLogger(__name__)


class TransactionDump(ABC):
    """Links the transactions that a subclass reads and orders."""

    format: str
    description: str
    # The height and hash of the last block whose edges have all been yielded, when known
    last_block: dict[str, Any] | None = None
    _paired = False
    # Whether frames are to have `equal_outputs`, where that costs extra
    _amounts = False
    _has_passed_until = False

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        self.files, self._options, self._workdir = files, options, workdir
        self._counts: Counts | None = None

    @property
    def progress(self) -> float | None:
        return None if self._counts is None else self._counts.progress

    def go_on_after(self, block: dict[str, Any] | None) -> bool:
        return False

    def batches(self) -> Iterator[Batch]:
        """All edges in their final order, the same at every call. A batch never ends inside a block."""
        counts = self._begin(amounts=False)
        with closing(counts), closing(self._transactions(counts)) as frames:
            for frame in frames:
                yield from counts.dead_letters()
                if frame.is_empty():  # The caller may want to stop
                    yield counts.batch(no_edges())
                    continue
                for part in _parts(frame):
                    linked = link(part, self._options, paired=self._paired)
                    counts.skipped += linked.skipped
                    counts.tallies += linked.tallies
                    self._note_last_block(part, linked.outcomes["skipped"].ne_missing(AFTER_UNTIL))
                    yield counts.batch(linked.edges)
            counts.finish()
            yield from counts.dead_letters()
            if counts.skipped or counts.tallies:
                yield counts.batch(no_edges())

    def transactions(self) -> Iterator[tuple[pl.DataFrame, Batch]]:
        counts = self._begin(amounts=True)
        with closing(counts), closing(self._transactions(counts)) as frames:
            for frame in chain(frames, [to_frame([])]):
                yield from ((frame.clear(), letters) for letters in counts.dead_letters())
                yield frame, counts.batch(no_edges())

    def _note_last_block(self, part: pl.DataFrame, is_used: pl.Series) -> None:
        """A later run goes on with the blocks that --until left out, but only after the last that it kept."""
        if is_used.any():
            kept = is_used.arg_true()[-1] + 1
            self.last_block = _last_block(part.head(kept))
            if self._workdir and self.last_block and (self._has_passed_until or not is_used.head(kept).all()):
                _log.warning(
                    "--until leaves out a block before block %s, whose time runs backwards. A run that goes "
                    "on from this state will not count it; to avoid that, start again with another --until.",
                    f"{self.last_block['height']:,}",
                )
        self._has_passed_until = not is_used[-1]

    def _lacks_amounts(self, path: Path) -> None:
        _log.warning("%s has no amounts, so CoinJoins cannot be told, and their inputs are joined.", path)

    def _begin(self, amounts: bool) -> Counts:
        self.last_block, self._amounts, self._has_passed_until = None, amounts, False
        if self._workdir is not None:
            self._workdir.mkdir(parents=True, exist_ok=True)
        self._counts = Counts(self.files, self._options, self._workdir)
        return self._counts

    @abstractmethod
    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        """Frames for `link`, in order. Rows with the same `place`, a block or a time, share a frame."""


def _parts(frame: pl.DataFrame) -> list[pl.DataFrame]:
    """Cut between blocks, so that no part has many more edges than a batch should."""
    numbered = frame.with_columns(part=most_edges("pairs").cum_sum() // _EDGES_PER_BATCH)
    return numbered.with_columns(pl.col("part").first().over("place")).partition_by("part", include_key=False)


def _last_block(part: pl.DataFrame) -> dict[str, Any] | None:
    last = part.row(-1, named=True)
    known = last.get("block") is not None and last.get("height") is not None
    return {"height": last["height"], "hash": last["block"]} if known else None
