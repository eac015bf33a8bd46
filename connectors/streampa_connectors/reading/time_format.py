"""What a file's times, taken together, show about their format, where no single one does."""

from collections.abc import Iterable

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from .time_text import ASK_DAY_ORDER, DAY_FIRST, MONTH_FIRST, SPREADSHEET

_NUMERIC_DATE = r"^\s*([0-9]{1,2})[/-]([0-9]{1,2})(?:[/-][0-9]{4}|/[0-9]{2})(?:[^0-9]|$)"
_COMPACT_DAY = "(?:199[0-9]|20[0-9]{2})(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"


class AmbiguousDatesError(InputError):
    """No date shows whether the day or the month comes first."""


def settle_time_format(columns: Iterable[pl.Series], name: str, options: ReadOptions) -> str | None:
    """The value for --time-format, if one is needed. It reads no more of `columns` than it must."""
    if options.time_format or options.time_unit:
        return options.time_format
    example = None
    for column in columns:
        if column.dtype.is_temporal():
            return None
        texts = column.drop_nulls().cast(pl.String)
        if texts.is_empty():
            continue
        if example is None and not texts.head(1000).str.contains(_NUMERIC_DATE).any():
            return _format_of_numbers(texts.head(1000).str.strip_chars(), name)
        first, second = texts.str.extract_groups(_NUMERIC_DATE).struct.unnest().cast(pl.Int8).get_columns()
        if (first > 12).any() or (second > 12).any():
            return DAY_FIRST if (first > 12).sum() >= (second > 12).sum() else MONTH_FIRST
        if example is None and (first != second).any():
            example = texts.filter(first != second)[0]
    if example is None:
        return None
    raise AmbiguousDatesError(
        f"{name}: no date shows whether the day or the month is first, as in {example!r}. {ASK_DAY_ORDER}."
    )


def _format_of_numbers(texts: pl.Series, name: str) -> str | None:
    def nearly_all(pattern: str) -> bool:
        return bool(texts.str.contains(f"^{pattern}$").sum() > 0.9 * len(texts))

    if nearly_all(_COMPACT_DAY):
        return "%Y%m%d"
    if nearly_all(f"{_COMPACT_DAY}[0-2][0-9][0-5][0-9]"):
        return "%Y%m%d%H%M"
    # The day numbers of 1998 to 2036
    if nearly_all("(?:3[6-9]|4[0-9])[0-9]{3}(?:[.,][0-9]+)?"):
        raise InputError(
            f"{name}: times such as {texts[0]} may be a spreadsheet's day numbers. "
            f"Give --time-format {SPREADSHEET} if they are, or --time-unit s if they are seconds."
        )
    return None
