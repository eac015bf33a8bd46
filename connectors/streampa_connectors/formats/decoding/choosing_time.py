"""Which columns hold the time. Values overrule a name that they belie."""

import re
from collections.abc import Sequence
from itertools import pairwise

from .choice import Choice
from .headers import BY_WORDS, ENDS, USUAL_NAME, columns_option
from .names import is_other_time, is_quantity, plain_name, words
from .profiles import DAY, ENOUGH_ROWS, Profile
from .roles import is_usual, time_fields


def time_by_name(choice: Choice) -> None:
    """Take the best-named column that holds times, or a fuller one that agrees with it."""
    if not choice.is_open("time") or not choice.is_named:
        return
    named = time_fields(choice.names, choice.options, choice.roles)
    dated = [(rank, at) for rank, at in named if choice.column(at).is_time or choice.column(at).is_calendar]
    if named and is_usual(named[0][0]):
        at, column = named[0][1], choice.column(named[0][1])
        is_belied = named[0] not in dated and not (choice.options.time_format or choice.options.time_unit)
        if not (is_belied and dated and (not column.rises or column.is_clocks or _is_clock(choice, at))):
            choice.take("time", at, USUAL_NAME)
    usable = dated or [
        (rank, at)
        for rank, at in named
        if choice.column(at).rises
        or not choice.height
        or choice.options.time_format
        or choice.options.time_unit
    ]
    if choice.is_open("time") and usable:
        best = [at for rank, at in usable if rank == usable[0][0]]
        if all(_agree(choice, best[0], at) for at in best[1:]):
            choice.take("time", best[0], BY_WORDS)
        else:
            options = " or ".join(columns_option({"time": at}, choice.names) for at in best[:4])
            raise ValueError(f"more than one field could be the time. Give {options}")
    if "time" in choice.roles and choice.column(day := choice.roles["time"]).is_days_only:
        for at in dict.fromkeys([at for _, at in dated] + choice.free()):
            if at in choice.free() and _is_fuller(choice, at, day):
                choice.roles["time"] = at
                choice.reasons["time"] = f"it has the time of day, which {choice.names[day]!r} lacks"
                break


def _is_fuller(choice: Choice, at: int, day: int) -> bool:
    column = choice.column(at)
    is_finer = column.is_time and not column.is_days_only and choice.column(day).is_days_only
    return is_finer and _agree(choice, at, day)


def _agree(choice: Choice, one: int, other: int) -> bool:
    """Whether two columns of times name the same days, give or take a zone."""
    mine, theirs = choice.column(one), choice.column(other)
    if theirs.is_calendar and mine.is_time:
        theirs = Profile(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell) for cell in theirs.cells)
    if len(theirs.values) and theirs.is_calendar:
        return mine.is_time
    pairs = [(a, b) for a, b in zip(mine.stamps, theirs.stamps, strict=True) if a and b]
    slack = 1.6 * DAY if mine.is_days_only or theirs.is_days_only else 10**9
    return bool(pairs) and sum(abs(a - b) <= slack for a, b in pairs) >= 0.6 * len(pairs)


def time_by_values(choice: Choice, surely: bool) -> None:
    """With `surely`, only a column of dates or Unix times will do."""
    if not choice.is_open("time") or "time" in choice.guesses:
        return
    free = [at for at in choice.free() if not (choice.is_named and _is_no_time(choice.names[at]))]
    times = [at for at in free if choice.column(at).is_time]
    if len(times) > 1:
        times = [
            at for at in times if not any(_is_fuller(choice, other, at) for other in times if other != at)
        ]
        times = [at for at in times if choice.column(at).is_dates] or times
        if choice.height >= ENOUGH_ROWS:
            times = [at for at in times if choice.column(at).rises] or times
        if times[1:] and all(_agree(choice, times[0], at) for at in times[1:]) and choice.height > 1:
            times = times[:1]
    if len(times) == 1 and not is_other_time(choice.names[times[0]]):
        choice.take("time", times[0], "it alone holds dates or Unix times")
    elif len(times) == 1:
        choice.guesses["time"] = times[0]
    elif not (surely or times):
        _counted_time(choice, free)
    elif not (times or choice.is_named) and _is_third_the_time(choice):
        choice.take("time", choice.free()[-1], "it is the last of three columns")


