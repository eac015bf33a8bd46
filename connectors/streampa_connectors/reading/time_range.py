"""The span of --since and --until, which go by the records' own times."""

import re
from typing import NamedTuple

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from .time_text import DAY_FIRST, MONTH_FIRST, parse_time

BEFORE_SINCE, AFTER_UNTIL = "before_since", "after_until"


class TimeRange(NamedTuple):
    """Nanoseconds since 1970: `since` is inside, `until` outside, and None is no bound."""

    since: int | None
    until: int | None

    def outside(self, times: pl.Expr) -> dict[str, pl.Expr]:
        """For each bound, by the reason to count them under, which of the times it leaves out."""
        found = {}
        if self.since is not None:
            found[BEFORE_SINCE] = times.to_physical() < self.since
        if self.until is not None:
            found[AFTER_UNTIL] = times.to_physical() >= self.until
        return found

    def reason(self, time: int) -> str | None:
        """Why one time is left out, if it is."""
        if self.since is not None and time < self.since:
            return BEFORE_SINCE
        return AFTER_UNTIL if self.until is not None and time >= self.until else None


def time_range(options: ReadOptions) -> TimeRange:
    """The bounds that the options give, or an InputError."""
    since, until = _bound("--since", options.since, options), _bound("--until", options.until, options)
    if since is not None and until is not None and since >= until:
        raise InputError(
            f"--since {options.since} is not before --until {options.until}, so nothing would be read. "
            "Give the earlier time first."
        )
    return TimeRange(since, until)


def _bound(flag: str, given: str | None, options: ReadOptions) -> int | None:
    if given is None:
        return None
    text = given.strip()
    if not options.time_unit and (day := re.fullmatch(r"((?:19|20)\d\d)(?:([01]\d)([0-3]\d)?)?", text)):
        text = "-".join(part or "01" for part in day.groups())
    day_order = options.time_format if options.time_format in (DAY_FIRST, MONTH_FIRST) else None
    try:
        return parse_time(text, options.time_unit, day_order)
    except ValueError as error:
        why = str(error).partition(". ")[0]
        raise InputError(
            f"{flag} {given[:50]!r} {why}. Write it as 2024-03-01, 2024-03-01T09:30:00Z or 1709285400."
        ) from None
