"""What a file's times, taken together, show about their format, where no single one does."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from .time_text import ASK_DAY_ORDER, DAY_FIRST, MONTH_FIRST, SPREADSHEET

_NUMERIC_DATE = r"^\s*([0-9]{1,2})[/-]([0-9]{1,2})(?:[/-][0-9]{4}|/[0-9]{2})(?:[^0-9]|$)"
_YEAR, _MONTH, _DAY = "(?:1[89]|20)[0-9]{2}", "(?:0[1-9]|1[0-2])", "(?:0[1-9]|[12][0-9]|3[01])"
_RECENT_DAY = f"(?:199[0-9]|20[0-9]{{2}}){_MONTH}{_DAY}"
_CALENDAR = {
    "%Y": re.compile(_YEAR),
    "%Y%m": re.compile(_YEAR + _MONTH),
    "%Y%m%d": re.compile(_YEAR + _MONTH + _DAY),
    "%Y%m%d%H": re.compile(f"{_RECENT_DAY}(?:[01][0-9]|2[0-3])"),
    "%Y%m%d%H%M": re.compile(f"{_RECENT_DAY}[0-2][0-9][0-5][0-9]"),
}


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
        # Dates may be spelt in another way further down, as where a spreadsheet has rewritten some
        looked_at = texts if "-" in texts[0] else texts.head(1000)
        if example is None and not looked_at.str.contains(_NUMERIC_DATE).any():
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


def calendar_format(texts: Sequence[str]) -> str | None:
    """The format of numbers that spell years, months or days, and would else be taken for seconds."""
    texts = [text.removesuffix(".0") for text in texts]
    for time_format, pattern in _CALENDAR.items():
        if any(map(pattern.fullmatch, texts[:10])):
            # A few numbers that count seconds could each be a year
            least = 0.9 if len(time_format) > len("%Y%m") else 0.98
            if sum(pattern.fullmatch(text) is not None for text in texts) > least * len(texts):
                return time_format
    return None


def _format_of_numbers(texts: pl.Series, name: str) -> str | None:
    def nearly_all(pattern: str) -> bool:
        return bool(texts.str.contains(f"^{pattern}$").sum() > 0.9 * len(texts))

    if found := calendar_format(texts.to_list()):
        return found
    if nearly_all(f"[0-9]{{2}}{_MONTH}{_DAY}") and texts.n_unique() >= 10:
        raise InputError(
            f"{name}: times such as {texts[0]} may be a year, a month and a day. "
            "Give --time-format %y%m%d if they are, or --time-unit s if they are seconds."
        )
    # The day numbers of 1998 to 2036
    if nearly_all("(?:3[6-9]|4[0-9])[0-9]{3}(?:[.,][0-9]+)?"):
        raise InputError(
            f"{name}: times such as {texts[0]} may be a spreadsheet's day numbers. "
            f"Give --time-format {SPREADSHEET} if they are, or --time-unit s if they are seconds."
        )
    return None
