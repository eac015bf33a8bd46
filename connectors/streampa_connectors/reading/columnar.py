"""Typed columns, from Parquet or from a caller's frame, and the text that CSV would hold for them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl
from polars.datatypes import DataTypeClass

from ..base.errors import InputError
from .times import exact_text


def scan_parquet(path: Path) -> pl.LazyFrame:
    """Use it, and what comes of it, under `reporting_damage`."""
    # An absolute path cannot be taken for a URL or for a home folder
    return pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turns a failure to read Parquet into an InputError."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(
            f"{name}: the Parquet data is damaged or cut short ({cause}). Fetch or copy the file again."
        ) from None


def unnested(table: pl.LazyFrame) -> pl.LazyFrame:
    """With the fields of structs as columns such as `from.hash`."""

    def leaves(
        value: pl.Expr, name: str, dtype: pl.DataType | DataTypeClass
    ) -> Iterator[tuple[str, pl.Expr]]:
        if not isinstance(dtype, pl.Struct):
            yield name, value
            return
        for at, field in enumerate(dtype.fields):
            yield from leaves(value.struct[at], f"{name}.{field.name}", field.dtype)

    schema = table.collect_schema()
    if not any(isinstance(dtype, pl.Struct) for dtype in schema.dtypes()):
        return table
    found = (each for at, column in enumerate(schema.items()) for each in leaves(pl.nth(at), *column))
    return table.select(value.alias(name) for name, value in dict(found).items())


def first_cells(table: pl.LazyFrame, places: Sequence[int], rows: int) -> dict[int, list[str]]:
    """The text of the first cells of the columns at `places`, but for those that have no such text."""
    dtypes = table.collect_schema().dtypes()
    places = [at for at in places if not (dtypes[at].is_nested() or dtypes[at] in (pl.Object, pl.Duration))]
    try:
        head = table.select(pl.nth(at) for at in places).head(rows).collect()
        texts = (as_text(column).str.strip_chars().fill_null("").to_list() for column in head)
        return dict(zip(places, texts, strict=True))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        alone = (first_cells(table, [at], rows) for at in places if len(places) > 1)
        return {at: cells for found in alone for at, cells in found.items()}


def as_text(column: pl.Series) -> pl.Series:
    """A column of ids or marks as the text that CSV would hold."""
    dtype = column.dtype
    if dtype == pl.Binary:
        # Whether bytes are text must not depend on their neighbours, and twenty raw bytes hardly ever are
        digits = column.bin.encode("hex")
        is_text = digits.str.contains("^(?:[2-7][0-9a-f])*$").fill_null(False)
        text = pl.select(pl.when(is_text).then(column)).to_series().cast(pl.String)
        return text.fill_null("0x" + digits).alias(column.name)
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        column = column.dt.convert_time_zone("UTC")
    if not dtype.is_float():
        return column.cast(pl.String)
    # A float past its whole digits gets an exponent, which marks the id as ruined
    exact = column.abs() < (2**24 if dtype == pl.Float32 else 2**53)
    texts = exact_text(column.fill_nan(None))
    lossy = (~exact & column.is_not_nan()).arg_true()
    return texts.scatter(lossy, [f"{value:e}" for value in column.gather(lossy)]) if len(lossy) else texts
