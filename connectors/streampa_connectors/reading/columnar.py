"""Typed columns, from Parquet or from a caller's frame, and the text that CSV would hold for them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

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


def as_frame(table: Any) -> pl.DataFrame:
    """A polars frame from one, from a pandas frame or from a dict of columns."""
    if isinstance(table, pl.DataFrame):
        return table
    if not hasattr(table, "items"):
        raise InputError("Give a frame, or a dict of columns named sender, receiver and time.")
    # Through lists, a pandas frame needs no pyarrow.
    return pl.DataFrame({str(name): _values(column) for name, column in table.items()}, strict=False)


def _values(column: Any) -> list[Any]:
    if hasattr(column, "notna"):  # pandas has several spellings of a missing value.
        column = column.astype(object).where(column.notna(), None)
    return list(column)


def as_text(column: pl.Series) -> pl.Series:
    """A column of ids or marks as the text that CSV would hold."""
    dtype = column.dtype
    if dtype == pl.Binary:
        # Whether bytes are text must not depend on their neighbours, and twenty raw bytes hardly ever are
        digits = column.bin.encode("hex")
        is_text = digits.str.contains("^(?:[2-7][0-9a-f])*$").fill_null(False)
        text = pl.select(pl.when(is_text).then(column)).to_series().cast(pl.String)
        return text.fill_null("0x" + digits).alias(column.name)
    if not dtype.is_float():
        return column.cast(pl.String)
    # A float past its whole digits gets an exponent, which marks the id as ruined
    exact = column.abs() < (2**24 if dtype == pl.Float32 else 2**53)
    texts = exact_text(column.fill_nan(None))
    lossy = (~exact & column.is_not_nan()).arg_true()
    return texts.scatter(lossy, [f"{value:e}" for value in column.gather(lossy)]) if len(lossy) else texts
