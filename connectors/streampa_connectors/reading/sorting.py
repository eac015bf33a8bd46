"""A stable sort of more rows than fit in memory."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import IO

import polars as pl

from ..base.errors import SourceError

RUN_BYTES = 128 * 2**20
BLOCK_BYTES = 2**20
MOST_RUNS = 64
_BATCH_ROWS = 2**17
_ROW = "__row"


def sort_frames(frames: Iterable[pl.DataFrame], by: Sequence[str]) -> Iterator[pl.DataFrame]:
    """Yield the rows of `frames` ordered by the columns `by`, with ties in their first order.

    What does not fit in memory goes to nameless files under TMPDIR, which vanish with the process.
    """
    with closing(Sorter(by)) as sorter:
        for frame in frames:
            sorter.add(frame)
        yield from sorter.frames()


class Sorter:
    """What `sort_frames` does, for a caller that has other work to do between frames."""

    def __init__(self, by: Sequence[str]) -> None:
        self._by = by
        self._spill = _Spill(by)
        self._held: list[pl.DataFrame] = []
        self._size = self.rows = 0

    def close(self) -> None:
        self._spill.close()

    def add(self, frame: pl.DataFrame) -> None:
        if frame.is_empty():
            return
        self._held.append(frame.with_columns(pl.int_range(self.rows, self.rows + frame.height).alias(_ROW)))
        self.rows += frame.height
        self._size += _size(frame)
        if self._size >= RUN_BYTES:
            self._spill.add_run(self._sorted_run())

    def frames(self) -> Iterator[pl.DataFrame]:
        ordered = self._sorted_run()
        if self._spill.runs:
            self._spill.add_run(ordered)
            while len(self._spill.runs) > MOST_RUNS:
                self._spill = self._spill.with_fewer_runs()
            ordered = self._spill.merge(self._spill.runs)
        for frame in ordered:
            yield from frame.drop(_ROW).iter_slices(_BATCH_ROWS)

    def _sorted_run(self) -> Iterator[pl.DataFrame]:
        if self._held:
            run = pl.concat(self._held).sort(self._by, maintain_order=True)
            self._held, self._size = [], 0
            yield run


def _size(frame: pl.DataFrame) -> int:
    # The estimate leaves out the 16-byte view of each string
    return int(frame.estimated_size()) + 16 * frame.height * (1 + frame.dtypes.count(pl.String()))


@dataclass(frozen=True)
class _Block:
    """Where some rows of a run lie in the spill file."""

    offset: int
    size: int
    first_key: tuple[object, ...]


class _Spill:
    """Sorted runs on disk, each cut into blocks."""

    def __init__(self, by: Sequence[str]) -> None:
        self.runs: list[list[_Block]] = []
        self._by = by
        self._key = [*by, _ROW]
        self._file: IO[bytes] | None = None

    def add_run(self, frames: Iterable[pl.DataFrame]) -> None:
        blocks = []
        for frame in frames:
            block_rows = max(1, frame.height * BLOCK_BYTES // max(1, _size(frame)))
            firsts = frame.select(pl.col(self._key).to_physical()).gather_every(block_rows).rows()
            for block, first in zip(frame.iter_slices(block_rows), firsts, strict=True):
                data = block.write_ipc_stream(None, compression="uncompressed").getvalue()
                nulls_first = tuple((value is not None, value) for value in first)
                blocks.append(_Block(self._append(data), len(data), nulls_first))
        if blocks:
            self.runs.append(blocks)

    def merge(self, runs: list[list[_Block]]) -> Iterator[pl.DataFrame]:
        """Load blocks in the order of their first rows: all that precedes the last one loaded is final."""
        blocks = sorted((block for run in runs for block in run), key=lambda block: block.first_key)
        group = max(len(runs), 16)
        rest: list[pl.DataFrame] = []
        for start in range(0, len(blocks), group):
            loaded = [self._load(block) for block in blocks[start : start + group]]
            pool = pl.concat(rest + loaded).sort(self._key)
            final = (pool[_ROW] == loaded[-1][_ROW][0]).arg_true()[0]
            yield pool.head(final)
            # A slice would keep the strings of every earlier block alive
            rest = [pl.read_ipc_stream(pool.slice(final).write_ipc_stream(None).getvalue())]
        yield from rest

    def with_fewer_runs(self) -> "_Spill":
        merged = _Spill(self._by)
        for start in range(0, len(self.runs), MOST_RUNS):
            merged.add_run(self.merge(self.runs[start : start + MOST_RUNS]))
        self.close()
        return merged

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _append(self, data: bytes) -> int:
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            offset = self._file.seek(0, io.SEEK_END)
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise SourceError(
                f"Cannot sort the input in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        return offset

    def _load(self, block: _Block) -> pl.DataFrame:
        assert self._file is not None
        self._file.seek(block.offset)
        return pl.read_ipc_stream(self._file.read(block.size))
