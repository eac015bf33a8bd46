"""One time, in any of the ways in which programs and people spell it."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

DAY_FIRST, MONTH_FIRST, SPREADSHEET = "day-first", "month-first", "spreadsheet"
ASK_DAY_ORDER = f"Give --time-format {DAY_FIRST} or --time-format {MONTH_FIRST}"
NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# Each unit takes the numbers that it would date from 1973 to 2261; seconds also take the smaller ones
UNIT_RANGES = {
    "s": (0, 92 * 10**8),
    "ms": (10**11, 92 * 10**11),
    "us": (10**14, 92 * 10**14),
    "ns": (10**17, 92 * 10**17),
}
LATEST = 92 * 10**17

YEAR_1990, YEAR_2101 = 631_152_000 * 10**9, 4_133_980_800 * 10**9
_EPOCH = date(1970, 1, 1).toordinal()
_START, _UTC_START = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_ISO = re.compile(
    r"(19|20)\d\d-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?(Z|[+-][01]\d:[0-5]\d)?", re.A
)
_MONTHS = "january february march april may june july august september october november december"
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d{1,2})?", re.A)
_GROUPED = re.compile(
    r"\d{1,3}([,.'\u2019 _])\d{3}(?:\1\d{3})+(?:(?!\1)[.,]\d+)?|\d{1,2}(,)(?:\d\d,)+\d{3}", re.A
)
_DECIMAL_COMMA = re.compile(r"\d{4,},\d+|\d+,(\d{1,2}|\d{4,})|\d,\d+e[+-]?\d{1,2}", re.A)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)(?!\d)", re.A)
_HOUR_ALONE = re.compile(r"(?<=^\d{4}-\d\d-\d\dt\d\d)(?=$|z|[+-])", re.A)
_CLOCK = re.compile(
    r"t?(?<!\d)(\d{1,2}):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?(?: utc)?(?!\d)",
    re.A,
)
_FILLER = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|\b(at|of|utc)\b|,")
_DATE = re.compile(r"(\d+|[a-z]+)(?:st|nd|rd|th)?([-/. ]) ?(\d+|[a-z]+)(?:st|nd|rd|th)?[-/. ]+(\d+)\.?", re.A)
_YEAR_AND_MONTH = re.compile(
    r"((?:1[89]|20)\d\d)(?:[-/ ]|m)(\d\d?|[a-z]{3,9})|(\d\d?|[a-z]{3,9})[-/ ]((?:1[89]|20)\d\d)", re.A
)
_UNREADABLE = "is not a Unix time or a date. Mend it, or give --time-format or --columns"


def parse_time(text: str, unit: str | None = None, day_order: str | None = None) -> int:
    """Nanoseconds since 1970. The message of a ValueError completes "the time X ..."."""
    if len(text) > 80:
        raise ValueError(_UNREADABLE)
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    # Gephi puts brackets round an instant
    text = text[2:-2] if text.startswith("<[") and text.endswith("]>") and "," not in text else text
    compact = _COMPACT.match(text) if unit is None or "t" in text else None
    if compact:
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups()) + text[compact.end() :]
    number = _number(text)
    nanoseconds = (
        _from_date(_HOUR_ALONE.sub(":00", text), day_order) if number is None else _from_number(number, unit)
    )
    if abs(nanoseconds) >= LATEST:
        raise ValueError("is outside the years 1679 to 2261. Mend it, or check --time-unit")
    return nanoseconds


def time_of(value: object) -> int:
    """As `parse_time`, for text, a number, a date or a datetime, which is in UTC unless it has a zone."""
    # The usual kinds take a short cut.
    if type(value) is str and _ISO.fullmatch(value):
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    if isinstance(value, datetime) and 1700 < value.year < 2200:  # Others are refused as text.
        since = value - (_UTC_START if value.tzinfo else _START)
        return (since.days * 86400 + since.seconds) * 10**9 + since.microseconds * 1000
    if type(value) is int:
        for unit, (low, high) in UNIT_RANGES.items():
            if low <= value < high:
                return value * NANOSECONDS[unit]
    if type(value) is float and 1 <= value < UNIT_RANGES["s"][1]:
        whole, _, fraction = repr(value).partition(".")
        return int(whole + fraction[:9].ljust(9, "0"))
    return parse_time(str(value))


def looks_like_time(text: str) -> bool:
    """Whether it is a Unix time or a date from 1990 to 2100."""
    for day_order in (DAY_FIRST, MONTH_FIRST):
        try:
            return YEAR_1990 <= parse_time(text, None, day_order) < YEAR_2101
        except ValueError:
            continue
    return False


def is_clock(text: str) -> bool:
    """Whether it is a time of day with no date."""
    return _CLOCK.fullmatch(text.lower()) is not None


def _number(text: str) -> Decimal | None:
    if re.fullmatch("0x[0-9a-f]{1,16}", text):
        return Decimal(int(text, 16))
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "").replace(",", ".")
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text)
    if "e" in text and number >= 10**8 and len(number.as_tuple().digits) < 8:
        raise ValueError("has lost digits, as in a spreadsheet. Export it again with whole numbers")
    return number


def _from_number(number: Decimal, unit: str | None) -> int:
    if unit is None:
        unit = next((name for name, (low, high) in UNIT_RANGES.items() if low <= number < high), None)
    if unit is None:
        raise ValueError("is a number in no clear unit. Give --time-unit, or check --columns")
    return int(number * NANOSECONDS[unit])


def _from_date(text: str, day_order: str | None) -> int:
    nanoseconds = 0
    if clock := _CLOCK.search(text):
        nanoseconds = _time_of_day(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = " ".join(_FILLER.sub(" ", text).split())
    if month_alone := _YEAR_AND_MONTH.fullmatch(text):
        text = f"{month_alone[1] or month_alone[4]}-{month_alone[2] or month_alone[3]}-1"
    parts = _DATE.fullmatch(text)
    if not parts:
        if clock and re.search(r"\b[a-z]{1,3}[sd]?t$", text.strip()):
            raise ValueError("names a time zone, which is ambiguous. Write an offset such as -05:00")
        raise ValueError(_UNREADABLE)
    year, month, day = _year_month_day(*parts.groups(), day_order=day_order)
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * 86400 * 10**9 + nanoseconds
    except (ValueError, OverflowError):
        raise ValueError("is no day of the calendar. Mend it, or check --time-format") from None


def _time_of_day(clock: re.Match[str]) -> int:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    fraction, half, sign, zone_hours, zone_minutes = clock.groups()[3:]
    if minute > 59 or second > 60 or hour > (12 if half else 23) or int(zone_hours or 0) > 23:
        raise ValueError("is no time of day. Mend it")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    offset = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return ((hour * 60 + minute - offset) * 60 + second) * 10**9 + int((fraction or "").ljust(9, "0")[:9])


def _year_month_day(*parts: str, day_order: str | None) -> tuple[int, int, int]:
    first, separator, second, third = parts
    if len(first) == 4 and first.isdigit():
        return int(first), _month(second), int(third)
    numeric = first.isdigit() and second.isdigit()
    if len(third) not in (2, 4) or not (first.isdigit() or second.isdigit()):
        raise ValueError(_UNREADABLE)
    if numeric and (separator == " " or (separator == "-" and len(third) == 2)):
        raise ValueError("does not show which part is the year. Give --time-format, such as '%y-%m-%d'")
    year = int(third) if len(third) == 4 else int(third) + (2000 if int(third) < 69 else 1900)
    if not numeric:
        day_first = first.isdigit()
    elif day_order in (DAY_FIRST, MONTH_FIRST):
        day_first = day_order == DAY_FIRST
    elif separator == "." or int(first) > 12 or int(second) > 12 or int(first) == int(second):
        day_first = separator == "." or int(first) > 12
    else:
        raise ValueError(f"does not show which part is the day. {ASK_DAY_ORDER}")
    return (year, _month(second), int(first)) if day_first else (year, _month(first), int(second))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS.split(), 1):
        if len(text) >= 3 and name.startswith(text):
            return number
    raise ValueError(_UNREADABLE)
