"""A caller's table of any library, as a polars frame."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from ..base.errors import InputError


def as_frame(table: Any) -> pl.LazyFrame:
    """From polars, pandas, Arrow or DuckDB, or from a dict of columns. A lazy frame stays lazy."""
    try:
        if isinstance(table, pl.DataFrame | pl.LazyFrame):
            return table.lazy()
        if hasattr(table, "iloc"):
            return _from_pandas(table).lazy()
        if hasattr(table, "items"):
            return _from_columns(dict(table.items())).lazy()
        if hasattr(table, "__arrow_c_stream__") or hasattr(table, "__arrow_c_array__"):
            return pl.DataFrame(table).lazy()
        if getattr(getattr(table, "dtype", None), "names", None):  # NumPy's records
            return _from_columns({name: table[name] for name in table.dtype.names}).lazy()
    except (pl.exceptions.PolarsError, TypeError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(f"The table cannot be read ({cause}). Give columns of one length.") from None
    raise InputError("Give a frame, or a dict of columns named sender, receiver and time.")


def _from_pandas(table: Any) -> pl.DataFrame:
    """Its index makes further columns, unless it only numbers the rows."""
    table = table.to_frame("value" if table.name is None else table.name) if table.ndim == 1 else table
    # A lone column, such as labels, is of its index
    is_series = len(table.columns) == 1 and table.index.nlevels == 1
    columns = list(table.items())
    for level, name in enumerate(table.index.names):
        values = table.index.get_level_values(level)
        is_time = values.dtype.kind == "M" or str(values.dtype).startswith("period")
        if name is not None or is_time or is_series:
            name = name if name is not None else "time" if is_time else "index"
            # Names go before the index, and positions count the columns alone
            if name not in table.columns or is_series:
                columns.insert(0 if is_series else len(columns), (name, values.to_series()))
    named: dict[str, Any] = {}
    for name, column in columns:
        name = ".".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        while name in named:
            name += " "  # Which leaves its plain name as it is
        named[name] = column
    return _from_columns(named)


def _from_columns(columns: Mapping[Any, Any]) -> pl.DataFrame:
    return pl.DataFrame([_series(column).alias(str(name)) for name, column in columns.items()])


def _series(column: Any) -> pl.Series:
    """Through NumPy or lists, so that pandas needs no pyarrow."""
    if isinstance(column, pl.Series):
        return column
    if hasattr(column, "notna"):
        if str(column.dtype).startswith("period"):
            column = column.dt.start_time
        if zone := getattr(column.dtype, "tz", None):
            naive = _series(column.dt.tz_convert("UTC").dt.tz_localize(None))
            return naive.dt.replace_time_zone("UTC") if zone else naive
        if hasattr(column.dtype, "newbyteorder") and column.dtype.kind in "iufbM":
            column = column.to_numpy()
        else:  # pandas has several spellings of a missing value.
            column = column.astype(object).where(column.notna(), None).tolist()
    if (kind := getattr(getattr(column, "dtype", None), "kind", None)) and kind in "iufbM":
        is_coarse = kind == "M" and not str(column.dtype).endswith(("ms]", "us]", "ns]"))
        return pl.Series(column.astype("M8[ms]") if is_coarse else column)
    if hasattr(column, "__arrow_c_stream__") or hasattr(column, "__arrow_c_array__"):
        return pl.Series(column)
    return _from_values(column.tolist() if kind else list(column))


def _from_values(values: list[Any]) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str}:
        return pl.Series(values, dtype=pl.String)
    if kinds in ({int}, {float}, {bool}, {bytes}, {date}):
        series = pl.Series(values, strict=False)
        if series.null_count() == values.count(None) and series.dtype != pl.Object:
            return series
    if kinds == {dict}:
        names = dict.fromkeys(name for value in values for name in value or ())
        fields = {name: [(value or {}).get(name) for value in values] for name in names}
        return _from_columns(fields).to_struct() if fields else pl.Series(dtype=pl.String).clear(len(values))
    return pl.Series(map(_text, values), dtype=pl.String)


def _text(value: Any) -> str | None:
    """A value among others of other types, as CSV would hold it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value)) if abs(value) < 2**53 else f"{value:.16e}"
    if isinstance(value, bytes):
        return "0x" + value.hex()
    if hasattr(value, "tolist") and getattr(value, "shape", None):
        value = value.tolist()
    text = str(list(value) if isinstance(value, set | tuple) else value)
    return None if not isinstance(value, str) and text in ("None", "nan", "NaT", "<NA>") else text
