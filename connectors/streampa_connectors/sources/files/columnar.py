"""Flat records in typed columns. Only the columns that play a role are read."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

import polars as pl

from ...base.errors import InputError
from ...base.options import EDGE_ROLES, ReadOptions
from ...formats.decoding.choosing import choose_header
from ...formats.decoding.headers import CARRIED, Header
from ...formats.decoding.lines import Piece
from ...formats.decoding.names import are_given_by_tools, named_end
from ...formats.decoding.profiles import SAMPLE_ROWS, Sample
from ...formats.decoding.roles import given_roles
from ...formats.decoding.rows import decode_rows, id_roles
from ...formats.decoding.time_columns import TIME_PARTS, times_of, written_times
from ...reading.columnar import as_text, first_cells, reporting_damage, scan_parquet, unnested
from ...reading.files import DataFile
from ...reading.ids import Traits
from .inputs import FileInput, Input

_PIECE_ROWS = 2**17
_MOST_SAMPLED = 100
# Fewer rows are cleaned sooner than compiled code is loaded to see that they need not be.
_LEAST_LOOKED_OVER = 2**14


class ColumnarInput(Input):
    """The records of a lazy frame of `height` rows."""

    header: Header
    height: int
    _scan: pl.LazyFrame
    _traits = Traits()

    def place(self, row: int) -> str:
        return f"{self.name}, row {row + 1}"

    def pieces(self, rows: range | None = None) -> Iterator[Piece]:
        first = rows.start if rows else 0
        for fields in self.fields(rows):
            self.share_read = (first + fields.height) / max(1, self.height)
            yield self._piece(fields, first)
            first += fields.height

    def fields(self, rows: range | None = None) -> Iterator[pl.DataFrame]:
        return self._collected(self._used().slice(rows.start, len(rows)) if rows else self._used())

    def times(self) -> Iterator[pl.Series]:
        if self.header.timeless or "time" not in self.header.roles:
            yield from super().times()
            return
        roles, options, done = self.header.roles.keys() & {"time", *TIME_PARTS}, self.options, 0
        for fields in self._collected(self._used().select(sorted(roles))):
            done += fields.height
            self.share_read = done / self.height
            yield times_of(written_times(fields, options.time_format), self.header.offset, options)

    def _collected(self, used: pl.LazyFrame) -> Iterator[pl.DataFrame]:
        with self._reporting_damage():
            for frame in used.collect_batches(chunk_size=_PIECE_ROWS):
                yield pl.DataFrame([_as_written(column) for column in frame.get_columns()])

    def probes(self) -> Iterator[Piece]:
        for start in range(0, self.height, max(_PIECE_ROWS, self.height // 4)):
            yield from self.pieces(rows=range(start, start + 1000))

    def _reporting_damage(self) -> AbstractContextManager[None]:
        return reporting_damage(self.name)

    def _choose_header(self, options: ReadOptions, rows: int = SAMPLE_ROWS) -> Header:
        """It may raise a ValueError. A field that cannot be read as text plays no lesser role."""
        names = self._scan.collect_schema().names()
        given = given_roles(names, options).values()
        looked_at = [
            at for at, name in enumerate(names) if at < _MOST_SAMPLED or at in given or named_end(name)
        ]
        cells = first_cells(self._scan, looked_at, rows)
        is_named = not are_given_by_tools(names)
        header = choose_header(names, Sample(min(self.height, rows), cells), options, is_named)
        unread = (role for role, at in header.roles.items() if at in looked_at and at not in cells)
        return header.without(set(unread) - {*EDGE_ROLES, *options.columns})

    def _used(self) -> pl.LazyFrame:
        used = self._scan.select(pl.nth(index).alias(role) for role, index in self.header.roles.items())
        with self._reporting_damage():
            schema = used.collect_schema()
        for role, dtype in schema.items():
            if dtype.is_nested() or (role in EDGE_ROLES and dtype in (pl.Boolean, pl.Duration, pl.Time)):
                name = self.header.name_of(role)
                raise InputError(
                    f"{self.name}: the {role} {name!r} is a {dtype}. Give --columns {role}=NAME."
                )
        return used

    def _traits_of(self, fields: pl.DataFrame) -> Traits:
        if fields.height < _LEAST_LOOKED_OVER:
            return self._traits
        from ...reading.plain_ids import traits_of

        ids = (fields[role] for role in id_roles(self.options) if role in fields.columns)
        return traits_of(ids) or self._traits

    def _piece(self, fields: pl.DataFrame, first: int) -> Piece:
        def record(row: int) -> bytes:
            return fields.slice(row, 1).select(pl.all().to_physical()).write_ndjson().strip().encode()

        decoded = decode_rows(
            fields, self.header, self.options, self._traits_of(fields), (), self.block_times
        )
        return Piece(decoded, record, lambda row: self.place(first + row))


class ParquetInput(ColumnarInput, FileInput):
    """A Parquet file that is not compressed as a whole."""

    container = "Parquet"

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions) -> None:
        super().__init__(file, head, options)
        with reporting_damage(self.name):
            self._scan = unnested(scan_parquet(file.path))
            self.height = self._scan.select(pl.len()).collect().item()
        try:
            self.header = self._choose_header(options)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}.") from None


def _as_written(column: pl.Series) -> pl.Series:
    """Times and places are read as they are, and all else as text."""
    if column.name in CARRIED and column.dtype.is_float():
        return column.cast(pl.String)
    is_exact = column.dtype.is_temporal() or column.dtype.is_integer()
    is_kept = is_exact or (column.name == "time" and column.dtype.is_float())
    return column if is_kept and column.name in ("time", "block", "index") else as_text(column)
