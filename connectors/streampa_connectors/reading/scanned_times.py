"""The commonest spellings of times, parsed where they lie in the text."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..base.compiling import helper, without_allocation
from ..base.machine import read8, read32, read64, shift_right, times
from ..base.source import TIME
from .arrow import Ints

_NONE = -(2**63)
_ZERO, _DASH, _COLON, _POINT, _PLUS, _SPACE, _T, _Z = b"0-:.+ TZ"
_UTC = int.from_bytes(b" UTC", "little")
_MOST_DIGITS = 19
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_DAYS_BEFORE_1970 = 719_162


def scanned_times(text: NDArray[np.uint8], starts: Ints, lengths: Ints) -> pl.Series | None:
    """Integers if all the cells are digits, times if all are ISO 8601 dates, and else nothing."""
    values = np.empty(len(starts), np.int64)
    for are_dates in (False, True):
        if _parse_all(text.ctypes.data, starts, lengths, are_dates, values):
            return pl.Series(values).cast(TIME) if are_dates else pl.Series(values)
    return None


@without_allocation
def _parse_all(text: int, starts: Ints, lengths: Ints, are_dates: bool, values: Ints) -> bool:
    for row in range(len(values)):
        start, length = text + starts[row], lengths[row]
        values[row] = _date(start, length) if are_dates else _integer(start, length)
        if values[row] == _NONE:
            return False
    return True


@helper
def _integer(start: int, length: int) -> int:
    if not 0 < length <= _MOST_DIGITS or (length == _MOST_DIGITS and read8(start) == ord("9")):
        return _NONE
    value, end = 0, start + length
    while start + 8 <= end:
        # Eight digits at once: neighbours are joined into pairs, the pairs into fours, and those into one.
        word = read64(start) ^ 0x3030303030303030
        if shift_right(word | (word & 0x0F0F0F0F0F0F0F0F) + 0x0606060606060606, 4) & 0x0F0F0F0F0F0F0F0F:
            return _NONE
        word = shift_right(times(word, 1 + (10 << 8)), 8) & 0x00FF00FF00FF00FF
        word = shift_right(times(word, 1 + (100 << 16)), 16) & 0x0000FFFF0000FFFF
        value = value * 10**8 + shift_right(times(word, 1 + (10_000 << 32)), 32)
        start += 8
    for at in range(start, end):
        if not 0 <= read8(at) - _ZERO <= 9:
            return _NONE
        value = 10 * value + read8(at) - _ZERO
    return value


@helper
def _two(at: int) -> int:
    """Two digits, or else a number that is too large for any part of a date."""
    tens, ones = read8(at) ^ _ZERO, read8(at + 1) ^ _ZERO
    return 10 * tens + ones if max(tens, ones) <= 9 else 10_000


@helper
def _date(start: int, length: int) -> int:
    """Nanoseconds of YYYY-MM-DD, which may go on with HH:MM:SS, a fraction and a zone."""
    if length < 10 or read8(start + 4) != _DASH or read8(start + 7) != _DASH:
        return _NONE
    year, month, day = 100 * _two(start) + _two(start + 2), _two(start + 5), _two(start + 8)
    if not (1900 <= year < 2200 and 1 <= month <= 12):
        return _NONE
    is_leap, before = year % 4 == 0 and (year % 100 != 0 or year == 2000), _DAYS_BEFORE_MONTH[month - 1]
    if not 1 <= day <= _DAYS_BEFORE_MONTH[month] - before + (is_leap and month == 2):
        return _NONE
    years = year - 1
    days = 365 * years + years // 4 - years // 100 + years // 400 + before + (is_leap and month > 2) + day - 1
    clock = _clock(start + 10, start + length) if length > 10 else 0
    return _NONE if clock == _NONE else int(days - _DAYS_BEFORE_1970) * 86_400 * 10**9 + clock


@helper
def _clock(at: int, end: int) -> int:
    """Nanoseconds since midnight in UTC, from the mark after the date on."""
    if end - at < 9 or not (read8(at) == _T or read8(at) == _SPACE):
        return _NONE
    hour, minute, second = _two(at + 1), _two(at + 4), _two(at + 7)
    if read8(at + 3) != _COLON or read8(at + 6) != _COLON or hour > 23 or minute > 59 or second > 59:
        return _NONE
    at, fraction = at + 9, 0
    if at < end and read8(at) == _POINT:
        at, unit = at + 1, 10**9
        while at < end and unit > 1 and read8(at) ^ _ZERO <= 9:
            unit //= 10
            fraction += unit * (read8(at) ^ _ZERO)
            at += 1
        if unit == 10**9:
            return _NONE
    offset = _zone(at, end - at)
    return _NONE if offset == _NONE else ((hour * 60 + minute - offset) * 60 + second) * 10**9 + fraction


@helper
def _zone(at: int, length: int) -> int:
    """Minutes ahead of UTC."""
    if not length or (length == 1 and read8(at) == _Z) or (length == 4 and read32(at) == _UTC):
        return 0
    is_offset = length == 3 or length == 5 or (length == 6 and read8(at + 3) == _COLON)
    if not is_offset or not (read8(at) == _PLUS or read8(at) == _DASH):
        return _NONE
    hours, minutes = _two(at + 1), _two(at + length - 2) if length > 3 else 0
    if hours > 19 or minutes > 59:
        return _NONE
    return (60 * hours + minutes) * (1 if read8(at) == _PLUS else -1)
