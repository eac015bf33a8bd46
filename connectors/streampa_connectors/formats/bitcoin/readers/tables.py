"""Text tables with no separator inside a cell, read in pieces and checked."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ....base.errors import InputError
from ....base.limits import MAX_ID_BYTES, MAX_RECORD_BYTES, TOO_LARGE
from ....base.options import ReadOptions
from ....reading.times import parse_times
from ..schemas.fields import TIME_LIMIT
from .counts import Ledger
from .text import open_text

_CHUNK = 2**23
_PADDING = ' "\xa0\ufeff\x1a'


class Kind(NamedTuple):
    """How to read a cell. `parse` gives null for one that is not `wanted`."""

    parse: pl.Expr
    wanted: str
    # Whether the cell is first read as a time, in any spelling that an edge list may use
    dated: bool = False


_CELL = pl.col("cell")
# pandas writes 12 as 12.0
_NUMBER = _CELL.str.strip_suffix(".0").cast(pl.Int64, strict=False)


def _time(seconds: pl.Expr) -> pl.Expr:
    return pl.when(seconds.is_between(10**9, TIME_LIMIT)).then(seconds)


NUMBER = Kind(_NUMBER, "a whole number")
UNIX_TIME = Kind(_time(_NUMBER), "a Unix time in seconds")
DATE = Kind(
    _time(_CELL.dt.epoch("s")), "a clear time (write 2009-01-12 03:30:25, or give --time-format)", dated=True
)
NAME = Kind(
    pl.when(_CELL.str.contains("^[!-~]+$") & (_CELL.str.len_bytes() <= MAX_ID_BYTES)).then(_CELL), "an id"
)
HASH = Kind(pl.when(_CELL.str.contains("^[0-9a-fA-F]{64}$")).then(_CELL.str.to_lowercase()), "a hash")
TEXT = Kind(_CELL, "present")


class Layout(NamedTuple):
    # A name, to the 0-based place and the kind of its cell
    columns: Mapping[str, tuple[int, Kind]]
    # None is any run of tabs, spaces, commas and semicolons
    separator: str | None = None
    skip_lines: int = 0
    # How many cells a row has, if that is known
    width: int | None = None
    # The file's own names for its columns, if it has any
    header: Sequence[str] = ()


def read_table(path: Path, layout: Layout, options: ReadOptions, ledger: Ledger) -> Iterator[pl.DataFrame]:
    """The layout's columns and each row's `line`. Blank rows are passed over; bad ones go to the ledger."""
    line = 1
    with open_text(path, options) as (stream, offset):
        while text := stream.read(_CHUNK):
            rest = stream.readline(MAX_RECORD_BYTES)
            if len(rest) == MAX_RECORD_BYTES:
                raise InputError(
                    f"{path}, after line {line}: {TOO_LARGE}. Check that this is the right file."
                )
            lines = pl.Series("text", [(text + rest).removesuffix("\n")]).str.split("\n").explode()
            rows = lines.to_frame().with_columns(line=pl.int_range(line, line + len(lines)))
            line += len(lines)
            filled = pl.col("text").str.strip_chars(_PADDING + "\t,;|") != ""
            rows = rows.filter(filled, pl.col("line") > layout.skip_lines)
            yield _parse(rows, path, layout, options, ledger)
            ledger.read_to(path, offset())


def _column(cells: pl.Series, kind: Kind, options: ReadOptions) -> pl.Series:
    cells = cells.str.strip_chars(_PADDING)
    if kind.dated:
        cells = parse_times(cells, options)
    return cells.to_frame("cell").select(kind.parse).to_series()


def _parse(
    rows: pl.DataFrame, path: Path, layout: Layout, options: ReadOptions, ledger: Ledger
) -> pl.DataFrame:
    text = pl.col("text")
    if layout.separator is None:
        tabbed = text.str.strip_chars(_PADDING + "\t,;")
        if rows["text"].str.contains('[ ,;"]|\t\t').any():
            tabbed = tabbed.str.replace_all('[\t ,;"]+', "\t")
        cells = rows.select(tabbed.str.split("\t")).to_series()
    else:
        cells = rows["text"].str.split(layout.separator)
    table = rows.with_columns(width=cells.list.len()).with_columns(
        _column(cells.list.get(place, null_on_oob=True), kind, options).alias(name)
        for name, (place, kind) in layout.columns.items()
    )
    sound = pl.all_horizontal(pl.col(name).is_not_null() for name in layout.columns)
    if layout.width is not None:
        sound &= pl.col("width") == layout.width
    for row in table.filter(~sound).iter_rows(named=True):
        wrong = (
            f"column {place + 1} ({layout.header[place] if layout.header else name}) is not {kind.wanted}"
            for name, (place, kind) in layout.columns.items()
            if row[name] is None
        )
        cause = next(wrong, "")
        if layout.width not in (None, row["width"]):
            cause = f"the row has {row['width']} cells, not {layout.width}"
        ledger.bad(f"{path}, line {row['line']}", cause, row["text"].encode())
    return table.filter(sound).drop("text", "width")
