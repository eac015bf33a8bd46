"""Columns of times. Common spellings are parsed in bulk, with the same result as `parse_time` gives."""

import re
from collections.abc import Callable
from functools import lru_cache

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from ..base.source import TIME
from .time_text import DAY_FIRST, LATEST, MONTH_FIRST, NANOSECONDS, SPREADSHEET, UNIT_RANGES, parse_time

_YEAR, _PART, _SIXTY = "(?:19|2[01])[0-9]{2}", "[0-9]{1,2}", "[0-5][0-9]"
_DECIMAL = r"[0-9]{1,13}\.[0-9]{1,9}"
_TEXT = pl.col("text")
_SPLIT = pl.when(_TEXT.str.contains(f"^{_DECIMAL}$")).then(_TEXT).str.split_exact(".", 1).struct
_DECIMAL_PARTS = (_SPLIT[0].cast(pl.Int64), _SPLIT[1].str.pad_end(9, "0").cast(pl.Int64))
_CLOCKS = {
    f"[0-9]{{2}}:{_SIXTY}:{_SIXTY}": "%H:%M:%S",
    **{rf"[0-9]{{2}}:{_SIXTY}:{_SIXTY}\.[0-9]{{{n}}}": f"%H:%M:%S%.{n}f" for n in (3, 6, 9)},
    rf"{_PART}:{_SIXTY}:{_SIXTY}(?:\.[0-9]{{1,9}})?": "%H:%M:%S%.f",
    f"{_PART}:{_SIXTY}": "%H:%M",
    f"(?:0?[1-9]|1[0-2]):{_SIXTY}:{_SIXTY} [AP]M": "%I:%M:%S %p",
}
_ZONES = {"": "", "Z": "Z", " UTC": " UTC", r"\+00:00": "+00:00", f"[+-][01][0-9](?::?{_SIXTY})?": "%#z"}
_DATE_AND_REST = re.compile(r"([0-9]+)([-/.])[0-9]+\2[0-9]+(?:([ T])(.*))?")
_ONES = str.maketrans("23456789", "1" * 8)
_SPREADSHEET_EPOCH_DAYS = 25569
_MOST_SPELLINGS = 8
# polars takes only whole dates and whole clocks: what completes the text, and what completes the format
_UNFINISHED = {"%Y": ("-01-01", "-%m-%d"), "%Y%m": ("01", "%d"), "%Y%m%d%H": ("00", "%M"), "%Y%m%d": ("", "")}

# Gives nanoseconds, and null for each text that is not in its spelling
_BulkParser = Callable[[pl.Series], pl.Series]


def parse_times(values: pl.Series, options: ReadOptions) -> pl.Series:
    """The times of a column of any type, null where a value is not one."""
    return _nanoseconds(values, options).cast(TIME).alias("time")


def time_problem(value: object, options: ReadOptions) -> str:
    """Why `parse_times` made a null of this value."""
    text = "" if value is None else str(value).strip()
    if not text:
        return "the time is missing"
    why = f"does not fit --time-format {options.time_format}"
    if options.time_format in (None, DAY_FIRST, MONTH_FIRST):
        try:
            parse_time(text, options.time_unit, options.time_format)
        except ValueError as error:
            why = str(error)
    return f"the time {text[:50]!r} {why}"


def _nanoseconds(values: pl.Series, options: ReadOptions) -> pl.Series:
    dtype = values.dtype
    if isinstance(dtype, pl.Datetime):
        return _scaled(values.to_physical(), dtype.time_unit)
    if dtype == pl.Null:
        return values.cast(pl.Int64)
    if dtype == pl.Date:
        return _scaled(values.to_physical().cast(pl.Int64) * 86400, "s")
    if options.time_format not in (None, DAY_FIRST, MONTH_FIRST):
        return _by_format(values.cast(pl.String).str.strip_chars(), str(options.time_format))
    if dtype.is_float():
        values = exact_text(values)
    first = values[0] if values.dtype == pl.String and len(values) else None
    bulk = _bulk_parser(first, options) if first and not first.isdigit() else None
    parsed = bulk(values) if bulk else _from_integers(values.cast(pl.Int64, strict=False), options.time_unit)
    if parsed.null_count() == values.null_count():
        return parsed
    return _from_text(values.cast(pl.String), parsed, options)


def exact_text(numbers: pl.Series) -> pl.Series:
    """Floats as the digits that CSV would hold: whole numbers have no point and no exponent."""
    whole = numbers.cast(pl.Int64, strict=False)
    return whole.cast(pl.String).zip_with((whole == numbers).fill_null(False), numbers.cast(pl.String))


def _scaled(numbers: pl.Series, unit: str) -> pl.Series:
    limit = LATEST // NANOSECONDS[unit]
    return _where((numbers > -limit) & (numbers < limit), numbers) * NANOSECONDS[unit]


def _where(mask: pl.Series, values: pl.Series) -> pl.Series:
    return values if mask.all() else values.set((~mask).fill_null(False), None)


