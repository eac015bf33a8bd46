"""The spans of time that timed steps cover, numbered from the one in which 1970 begins."""

from datetime import date, timedelta

MONTHS, ISO_WEEKS = "mo", "isoweek"

DAY = 86_400 * 10**9
# The length of each calendar unit in nanoseconds; for a month, the mean
UNITS = {MONTHS: 2_629_746 * 10**9, ISO_WEEKS: 7 * DAY}

_EPOCH = date(1970, 1, 1)
# 1970 began on a Thursday.
_FIRST_MONDAY = -3 * DAY


def period_of(time: int, size: int, calendar: str) -> int:
    """The number of the period that holds a time. `calendar` is a key of UNITS, or empty."""
    if calendar == MONTHS:
        day = _EPOCH + timedelta(time // DAY)
        return ((day.year - _EPOCH.year) * 12 + day.month - 1) // (size // UNITS[MONTHS])
    return (time - _FIRST_MONDAY if calendar else time) // size


def start_of(period: int, size: int, calendar: str) -> int:
    """A period's first nanosecond."""
    if calendar == MONTHS:
        years, months = divmod(period * (size // UNITS[MONTHS]), 12)
        return (date(_EPOCH.year + years, months + 1, 1) - _EPOCH).days * DAY
    return period * size + (_FIRST_MONDAY if calendar else 0)
