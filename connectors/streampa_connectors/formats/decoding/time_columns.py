"""A record's time, from the one or more columns that hold it."""

import polars as pl

from ...base.options import ReadOptions
from ...reading.times import parse_times

# The roles that complete a time: a time of day, or one with no seconds and no colon; a year's month and day
TIME_PARTS = ("clock", "hhmm", "month", "day")

_OWN_ZONE = r"(?i):\d\d.*(z|utc|gmt|[-+]\d\d?:?\d*)\s*$"
_UNIX_TIME = r"^\s*(\d{9,13}|\d{15,})([.,]\d*)?\s*$"


def written_times(fields: pl.DataFrame, time_format: str | None = None) -> pl.Series:
    """The times as they were written, with their parts joined on."""
    if "time" not in fields.columns:
        return pl.Series("time", dtype=pl.String).clear(fields.height)
    parts = {role: _trimmed(role) for role in TIME_PARTS if role in fields.columns}
    if not parts:
        return fields["time"]
    time, has_pattern = _trimmed("time"), "%" in (time_format or "")
    if "month" in parts:
        time += "-" + parts["month"] + "-" + parts.get("day", pl.lit("1"))
    elif not has_pattern:
        time = time.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "$1-$2-$3")
    if role := next((role for role in ("clock", "hhmm") if role in parts), None):
        clock = parts[role]
        if not has_pattern:
            digits = clock.str.zfill(6) if role == "clock" else clock.str.zfill(4) + "00"
            with_colons = digits.str.replace(r"^(\d\d)(\d\d)(\d\d)$", "$1:$2:$3")
            clock = pl.when(clock.str.contains(r"^\d{1,6}$")).then(with_colons).otherwise(clock)
        # A date that went through a frame or a spreadsheet has gained a midnight
        time = time.str.replace(r"[ T]00:00(:00(\.0+)?)?$", "") + " " + clock.fill_null("")
    return fields.select(time=time).to_series()


def times_of(written: pl.Series, offset: int, options: ReadOptions) -> pl.Series:
    """Parse times. Those that name no zone are `offset` minutes ahead of UTC."""
    times = parse_times(written, options)
    if not offset or getattr(written.dtype, "time_zone", None) or options.time_unit:
        return times
    texts = pl.lit(written.cast(pl.String)).str
    is_fixed = texts.contains(_OWN_ZONE) | (texts.contains(_UNIX_TIME) & (options.time_format is None))
    shifted = pl.lit(times) - pl.duration(minutes=offset, time_unit="ns")
    return pl.select(time=pl.when(is_fixed).then(times).otherwise(shifted)).to_series()


def _trimmed(role: str) -> pl.Expr:
    return pl.col(role).cast(pl.String).str.strip_chars().str.replace(r"^(\d+)\.0$", "$1")
