"""What the values in a sample of a column say about its role."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ...reading.ids import MISSING
from ...reading.time_format import calendar_format
from ...reading.time_text import DAY_FIRST, MONTH_FIRST, YEAR_1990, YEAR_2101, is_clock, parse_time

SAMPLE_ROWS = 1000
# Fewer rows than this show nothing about how values rise or repeat
ENOUGH_ROWS = 8
DAY = 86400 * 10**9

_FEW_VALUES = 5
_TIMES_PARSED = 60
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,3})?", re.A)
_WHOLE = re.compile(r"-?\d{1,80}(?:\.0+)?|\d\.\d+[eE]\+\d\d", re.A)
_LIST = re.compile(r"""\[\s*(['"].*|.*[, ].*|\w{20,}|)\]|\{(.*,.*|\w{20,}|)\}|\(['"].*,.*\)""")
_SEVERAL_ADDRESSES = re.compile(r"[0-9A-Za-z]{25,}(?:\s*[,;| ]\s*[0-9A-Za-z]{25,})+")


class Sample(NamedTuple):
    """A table's first cells, by the place of their column."""

    height: int
    columns: Mapping[int, Sequence[str]]

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]]) -> "Sample":
        return cls(len(rows), dict(enumerate(zip_longest(*rows, fillvalue=""))))


class Profile:
    """A column's first cells. Each trait is worked out only if it is asked for."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.cells = ["" if cell in MISSING else cell for cell in cells]
        self.values = [cell for cell in self.cells if cell]

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values))

    @property
    def has_few_values(self) -> bool:
        return self.distinct <= _FEW_VALUES and len(self.values) >= max(ENOUGH_ROWS, 3 * self.distinct)

    @property
    def is_category(self) -> bool:
        """Whether it holds a rating, a flag or a kind. An address may well be the only receiver."""
        return self.has_few_values and not self.is_addresses

    @property
    def never_repeats(self) -> bool:
        return len(self.values) >= ENOUGH_ROWS and self.distinct >= 0.98 * len(self.values)

    @cached_property
    def numbers(self) -> list[float]:
        """The values, if nearly all are numbers; else nothing."""
        found = [float(value.replace(",", ".")) for value in self.values if _NUMBER.fullmatch(value)]
        return found if len(found) >= 0.8 * len(self.values) else []

    @cached_property
    def has_fractions(self) -> bool:
        return sum(number % 1 > 0 for number in self.numbers) > 0.2 * len(self.values)

    @cached_property
    def counts_up(self) -> bool:
        """Whether it numbers the rows, though some may have been left out or they may run backwards."""
        steps = [later - number for number, later in pairwise(self.numbers)]
        by_one = max(steps.count(1), steps.count(-1))
        return len(steps) >= 4 and by_one >= 0.7 * len(steps) and self.distinct >= 0.95 * len(self.values)

    @cached_property
    def stamps(self) -> list[int | None]:
        """The times of cells from here and there, None where a cell is none."""
        cells = self.cells[:: 1 + len(self.cells) // _TIMES_PARSED]
        return list(map(_stamp, cells)) if any(map(_stamp, self.values[:10])) else [None] * len(cells)

    @cached_property
    def is_time(self) -> bool:
        """Whether it holds dates or Unix times, apart from some cells that are plainly bad."""
        cells = self.cells[:: 1 + len(self.cells) // _TIMES_PARSED]
        others = [cell for cell, stamp in zip(cells, self.stamps, strict=True) if cell and stamp is None]
        filled = sum(map(bool, cells))
        numbers = sum(_NUMBER.fullmatch(cell) is not None for cell in others)
        return len(others) <= filled / 2 and numbers <= filled // 50 and filled > 0

    @cached_property
    def is_calendar(self) -> bool:
        """Whether it holds numbers such as 2017, 201707 or 20170714."""
        return calendar_format(self.values) is not None

    @property
    def is_dates(self) -> bool:
        return self.is_time and not self.numbers and not self.values[0].startswith("0x")

    @property
    def is_days_only(self) -> bool:
        return self.is_calendar or (self.is_time and not any(stamp and stamp % DAY for stamp in self.stamps))

    @property
    def is_clocks(self) -> bool:
        return sum(map(is_clock, self.values[:20])) > len(self.values[:20]) / 2

    @cached_property
    def rises(self) -> bool:
        """Whether it mostly rises, or mostly falls."""
        values: Sequence[float] = self.numbers or [stamp for stamp in self.stamps if stamp is not None]
        ups = [later > value for value, later in pairwise(values) if later != value]
        return bool(ups) and max(sum(ups), len(ups) - sum(ups)) >= 0.85 * len(ups)

    @cached_property
    def holds_lists(self) -> bool:
        values = self.values[:200]
        lists = sum(_LIST.fullmatch(value) is not None for value in values)
        return lists > len(values) / 2 or any(map(_SEVERAL_ADDRESSES.fullmatch, values))

    @cached_property
    def ids(self) -> list[str | int]:
        """The cells as they are compared with another column's."""
        if not self.numbers:
            return [cell.lower() for cell in self.cells]
        return [_whole(cell) if _WHOLE.fullmatch(cell) else cell for cell in self.cells]

    @cached_property
    def shapes(self) -> Counter[str]:
        return Counter(map(_shape, set(self.values)))

    @cached_property
    def fitness(self) -> float:
        """From 0, for what cannot be an end, to 1."""
        if not self.values or self.has_fractions or self.is_dates or self.is_clocks:
            return 0
        doubts = (
            (self.counts_up, 0.05),
            (self.never_repeats, 0.5),
            (self.is_category, 0.1),
            (len(self.values) >= ENOUGH_ROWS and self.rises and not self.counts_up, 0.4),
            (min(self.numbers, default=0) < -1, 0.3),
        )
        fitness = 1.0
        for applies, factor in doubts:
            fitness *= factor if applies else 1
        return fitness

    @property
    def is_addresses(self) -> bool:
        return not self.numbers and min(map(len, self.values), default=0) >= 25


def _whole(cell: str) -> int:
    return int(cell) if cell.isdigit() else int(float(cell))


def _shape(value: str) -> str:
    if re.fullmatch("(0[xX])?[0-9a-fA-F]{32,}", value):
        return f"hex {len(value)}"
    if value.isdigit():
        return "digits"
    marks = "".join(sorted(set(re.findall("[@:/]", value))))
    return f"{'long' if len(value) >= 25 else 'short'} {marks}"


def _stamp(cell: str) -> int | None:
    for day_order in (DAY_FIRST, MONTH_FIRST):
        try:
            stamp = parse_time(cell, None, day_order)
        except ValueError:
            continue
        is_number = _NUMBER.fullmatch(cell) or not re.search(r"\d[-/.: ]+\w+[-/.: ,]|[a-z]{3}|^\d{4}-", cell)
        return stamp if YEAR_1990 <= stamp < YEAR_2101 or not (is_number or cell[:2] == "0x") else None
    return None
