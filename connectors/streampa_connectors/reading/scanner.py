"""A compiled scanner for strict delimited text. It gives what `read_cells` would, or else nothing.

Every line must have every cell and end its own quotes. Anything else is left to the parser, which can say
what is wrong with it.
"""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..base.compiling import helper, without_allocation
from ..base.machine import LANES, address_of, bytes_below, bytes_equal, ones_in, plus, read8, trailing_zeros
from .arrow import Ints
from .cells import SPACES
from .ids import Traits
from .scanned_times import scanned_times
from .text import is_clean_utf8
from .text_columns import text_column

_NEWLINE, _RETURN, _QUOTE, _SPACE, _ZERO = b'\n\r" 0'
# What the bytes that are not noted may include
_UNNOTED = b"AeN"


def scan_cells(
    text: bytes, separator: str, width: int, places: Mapping[str, int], ids: Collection[str], time: str | None
) -> tuple[pl.DataFrame, Traits] | None:
    """The cells at `places` and the traits of the `ids` among them, from lines that all have an ending.

    Hex addresses among the ids are lower-cased. The column `time` holds integers or times, if all are such.
    """
    codes, wanted = np.frombuffer(text, np.uint8), sorted(set(places.values()))
    # By column: its row in `cells`, or -1, and whether it holds ids
    plan = np.full((width, 2), (-1, 0))
    plan[wanted, 0] = range(len(wanted))
    plan[[places[name] for name in ids], 1] = 1
    rows, separators, marks = _count(codes, ord(separator))
    if not text.endswith(b"\n") or rows * width > marks:
        return None
    cells, noted = np.empty((len(wanted), 2, rows), np.int64), np.zeros((2, 256), np.bool_)
    is_plain = marks == rows + separators == rows * width
    if not _find_cells(
        codes, ord(separator), np.empty(marks + LANES, np.uint32), is_plain, plan, cells, noted
    ):
        return None
    anywhere, in_ids = (bytes(np.flatnonzero(each).tolist()) for each in (noted.any(axis=0), noted[1]))
    if b"\0" in anywhere or (separator == SPACES and b"\t" in anywhere):
        return None
    if not (anywhere.isascii() or is_clean_utf8(text)):
        return None
    columns = {}
    for name, place in places.items():
        starts, lengths = cells[wanted.index(place)]
        times = scanned_times(codes, starts, lengths) if name == time else None
        columns[name] = text_column(text, starts, lengths, name in ids) if times is None else times
    if in_ids or not ids:
        return pl.DataFrame(columns), Traits.of(in_ids + _UNNOTED, b"")
    of_ids = [cells[wanted.index(places[name]), 1] for name in ids]
    return pl.DataFrame(columns), Traits.plain(min(map(np.min, of_ids)), max(map(np.max, of_ids)))


@helper
def _marks_at(address: int, separator: int) -> int:
    """A bit for each mark among LANES bytes. Marks are the separator, all below "0", and all but ASCII."""
    return bytes_below(address, _ZERO) | bytes_equal(address, separator)


@helper
def _is_mark(byte: int, separator: int) -> bool:
    return not _ZERO <= byte < 0x80 or byte == separator


@without_allocation
def _count(text: NDArray[np.uint8], separator: int) -> tuple[int, int, int]:
    """The lines, the separators and the marks."""
    whole, lines, separators, marks = len(text) - len(text) % LANES, 0, 0, 0
    for first in range(0, whole, LANES):
        lines += ones_in(bytes_equal(address_of(text) + first, _NEWLINE))
        separators += ones_in(bytes_equal(address_of(text) + first, separator))
        marks += ones_in(_marks_at(address_of(text) + first, separator))
    for at in range(whole, len(text)):
        lines += text[at] == _NEWLINE
        separators += text[at] == separator
        marks += _is_mark(text[at], separator)
    return lines, separators, marks


@helper
def _list_marks(text: NDArray[np.uint8], separator: int, marks: NDArray[np.uint32]) -> None:
    whole, listed = len(text) - len(text) % LANES, 0
    for first in range(0, whole, LANES):
        found = _marks_at(address_of(text) + first, separator)
        place, listed = listed, listed + ones_in(found)
        while True:  # Writing a few too many costs less than a branch that cannot be foreseen.
            for ahead in range(4):
                marks[np.uint64(place + ahead)] = first + trailing_zeros(found)
                found &= plus(found, -1)
            place += 4
            if not found:
                break
    for at in range(whole, len(text)):
        marks[listed] = at
        listed += _is_mark(text[at], separator)


@helper
def _cut_at_marks(
    text: NDArray[np.uint8], separator: int, marks: NDArray[np.uint32], plan: Ints, cells: Ints
) -> bool:
    """`_find_cells` where each mark ends a cell, as with ids and numbers alone. It needs no look at most."""
    rows, width, faults = cells.shape[2], len(plan), 0
    for row in range(rows):
        faults += text[marks[np.uint64(width * row + width - 1)]] != _NEWLINE
    for column in range(width):
        slot = plan[column, 0]
        for row in range(rows if slot >= 0 or separator == _SPACE else 0):
            mark = width * row + column
            start = np.int64(marks[np.uint64(mark - 1)]) + 1 if mark else 0
            length = np.int64(marks[np.uint64(mark)]) - start
            faults += int(length == 0 and separator == _SPACE)
            if slot >= 0:
                cells[slot, 0, row], cells[slot, 1, row] = start, length if length else -1
    return faults == 0


@without_allocation
def _find_cells(
    text: NDArray[np.uint8],
    separator: int,
    marks: NDArray[np.uint32],
    is_plain: bool,
    plan: Ints,
    cells: Ints,
    noted: NDArray[np.bool_],
) -> bool:
    """Fill in the start and the length, or -1 if null, of each wanted cell. Says whether all is strict.

    `marks` is room for the places of the marks. Those within cells are `noted`, apart for ids.
    """
    _list_marks(text, separator, marks)
    if is_plain:
        return _cut_at_marks(text, separator, marks, plan, cells)
    at = first = address_of(text)
    mark, last = 0, len(plan) - 1
    for row in range(cells.shape[2]):
        for column in range(last + 1):
            slot = plan[column, 0]
            is_quoted = read8(at) == _QUOTE
            if is_quoted:
                at += 1
            start = at
            while True:
                while first + marks[np.uint64(mark)] < at:
                    mark += 1
                at = first + marks[np.uint64(mark)]
                mark += 1
                byte = read8(at)
                if byte == separator or byte == _NEWLINE or byte == _RETURN:  # noqa: SIM109
                    if not is_quoted:
                        break
                    if byte != separator:
                        return False
                elif byte == _QUOTE:
                    if is_quoted and read8(at + 1) != _QUOTE:
                        break
                    if not is_quoted or slot >= 0:  # A doubled quote would have to be made single.
                        return False
                    at += 1
                noted[plan[column, 1], byte] = True
                at += 1
            if separator == _SPACE and (is_quoted or at == start):  # A run of spaces is one separator.
                return False
            if slot >= 0:
                cells[slot, 0, row] = start - first
                cells[slot, 1, row] = at - start if is_quoted or at > start else -1
            if is_quoted:
                at += 1
            if read8(at) == separator:  # After the last cell too, as some exporters have it
                at += 1
            elif column < last:
                return False
        if read8(at) == _RETURN:
            at += 1
        if read8(at) != _NEWLINE:
            return False
        at += 1
    return True