def _unit_factors(numbers: pl.Series, unit: str | None) -> pl.Series | int:
    """Nanoseconds in each number's unit, null if it has none."""
    ranges = {unit: (1 - LATEST // NANOSECONDS[unit], LATEST // NANOSECONDS[unit])} if unit else UNIT_RANGES
    least, most = numbers.min(), numbers.max()
    if not isinstance(least, int) or not isinstance(most, int):
        return 1
    for name, (low, high) in ranges.items():
        if low <= least and most < high:
            return NANOSECONDS[name]
    factors = [
        pl.when((numbers >= low) & (numbers < high)).then(pl.lit(NANOSECONDS[name], pl.Int64))
        for name, (low, high) in ranges.items()
    ]
    return pl.select(pl.coalesce(factors)).to_series()


def _from_integers(numbers: pl.Series, unit: str | None) -> pl.Series:
    return numbers * _unit_factors(numbers, unit)


def _from_decimals(texts: pl.Series, unit: str | None) -> pl.Series:
    whole, billionths = texts.to_frame("text").select(_DECIMAL_PARTS).get_columns()
    factors = _unit_factors(whole, unit)
    return whole * factors + billionths * factors // 10**9


def _from_text(texts: pl.Series, parsed: pl.Series, options: ReadOptions) -> pl.Series:
    """Fill the nulls of `parsed`, one spelling at a time."""
    rows = (parsed.is_null() & texts.is_not_null()).arg_true()
    pending = texts.gather(rows).str.strip_chars()
    for _ in range(_MOST_SPELLINGS):
        bulk = _bulk_parser(pending[0], options) if len(pending) else None
        if bulk is None:
            break
        found = bulk(pending)
        parsed = parsed.scatter(rows, found)
        rows, pending = rows.filter(found.is_null()), pending.filter(found.is_null())
    if pending.is_empty():
        return parsed
    known = {text: _parse_or_none(text, options) for text in pending.unique()}
    return parsed.scatter(rows, pl.Series([known[text] for text in pending], dtype=pl.Int64))


def _parse_or_none(text: str, options: ReadOptions) -> int | None:
    try:
        return parse_time(text, options.time_unit, options.time_format)
    except ValueError:
        return None


def _bulk_parser(example: str, options: ReadOptions) -> _BulkParser | None:
    """A parser for all that is spelt like `example`."""
    if re.fullmatch("[0-9]{1,19}", example):
        return lambda texts: _from_integers(texts.cast(pl.Int64, strict=False), options.time_unit)
    if re.fullmatch(_DECIMAL, example):
        return lambda texts: _from_decimals(texts, options.time_unit)
    found = _DATE_AND_REST.fullmatch(example)
    if not found:
        return None
    first, mark, gap, rest = found.groups()
    if len(first) == 4:
        patterns, codes = (_YEAR, _PART, _PART), "Ymd"
    elif options.time_format or mark == ".":
        patterns, codes = (_PART, _PART, _YEAR), "mdY" if options.time_format == MONTH_FIRST else "dmY"
    else:
        return None
    pattern, spelling = re.escape(mark).join(patterns), mark.join(f"%{code}" for code in codes)
    if gap:
        ending = _clock_and_zone(rest[:40].translate(_ONES))
        pattern, spelling = pattern + gap + ending[0], spelling + gap + ending[1]
    if not re.fullmatch(pattern, example):
        return None
    return lambda texts: texts.to_frame("text").select(_date_parser(pattern, spelling)).to_series()


@lru_cache(maxsize=256)
def _date_parser(pattern: str, spelling: str) -> pl.Expr:
    # The pattern keeps out the years that would overflow
    texts = _TEXT
    fraction = pl.lit(0, pl.Int64)
    if fixed := re.fullmatch(r"(.*)%\.([369])f([^%]*)", spelling):
        # polars parses whole seconds several times faster than fractions
        spelling, digits, zone = fixed[1], int(fixed[2]), len(fixed[3])
        texts = _TEXT.str.head(-1 - digits - zone)
        fraction = _TEXT.str.slice(-digits - zone, digits).cast(pl.Int64, strict=False) * 10 ** (9 - digits)
    times = texts.str.to_datetime(spelling, time_unit="ns", strict=False, cache=False).to_physical()
    return pl.when(_TEXT.str.contains(f"^{pattern}$")).then(times + fraction)


@lru_cache(maxsize=256)
def _clock_and_zone(example: str) -> tuple[str, str]:
    endings = ((clock + zone, _CLOCKS[clock] + _ZONES[zone]) for clock in _CLOCKS for zone in _ZONES)
    return next((ending for ending in endings if re.fullmatch(ending[0], example)), ("", ""))


def _by_format(texts: pl.Series, time_format: str) -> pl.Series:
    if time_format == SPREADSHEET:
        days = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        # Spreadsheets keep too few digits for more than whole seconds
        return _scaled(((days - _SPREADSHEET_EPOCH_DAYS) * 86400).round().cast(pl.Int64, strict=False), "s")
    try:
        if "%" not in time_format:
            raise pl.exceptions.ComputeError("it has no % code")
        spelling = time_format.replace(".%f", "%.f")
        if rest := _UNFINISHED.get(spelling):
            texts, spelling = texts.str.strip_suffix(".0") + rest[0], spelling + rest[1]
        return _scaled(texts.str.to_datetime(spelling, time_unit="us", strict=False).to_physical(), "us")
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"--time-format {time_format!r} cannot be used: {str(error).splitlines()[0]}. "
            f"Give {DAY_FIRST}, {MONTH_FIRST}, {SPREADSHEET} or a pattern such as '%d/%m/%Y %H:%M'."
        ) from None
