"""Tells in compiled code that ids need no cleaning."""

from collections.abc import Iterable

import polars as pl

from ..base.compiling import without_allocation
from ..base.limits import MAX_ID_BYTES
from ..base.machine import plus, read8, read64
from .arrow import parts_of, text_at
from .ids import Traits

_ZERO, _X, _LOWER_CASE_BIT = ord("0"), ord("x"), 0x20


def traits_of(columns: Iterable[pl.Series]) -> Traits | None:
    """Those of some columns of ids if they are plain, which is far quicker to see than to clean them."""
    shortest, longest = MAX_ID_BYTES, 0
    for column in columns:
        if column.has_nulls():
            column, shortest = column.drop_nulls(), 0
        for part in parts_of(column):
            least, most = _plain_lengths(*part)
            if least < 0:
                return None
            shortest, longest = min(shortest, least), max(longest, most)
    return Traits.plain(shortest, longest)


@without_allocation
def _plain_lengths(buffers: int, first: int, stop: int) -> tuple[int, int]:
    """The least and the greatest length, or -1 if a text is not plain."""
    shortest, longest = MAX_ID_BYTES, 0
    each = 0x0101010101010101
    tops = each << 7
    for row in range(first, stop):
        start, length = text_at(buffers, row)
        low = lower_case = tops
        high = 0
        for at in range(0, length, 8):
            if length >= 8:
                word = read64(start + min(at, length - 8))
            else:  # It lies in its view, padded with zeros.
                word = read64(start) | _ZERO * each << 8 * length
            low &= plus(word, (0x80 - _ZERO) * each)
            lower_case &= word << 2
            high |= word
        if low != tops or high & tops:
            return -1, -1
        if lower_case != tops and read8(start) == _ZERO and read8(start + 1) | _LOWER_CASE_BIT == _X:
            return -1, -1
        shortest, longest = min(shortest, length), max(longest, length)
    return shortest, longest
