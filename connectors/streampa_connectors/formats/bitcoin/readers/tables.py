"""Text tables with no separator inside a cell, with each cell checked."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ....base.limits import MAX_ID_BYTES
from ....base.options import ReadOptions
from ....reading.delimited import read_rows
from ....reading.files import DataFile
from ....reading.times import parse_times
from ..schemas.fields import TIME_LIMIT
from .counts import Counts


class CellKind(NamedTuple):
    """How to read a cell. `parse` gives null for one that is not `wanted`."""

    parse: pl.Expr
    wanted: str
    # Whether the cell is first read as a time, in any spelling that an edge list may use
    dated: bool = False


_CELL = pl.col("cell")
_CELLS = r'[^\s,;"]+'
# pandas writes 12 as 12.0
_NUMBER = _CELL.str.strip_suffix(".0").cast(pl.Int64, strict=False)


def _time(seconds: pl.Expr) -> pl.Expr:
    return pl.when(seconds.is_between(10**9, TIME_LIMIT)).then(seconds)


NUMBER = CellKind(_NUMBER, "a whole number")
UNIX_TIME = CellKind(_time(_NUMBER), "a Unix time in seconds")
DATE = CellKind(
    _time(_CELL.dt.epoch("s")), "a clear time (write 2009-01-12 03:30:25, or give --time-format)", dated=True
)
NAME = CellKind(
    pl.when(_CELL.str.contains("^[!-~]+$") & (_CELL.str.len_bytes() <= MAX_ID_BYTES)).then(_CELL), "an id"
)
HASH = CellKind(pl.when(_CELL.str.contains("^[0-9a-fA-F]{64}$")).then(_CELL.str.to_lowercase()), "a hash")
TEXT = CellKind(_CELL, "present")


class TableSpec(NamedTuple):
    """Where a table's cells are, and what each must be."""

    # A name, to the 0-based place and the kind of its cell
    columns: Mapping[str, tuple[int, CellKind]]
    # How many cells a row has
    width: int
    # None is any run of tabs, spaces, commas and semicolons
    separator: str | None = None
    skip_lines: int = 0
    # The file's own names for its columns, if it has any
    header: Sequence[str] = ()

    def with_amount(self, place: int) -> "TableSpec":
        """Also reads the column `amount`, as it is written."""
        return self._replace(columns={**self.columns, "amount": (place, TEXT)})


def read_table(path: Path, spec: TableSpec, options: ReadOptions, counts: Counts) -> Iterator[pl.DataFrame]:
    """The table's columns and each row's `line`. Blank rows are passed over, and bad ones counted."""
    file, text = DataFile(path, options.encoding), pl.col("text")
    width = (
        text.str.count_matches(re.escape(spec.separator)) + 1
        if spec.separator
        else text.str.count_matches(_CELLS)
    )
    for rows in read_rows(
        file, spec.separator, spec.width, {name: at for name, (at, _) in spec.columns.items()}
    ):
        rows = rows.filter(pl.col("line") > spec.skip_lines)
        cells = [_column(rows[name], kind, options) for name, (_, kind) in spec.columns.items()]
        table = rows.with_columns(*cells, width=width)
        sound = pl.all_horizontal(pl.col(*spec.columns).is_not_null(), pl.col("width") == spec.width)
        for row in table.filter(~sound).iter_rows(named=True):
            counts.bad(f"{path}, line {row['line']}", _cause(row, spec), row["text"].encode())
        yield table.filter(sound).select("line", *spec.columns)
        counts.read_to(path, file.bytes_read)


def _column(cells: pl.Series, kind: CellKind, options: ReadOptions) -> pl.Series:
    values = parse_times(cells, options) if kind.dated else cells
    return values.to_frame("cell").select(kind.parse.alias(cells.name)).to_series()


def _cause(row: Mapping[str, object], spec: TableSpec) -> str:
    if row["width"] != spec.width:
        return f"the row has {row['width']} cells, not {spec.width}"
    name, (place, kind) = next(item for item in spec.columns.items() if row[item[0]] is None)
    return f"column {place + 1} ({spec.header[place] if spec.header else name}) is not {kind.wanted}"