def _is_third_the_time(choice: Choice) -> bool:
    """Whether a table of three columns has no reason to be read otherwise than most are."""
    if len(choice.names) != 3:
        return False
    last = choice.column(choice.free()[-1])
    is_told = choice.options.time_format or choice.options.time_unit
    return bool(is_told) or choice.height < ENOUGH_ROWS or not last.numbers or last.rises


def _counted_time(choice: Choice, free: Sequence[int]) -> None:
    """A time that is a year, or counts from no stated date."""
    if not all(role in choice.roles or role in choice.guesses for role in ENDS):
        return
    years = [at for at in free if choice.column(at).is_calendar]
    rising = [at for at in free if choice.column(at).numbers and _rises(choice, at)]
    if len(choice.names) > 3:
        rising = [at for at in rising if not choice.column(at).counts_up]
    if len(years) == 1 and not choice.is_named:
        choice.take("time", years[0], "it alone holds years, months or days")
    elif len(rising) == 1 and not choice.is_named and choice.height >= ENOUGH_ROWS:
        choice.take("time", rising[0], "it alone rises or falls from row to row")
    elif len(years or rising) == 1 and choice.height >= ENOUGH_ROWS:
        choice.guesses["time"] = (years or rising)[0]
    elif len(free) == 1 and not choice.is_named:
        choice.remark += f"Column {free[0] + 1} neither rises nor falls, so it may be a weight, not a time. "


def _rises(choice: Choice, at: int) -> bool:
    """Whether it mostly does, if only among the rows of one sender in a table that is sorted by them."""
    if choice.column(at).rises or "sender" not in choice.roles:
        return choice.column(at).rises
    rows = zip(choice.column(choice.roles["sender"]).cells, choice.column(at).numbers, strict=False)
    ups = [
        later > value for (one, value), (other, later) in pairwise(rows) if one == other and later != value
    ]
    return len(ups) >= max(ENOUGH_ROWS, choice.height / 3) and sum(ups) >= 0.9 * len(ups)


def _is_clock(choice: Choice, at: int) -> bool:
    """Whether it holds times of day, perhaps as digits alone where its name says so."""
    column = choice.column(at)
    is_named = {"time", "hhmmss", "hhmm", "clock"} & set(words(choice.names[at]))
    is_padded = not choice.is_named and {len(value) for value in column.values} == {6}
    digits = (re.fullmatch(r"([01]?\d|2[0-3])?([0-5]?\d)?[0-5]?\d", value) for value in column.values)
    return column.is_clocks or bool((is_named or is_padded) and column.values and all(digits))


def parts_of_time(choice: Choice) -> None:
    """Join what stands in columns of its own: a time of day, or a year's month and day."""
    if (time := choice.roles.get("time")) is None:
        return
    if re.fullmatch("[^HIT]*%[^HIT]*", choice.options.time_format or ""):
        return  # The pattern has no room for a time of day
    column, free = choice.column(time), choice.free()
    if _is_clock(choice, time) and (days := [at for at in free if choice.column(at).is_days_only]):
        choice.roles["time"], free, column = days[0], [time], choice.column(days[0])
        time = days[0]
    if column.is_calendar and len(column.values[0]) == 4:
        plain = {plain_name(choice.names[at]): at for at in free}
        for part in ("month", "day"):
            if part not in plain:
                break
            choice.roles[part], choice.reasons[part] = plain[part], USUAL_NAME
    elif column.is_days_only or not (column.numbers or any(":" in value for value in column.values)):
        beside = [at for at in free if at == time + 1 or "time" in plain_name(choice.names[at])]
        if clocks := [
            at for at in beside if _is_clock(choice, at) and (at == time + 1 or column.is_days_only)
        ]:
            values = choice.column(clocks[0]).values
            role = "hhmm" if all(value.isdigit() and len(value) <= 4 for value in values) else "clock"
            choice.roles[role], choice.reasons[role] = clocks[0], "it holds times of day"


def _is_no_time(name: str) -> bool:
    return is_quantity(name) or bool({"id", "no", "number", "phone", "hash"} & set(words(name)))
