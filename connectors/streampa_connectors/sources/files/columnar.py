"""Parquet files of flat records. Only the columns that play a role are read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.columns import Layout, find_layout
from ...formats.decoding.lines import Piece
from ...formats.decoding.rows import decode_rows
from ...reading.ids import Traits
from ...reading.times import exact_text
from .inputs import Input

_PIECE_ROWS = 2**17


class ParquetInput(Input):
    container = "Parquet"
    layout: Layout

    def __init__(self, path: Path, name: str, head: bytes, options: ReadOptions) -> None:
        super().__init__(path, name, head, options)
        with self._reading():
            # An absolute path cannot be taken for a URL or for a home folder
            self._scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
            self._schema = self._scan.collect_schema()
            self._height = self._scan.select(pl.len()).collect().item()
        try:
            self.layout = find_layout(self._schema.names(), options)
        except ValueError as error:
            raise InputError(f"{name}: {error}.") from None

    def pieces(self) -> Iterator[Piece]:
        first = 1
        for fields in self.fields():
            self.bytes_read = self.size * (first - 1 + fields.height) // max(1, self._height)
            yield self._piece(fields, first)
            first += fields.height

    def fields(self) -> Iterator[pl.DataFrame]:
        with self._reading():
            for frame in self._used().collect_batches(chunk_size=_PIECE_ROWS):
                yield _as_written(frame)

    def probes(self) -> Iterator[Piece]:
        with self._reading():
            for start in range(0, self._height, max(_PIECE_ROWS, self._height // 4)):
                yield self._piece(_as_written(self._used().slice(start, 1000).collect()), start + 1)

    def _used(self) -> pl.LazyFrame:
        for role, index in self.layout.roles.items():
            dtype = self._schema.dtypes()[index]
            if dtype.is_nested() or dtype in (pl.Boolean, pl.Duration, pl.Time):
                name = self.layout.names[index]
                raise InputError(f"{self.name}: the {role} {name!r} is a {dtype}. Give --columns.")
        return self._scan.select(pl.nth(index).alias(role) for role, index in self.layout.roles.items())

    def _piece(self, fields: pl.DataFrame, first: int) -> Piece:
        decoded = decode_rows(fields, self.layout, self.options, Traits(), (), self.block_times)
        return Piece(decoded, _RowsAsJson(fields), lambda row: f"{self.name}, row {first + row}")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            cause = str(error).partition("\n")[0][:120]
            raise InputError(
                f"{self.name}: the Parquet data is damaged or cut short ({cause}). "
                "Fetch or copy the file again."
            ) from None


def _as_written(frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([_text(column) for column in frame.get_columns()])


def _text(column: pl.Series) -> pl.Series:
    """A column as the text that CSV would hold, except for times and places, which are read as they are."""
    dtype = column.dtype
    if column.name in ("time", "block", "index") and (dtype.is_temporal() or dtype.is_integer()):
        return column
    if dtype == pl.Binary:
        # Whether bytes are text must not depend on their neighbours, and twenty raw bytes hardly ever are
        digits = column.bin.encode("hex")
        is_text = digits.str.contains("^(?:[2-7][0-9a-f])*$").fill_null(False)
        text = pl.select(pl.when(is_text).then(column)).to_series().cast(pl.String)
        return text.fill_null("0x" + digits).alias(column.name)
    if dtype.is_float() and column.name != "time":
        # A float past its whole digits gets an exponent, which marks the id as ruined
        exact = column.abs() < (2**24 if dtype == pl.Float32 else 2**53)
        texts = exact_text(column.fill_nan(None))
        lossy = (~exact & column.is_not_nan()).arg_true()
        return texts.scatter(lossy, [f"{value:e}" for value in column.gather(lossy)]) if len(lossy) else texts
    return exact_text(column) if dtype.is_float() else column.cast(pl.String)


class _RowsAsJson(Sequence[bytes]):
    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __getitem__(self, index: Any) -> Any:
        return self._frame.slice(index, 1).select(pl.all().to_physical()).write_ndjson().strip().encode()

    def __len__(self) -> int:
        return self._frame.height
