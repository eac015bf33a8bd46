"""Which column of a table plays which role, by its name and by a sample of its values."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

from msgspec.structs import replace

from ...base.options import EDGE_ROLES, NO_COLUMN, ReadOptions
from ..registry import holds_no_transfers
from . import headers
from .headers import BY_WORDS, ENDS, GIVEN, UNLIKE, USUAL_NAME, Header, Pair, columns_option
from .names import are_numbered_ends, is_other_time, is_quantity, leaning, named_zone, plain_name, words
from .pairing import is_group_of, likeness, ranked_pairs
from .profiles import DAY, ENOUGH_ROWS, Profile, Sample

_MOST_COLUMNS_PAIRED = 24
# How many times better than any other a pair must score to be read, and to be advised
_CLEARLY, _RATHER = 2.0, 1.3
_ONE_POOL = "the two columns look alike and draw on one pool of ids"


def choose_header(
    names: Sequence[str], sample: Sample, options: ReadOptions, is_named: bool = True
) -> Header:
    """Roles for a table that begins with `sample`. One that is not clear stays missing, with advice.

    A ValueError says what else is wrong. Unless the table `is_named`, the sender precedes the receiver.
    """
    return _Choice(names, sample, options, is_named).header()


class _Choice:
    """Names decide where they can. Values settle the rest, and overrule a name that they belie."""

    def __init__(self, names: Sequence[str], sample: Sample, options: ReadOptions, is_named: bool) -> None:
        self._names, self._sample, self._options, self._is_named = names, sample, options, is_named
        self._height = sample.height
        self._profiles: dict[int, Profile] = {}
        self._roles = headers.given_roles(names, options)
        self._reasons = dict.fromkeys(self._roles, GIVEN)
        # What the tests favour, short of being clear
        self._guesses: dict[str, int | str] = {}
        self._remark = ""

    def header(self) -> Header:
        self._ends_by_name()
        is_side = "sender" not in self._roles and holds_no_transfers(set(map(plain_name, self._names)))
        if not is_side:
            self._time_by_name()
            self._time_by_values(surely=True)
            self._ends_by_values()
            self._time_by_values(surely=False)
            self._parts_of_time()
            self._check()
        header = headers.completed(self._names, self._options, self._roles, self._reasons)
        if header.missing:
            return replace(header, reasons={**header.reasons, header.missing[0]: self._advice(header)})
        if header.roles.keys() >= {"block", "time"} and not self._blocks_follow_time(header):
            header = header.without(("block", "index"))
        header = self._with_status_as_flag(header)
        ids = self._column(self._roles["sender"]).values + self._column(self._roles["receiver"]).values
        has_codes = bool(ids) and all(re.fullmatch("[A-Z]{2}", id_) for id_ in ids)
        return replace(header, has_codes=has_codes)

    def _column(self, at: int) -> Profile:
        if at not in self._profiles:
            self._profiles[at] = Profile(self._sample.columns.get(at, [""] * self._height))
        return self._profiles[at]

    def _free(self) -> list[int]:
        taken = {*self._roles.values(), *self._guesses.values()}
        return [at for at in range(len(self._names)) if at not in taken]

    def _is_open(self, role: str) -> bool:
        return role not in self._roles and role not in self._options.columns

    def _take(self, role: str, at: int, reason: str) -> None:
        if self._is_open(role):
            self._roles[role], self._reasons[role] = at, reason
            self._guesses.pop(role, None)

    def _ends_by_name(self) -> None:
        named = headers.end_pairs(self._names, self._options, self._roles)
        if not named:
            for role, at in headers.lone_ends(self._names, self._options, self._roles).items():
                if not self._height or self._column(at).fitness:
                    self._take(role, at, BY_WORDS)
            return
        pairs = named
        if len(named) > 1 or named[0].rank > 1:
            fit = [pair for pair in named if not self._height or self._may_be_ends(pair)]
            pairs = [pair for pair in fit if pair.rank == 0 or not self._has_category(pair)]
            # Few receivers may well be of another kind than their many senders, if the names belong together
            pairs = pairs or [
                pair for pair in named if pair.rank <= 1 or (pair in fit and pair.rank < UNLIKE)
            ]
        elif all(self._column(at).is_dates for at in named[0][1:]):
            pairs = []
        if not pairs:
            return
        best = [pair for pair in pairs if pair.rank == pairs[0].rank]
        if len(best) > 1 and best[0].rank > 1:
            best = self._finest(best)
        if len(best) > 1:
            raise headers.AmbiguousEndsError(best, self._names)
        for role, at in zip(ENDS, best[0][1:], strict=True):
            self._take(role, at, USUAL_NAME if best[0].rank <= 1 else BY_WORDS)

    def _may_be_ends(self, pair: Pair) -> bool:
        return bool(self._column(pair.sender).fitness and self._column(pair.receiver).fitness)

    def _has_category(self, pair: Pair) -> bool:
        """As a `source` that holds web or app is one."""
        one, other = self._column(pair.sender), self._column(pair.receiver)
        is_apart = one.has_few_values != other.has_few_values and not set(one.ids) & set(other.ids) - {""}
        return is_apart and bool(one.values and other.values) and likeness(one, other) < 0.9

    def _finest(self, pairs: Sequence[Pair]) -> list[Pair]:
        """Without the pairs that only group another's ids, or spell them otherwise."""

        def groups(coarse: Pair, fine: Pair) -> bool:
            return all(is_group_of(self._column(coarse[n]), self._column(fine[n])) for n in (1, 2))

        kept = list(pairs)
        for pair in reversed(pairs):
            if any(other != pair and groups(pair, other) for other in kept):
                kept.remove(pair)
        return kept

    def _ends_by_values(self) -> None:
        wanted = [role for role in ENDS if self._is_open(role)]
        known = [self._roles[role] for role in ENDS if role in self._roles]
        if not wanted or len(wanted) + len(known) < 2:
            return
        free = [at for at in self._free() if not (self._is_named and is_quantity(self._names[at]))]
        fit = [at for at in free if self._column(at).fitness][:_MOST_COLUMNS_PAIRED]
        if len(free) == len(wanted) == 2 and set(self._column(free[0]).values) & set(
            self._column(free[1]).values
        ):
            fit = free  # Ids such as 0704.0001 look like fractions
        choices = list(combinations(fit, 2)) if len(wanted) == 2 else [(known[0], at) for at in fit]
        numbered = [pair for pair in choices if self._is_named and self._are_numbered(pair)]
        if not (choices := numbered or choices):
            return
        scores = ranked_pairs({at: self._column(at) for at in (*known, *fit)}, choices)
        ranked = list(scores)
        close = [Pair(0, *pair) for pair in ranked[:6] if scores[pair] * 2 * _CLEARLY >= scores[ranked[0]]]
        groups = {pair[1:] for pair in close} - {pair[1:] for pair in self._finest(close)}
        best, *rivals = (pair for pair in ranked if pair not in groups)
        lead = scores[best] / max([scores[pair] for pair in rivals[:1]] + [1e-9])
        usual = choices[0] if list(choices[0][-len(wanted) :]) == free[: len(wanted)] else None
        if len(self._free()) == len(wanted) and self._has_time():
            is_clear, reason = True, "it is one of the columns that the time leaves"
        elif len(numbered) == 1 and (self._height < ENOUGH_ROWS or scores[best] >= 0.003):
            is_clear, reason = True, BY_WORDS
        elif self._height < ENOUGH_ROWS:
            best, reason = usual or best, "it is the first that could be, in too few rows to tell more"
            is_clear = not (usual is None or self._is_named or any(self._column(at).is_time for at in best))
        else:
            # Two columns that only look alike will do where they stand as in most edge lists
            least = 0.003 if rivals or self._column(best[0]).counts_up else 0.0005
            is_usual = best == usual and not self._is_named and lead >= 1 and scores[best] >= least
            is_clear, reason = is_usual or (lead >= _CLEARLY and scores[best] >= 0.02), _ONE_POOL
        if not is_clear and (not rivals or lead < _RATHER or scores[best] < 0.003):
            return
        ends, is_directed = self._directed(best, wanted)
        for role in wanted:
            if is_clear and is_directed:
                self._take(role, ends[role], reason)
            else:
                self._guesses[role] = ends[role]
        if not is_directed:
            self._remark = "Their names do not tell which end is which. "

    def _are_numbered(self, pair: tuple[int, int]) -> bool:
        first, second = (self._names[at] for at in pair)
        return are_numbered_ends(first, second) or are_numbered_ends(second, first)

    def _directed(self, pair: tuple[int, int], wanted: Sequence[str]) -> tuple[dict[str, int], bool]:
        """The ends, and whether anything shows which is which."""
        if len(wanted) == 1:
            return {wanted[0]: pair[1]}, not self._is_named or leaning(self._names[pair[1]]) == wanted[0]
        first, second = (self._names[at] for at in pair)
        sides = leaning(first), leaning(second)
        if sides[0] != sides[1]:
            is_reversed = sides[0] == "receiver" or sides[1] == "sender"
        else:
            is_reversed = are_numbered_ends(second, first)
        is_directed = sides[0] != sides[1] or is_reversed or are_numbered_ends(first, second)
        ends = dict(zip(ENDS, pair[::-1] if is_reversed else pair, strict=True))
        return ends, is_directed or not self._is_named

    def _has_time(self) -> bool:
        return "time" in self._roles or "time" in self._guesses or "time" in self._options.columns

    def _time_by_name(self) -> None:
        if not self._is_open("time") or not self._is_named:
            return
        named = headers.time_fields(self._names, self._options, self._roles)
        dated = [(rank, at) for rank, at in named if self._column(at).is_time or self._column(at).is_calendar]
        if named and headers.is_usual(named[0][0]):
            at, column = named[0][1], self._column(named[0][1])
            is_belied = named[0] not in dated and not (self._options.time_format or self._options.time_unit)
            if not (is_belied and dated and (not column.rises or column.is_clocks or self._is_clock(at))):
                self._take("time", at, USUAL_NAME)
        usable = dated or [
            (rank, at)
            for rank, at in named
            if self._column(at).rises
            or not self._height
            or self._options.time_format
            or self._options.time_unit
        ]
        if self._is_open("time") and usable:
            best = [at for rank, at in usable if rank == usable[0][0]]
            if all(self._agree(best[0], at) for at in best[1:]):
                self._take("time", best[0], BY_WORDS)
            else:
                options = " or ".join(columns_option({"time": at}, self._names) for at in best[:4])
                raise ValueError(f"more than one field could be the time. Give {options}")
        if "time" in self._roles and self._column(day := self._roles["time"]).is_days_only:
            for at in dict.fromkeys([at for _, at in dated] + self._free()):
                if at in self._free() and self._is_fuller(at, day):
                    self._roles["time"] = at
                    self._reasons["time"] = f"it has the time of day, which {self._names[day]!r} lacks"
                    break

    def _is_fuller(self, at: int, day: int) -> bool:
        column = self._column(at)
        is_finer = column.is_time and not column.is_days_only and self._column(day).is_days_only
        return is_finer and self._agree(at, day)

    def _agree(self, one: int, other: int) -> bool:
        """Whether two columns of times name the same days, give or take a zone."""
        mine, theirs = self._column(one), self._column(other)
        if theirs.is_calendar and mine.is_time:
            theirs = Profile(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell) for cell in theirs.cells)
        if len(theirs.values) and theirs.is_calendar:
            return mine.is_time
        pairs = [(a, b) for a, b in zip(mine.stamps, theirs.stamps, strict=True) if a and b]
        slack = 1.6 * DAY if mine.is_days_only or theirs.is_days_only else 10**9
        return bool(pairs) and sum(abs(a - b) <= slack for a, b in pairs) >= 0.6 * len(pairs)

    def _time_by_values(self, surely: bool) -> None:
        """With `surely`, only a column of dates or Unix times will do."""
        if not self._is_open("time") or "time" in self._guesses:
            return
        free = [at for at in self._free() if not (self._is_named and _is_no_time(self._names[at]))]
        times = [at for at in free if self._column(at).is_time]
        if len(times) > 1:
            times = [
                at for at in times if not any(self._is_fuller(other, at) for other in times if other != at)
            ]
            times = [at for at in times if self._column(at).is_dates] or times
            if self._height >= ENOUGH_ROWS:
                times = [at for at in times if self._column(at).rises] or times
            if times[1:] and all(self._agree(times[0], at) for at in times[1:]) and self._height > 1:
                times = times[:1]
        if len(times) == 1 and not is_other_time(self._names[times[0]]):
            self._take("time", times[0], "it alone holds dates or Unix times")
        elif len(times) == 1:
            self._guesses["time"] = times[0]
        elif not (surely or times):
            self._counted_time(free)
        elif not (times or self._is_named) and self._is_third_the_time():
            self._take("time", self._free()[-1], "it is the last of three columns")

    def _is_third_the_time(self) -> bool:
        """Whether a table of three columns has no reason to be read otherwise than most are."""
        if len(self._names) != 3:
            return False
        last = self._column(self._free()[-1])
        is_told = self._options.time_format or self._options.time_unit
        return bool(is_told) or self._height < ENOUGH_ROWS or not last.numbers or last.rises

    def _counted_time(self, free: Sequence[int]) -> None:
        """A time that is a year, or counts from no stated date."""
        if not all(role in self._roles or role in self._guesses for role in ENDS):
            return
        years = [at for at in free if self._column(at).is_calendar]
        rising = [at for at in free if self._column(at).numbers and self._rises(at)]
        if len(self._names) > 3:
            rising = [at for at in rising if not self._column(at).counts_up]
        if len(years) == 1 and not self._is_named:
            self._take("time", years[0], "it alone holds years, months or days")
        elif len(rising) == 1 and not self._is_named and self._height >= ENOUGH_ROWS:
            self._take("time", rising[0], "it alone rises or falls from row to row")
        elif len(years or rising) == 1 and self._height >= ENOUGH_ROWS:
            self._guesses["time"] = (years or rising)[0]
        elif len(free) == 1 and not self._is_named:
            self._remark += (
                f"Column {free[0] + 1} neither rises nor falls, so it may be a weight, not a time. "
            )

    def _rises(self, at: int) -> bool:
        """Whether it mostly does, if only among the rows of one sender in a table that is sorted by them."""
        if self._column(at).rises or "sender" not in self._roles:
            return self._column(at).rises
        rows = zip(self._column(self._roles["sender"]).cells, self._column(at).numbers, strict=False)
        ups = [
            later > value
            for (one, value), (other, later) in pairwise(rows)
            if one == other and later != value
        ]
        return len(ups) >= max(ENOUGH_ROWS, self._height / 3) and sum(ups) >= 0.9 * len(ups)

    def _is_clock(self, at: int) -> bool:
        """Whether it holds times of day, perhaps as digits alone where its name says so."""
        column = self._column(at)
        is_named = {"time", "hhmmss", "hhmm", "clock"} & set(words(self._names[at]))
        is_padded = not self._is_named and {len(value) for value in column.values} == {6}
        digits = (re.fullmatch(r"([01]?\d|2[0-3])?([0-5]?\d)?[0-5]?\d", value) for value in column.values)
        return column.is_clocks or bool((is_named or is_padded) and column.values and all(digits))

    def _parts_of_time(self) -> None:
        """Join what stands in columns of its own: a time of day, or a year's month and day."""
        if (time := self._roles.get("time")) is None:
            return
        if re.fullmatch("[^HIT]*%[^HIT]*", self._options.time_format or ""):
            return  # The pattern has no room for a time of day
        column, free = self._column(time), self._free()
        if self._is_clock(time) and (days := [at for at in free if self._column(at).is_days_only]):
            self._roles["time"], free, column = days[0], [time], self._column(days[0])
            time = days[0]
        if column.is_calendar and len(column.values[0]) == 4:
            plain = {plain_name(self._names[at]): at for at in free}
            for part in ("month", "day"):
                if part not in plain:
                    break
                self._roles[part], self._reasons[part] = plain[part], USUAL_NAME
        elif column.is_days_only or not (column.numbers or any(":" in value for value in column.values)):
            beside = [at for at in free if at == time + 1 or "time" in plain_name(self._names[at])]
            if clocks := [
                at for at in beside if self._is_clock(at) and (at == time + 1 or column.is_days_only)
            ]:
                values = self._column(clocks[0]).values
                role = "hhmm" if all(value.isdigit() and len(value) <= 4 for value in values) else "clock"
                self._roles[role], self._reasons[role] = clocks[0], "it holds times of day"

    def _check(self) -> None:
        for role in ENDS:
            if role in self._roles and self._column(self._roles[role]).holds_lists:
                raise ValueError(
                    f"the {role} column {self._names[self._roles[role]][:30]!r} holds lists of ids, and "
                    "a list is not one node. Write a row for each pair of a sender and a receiver"
                )
        for role in ("time", "clock", "hhmm"):
            if role in self._roles and (zone := named_zone(name := self._names[self._roles[role]])):
                column = self._column(self._roles[role])
                has_offsets = all(re.search(r":.*(Z|UTC|[-+]\d\d:?\d*)$", value) for value in column.values)
                if not (has_offsets or (column.numbers and role == "time")):
                    raise ValueError(
                        f"the heading {name[:40]!r} names the time zone {zone}, which is ambiguous. "
                        "Write its offset there, as in 'Time (UTC-5)', or export the times in UTC"
                    )

    def _with_status_as_flag(self, header: Header) -> Header:
        """A status of 1 and 0 says whether a row succeeded, if most did."""
        if "status" not in header.roles or "success" in header.roles:
            return header
        values = self._column(at := header.roles["status"]).values
        if set(values) <= {"0", "1", "0x0", "0x1"} and sum(v[-1] == "1" for v in values) > 0.6 * len(values):
            return replace(header, roles={**header.without(["status"]).roles, "success": at})
        return header

    def _blocks_follow_time(self, header: Header) -> bool:
        """They do not where several chains are mixed."""
        blocks = self._column(header.roles["block"]).cells
        stamps = self._column(header.roles["time"]).stamps
        spaced = zip(blocks[:: -(-len(blocks) // len(stamps))] if stamps else (), stamps, strict=False)
        ordered = sorted((int(block), stamp) for block, stamp in spaced if stamp and block.isdecimal())
        return sum(later[1] < one[1] - DAY / 2 for one, later in pairwise(ordered)) == 0

    def _advice(self, header: Header) -> str:
        """A --columns that the tests favour, or else one with blanks to fill."""
        blank = "NAME" if self._is_named else "N"
        known = {role: self._roles[role] for role in EDGE_ROLES if role in self._roles}
        roles: dict[str, int | str] = {**known, **self._guesses}
        if any(role in self._options.columns for role in header.missing):
            return "Mend --columns"
        names = self._names if self._is_named else ()
        ends = {role: roles.get(role, blank) for role in ENDS}
        whole = columns_option({**ends, "time": roles.get("time", blank)}, names)
        if all(role in roles for role in EDGE_ROLES):
            return f"{self._remark}If the values have been judged rightly, give {whole}"
        if "time" in roles or blank in ends.values():
            return f"{self._remark}Fill in {whole} with names or positions"
        if not self._is_named and len(free := self._free()) == 1 and self._column(free[0]).numbers:
            whole = columns_option({**ends, "time": free[0]}, names)
        in_order = columns_option({**ends, "time": NO_COLUMN}, names)
        return (
            f"{self._remark}If there is no time and the rows are in order, give {in_order}; or else {whole}"
        )


def _is_no_time(name: str) -> bool:
    return is_quantity(name) or bool({"id", "no", "number", "phone", "hash"} & set(words(name)))
