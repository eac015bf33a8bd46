"""Columns of text as compiled code sees them. Arrow's C interface shares them with polars, with no copy.

A view is 16 bytes: the length, then the text if it is short, or else its start, buffer and offset.
"""

import ctypes
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl
from numba import types
from numpy.typing import NDArray

from ..base.compiling import brief, callback, helper, without_allocation
from ..base.limits import MAX_ID_BYTES
from ..base.machine import (
    LANES,
    address_of,
    bytes_below,
    copy_lanes,
    plus,
    read8,
    read32,
    read64,
    write8,
    write64,
)
from .ids import Traits

Ints = NDArray[np.int64]

_VIEW, _LONGEST_INLINE = 16, 12
_NEWLINE, _ZERO, _X, _LOWER_CASE_BIT = 10, ord("0"), ord("x"), 0x20
# A column's memory begins with the addresses of its four buffers, and the last of them: the size of its text.
_HEAD = 48


class _Array(ctypes.Structure):
    """Arrow's ArrowArray struct."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
        *(
            (name, ctypes.c_void_p)
            for name in ("buffers", "children", "dictionary", "release", "private_data")
        ),
    )


class _Schema(ctypes.Structure):
    """Arrow's ArrowSchema struct."""

    _fields_ = (
        *((name, ctypes.c_char_p) for name in ("format", "name", "metadata")),
        *((name, ctypes.c_int64) for name in ("flags", "n_children")),
        *((name, ctypes.c_void_p) for name in ("children", "dictionary", "release", "private_data")),
    )


class _Stream(ctypes.Structure):
    """The head of Arrow's ArrowArrayStream struct."""

    _fields_ = (
        ("get_schema", ctypes.c_void_p),
        ("get_next", ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)),
    )


_RELEASE, _PRIVATE_DATA = _Array.release.offset, _Array.private_data.offset
_Release = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_keep_schema = _Release(lambda schema: None)
_TEXT_SCHEMA = _Schema(b"vu", b"", flags=2, release=ctypes.cast(_keep_schema, ctypes.c_void_p))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)(("PyMem_RawMalloc", ctypes.pythonapi))
_view_of = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)
_READ_ONLY = 0x100
_free = types.ExternalFunction("PyMem_RawFree", types.void(types.int64))


def parts_of(column: pl.Series) -> Iterator[tuple[int, int, int]]:
    """For `text_at`, until the next is taken: each part's buffers, and its first row and its end in them."""
    if column.dtype != pl.String or column.has_nulls():
        raise TypeError("the column must be text with no nulls")
    capsule, left = column.__arrow_c_stream__(), len(column)
    stream = _capsule_pointer(capsule, b"arrow_array_stream")
    while left:
        part = _Array()
        if _Stream.from_address(stream).get_next(stream, ctypes.addressof(part)) or not part.release:
            raise RuntimeError("polars did not hand over a column of text")
        try:
            yield part.buffers, part.offset, part.offset + part.length
            left -= part.length
        finally:
            _Release(part.release)(ctypes.addressof(part))


@helper
def text_at(buffers: int, row: int) -> tuple[int, int]:
    """The address and the length of a row's text."""
    view = read64(buffers + 8) + _VIEW * row
    length = read32(view)
    if length > _LONGEST_INLINE:
        return read64(buffers + 16 + 8 * read32(view + 8)) + read32(view + 12), length
    return view + 4, length


def texts_at(column: pl.Series, rows: Ints) -> list[str]:
    """For a few rows of a long column this is several times as quick as `gather`."""
    texts, done = np.empty(len(rows), object), 0
    for buffers, first, stop in parts_of(column):
        places, ends, data = _gather(buffers, first, stop, rows + (first - done))
        texts[places] = _cut_up(data.tobytes(), ends)
        done += stop - first
    found: list[str] = texts.tolist()
    return found


def _cut_up(lines: bytes, ends: Ints) -> list[str]:
    texts = lines.decode().split("\n")[:-1]
    if len(texts) == len(ends):
        return texts
    return [lines[start : end - 1].decode() for start, end in pairwise([0, *ends.tolist()])]


@brief
def _gather(buffers: int, first: int, stop: int, rows: Ints) -> tuple[Ints, Ints, NDArray[np.uint8]]:
    """Of the rows that lie in this part: their places in `rows`, where their lines end, and the lines."""
    places, ends, found, size = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), 0, 0
    for place in range(len(rows)):
        if first <= rows[place] < stop:
            size += text_at(buffers, rows[place])[1] + 1
            places[found], ends[found] = place, size
            found += 1
    data = np.empty(size, np.uint8)
    for index in range(found):
        start, length = text_at(buffers, rows[places[index]])
        _copy(address_of(data) + ends[index] - 1 - length, start, length)
        data[ends[index] - 1] = _NEWLINE
    return places[:found], ends[:found], data


def as_lines(column: pl.Series) -> Iterator[NDArray[np.uint8]]:
    """The texts, each with a line ending, in pieces that last until the next is taken."""
    lines = np.empty(2**19, np.uint8)
    for buffers, row, stop in parts_of(column):
        row, start, size = _lines_in_place(buffers, row, stop)
        if size:
            yield np.frombuffer(_view_of(start, size, _READ_ONLY), np.uint8)
        while row < stop:
            row, size = _write_lines(buffers, row, stop, lines)
            if size:
                yield lines[:size]
            else:
                lines = np.empty(2 * len(lines), np.uint8)


@without_allocation
def _lines_in_place(buffers: int, first: int, stop: int) -> tuple[int, int, int]:
    """The first rows that lie as lines already, as `text_column` leaves them: their end, address and size."""
    row, start, size = first, text_at(buffers, first)[0] if first < stop else 0, 0
    while row + 1 < stop:
        length, following = text_at(buffers, row)[1], text_at(buffers, row + 1)[0]
        if following != start + size + length + 1 or read8(following - 1) != _NEWLINE:
            break
        row, size = row + 1, size + length + 1
    return row, start, size


@without_allocation
def _write_lines(buffers: int, first: int, stop: int, lines: NDArray[np.uint8]) -> tuple[int, int]:
    """Gives the first row that found no room, and the bytes written."""
    size, address = 0, address_of(lines)
    for row in range(first, stop):
        start, length = text_at(buffers, row)
        if size + length >= len(lines):
            return row, size
        _copy(address + size, start, length)
        write8(address + size + length, _NEWLINE)
        size += length + 1
    return stop, size


@helper
def _copy(target: int, source: int, length: int) -> None:
    if length < 8:
        for at in range(length):
            write8(target + at, read8(source + at))
        return
    at = 0
    while at + 8 < length:
        write64(target + at, read64(source + at))
        at += 8
    write64(target + length - 8, read64(source + length - 8))


def text_column(text: bytes, starts: Ints, lengths: Ints, folds_hex: bool) -> pl.Series:
    """Copies of some stretches of `text`. A length of -1 is a null. `folds_hex` lower-cases 0x addresses."""
    rows, size = len(starts), _bytes_outside_views(lengths)
    if not (memory := _allocate(_HEAD + _VIEW * rows + size + LANES + rows // 8 + 1)):
        raise MemoryError
    nulls = _fill(memory, size, np.frombuffer(text, np.uint8), starts, lengths, folds_hex)
    release = callback(_release, types.void(types.int64)).address
    array = _Array(rows, nulls, n_buffers=4, buffers=memory, release=release, private_data=memory)
    return pl.Series(_Offer(array))


class _Offer:
    """A column that polars is about to take over."""

    def __init__(self, array: _Array) -> None:
        self._array = array

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        return (
            _new_capsule(ctypes.addressof(_TEXT_SCHEMA), b"arrow_schema", None),
            _new_capsule(ctypes.addressof(self._array), b"arrow_array", None),
        )


def _release(array: int) -> None:
    """It is compiled, since polars calls it from threads that must not wait for Python's lock."""
    _free(read64(array + _PRIVATE_DATA))
    write64(array + _RELEASE, 0)


@without_allocation
def _bytes_outside_views(lengths: Ints) -> int:
    size = 0
    for row in range(len(lengths)):
        size += lengths[row] + 1 if lengths[row] > _LONGEST_INLINE else 0
    return size


@without_allocation
def _fill(memory: int, size: int, text: NDArray[np.uint8], starts: Ints, lengths: Ints, folds: bool) -> int:
    """Lay out the buffers in `memory`. Gives the number of nulls."""
    views, first = memory + _HEAD, address_of(text)
    data = views + _VIEW * len(starts)
    validity, used, nulls, bits = data + size + LANES, 0, 0, 0
    for row in range(len(starts)):
        view, start, length = views + _VIEW * row, first + starts[row], max(lengths[row], 0)
        bits = (bits if row & 7 else 0) | (lengths[row] >= 0) << (row & 7)
        write8(validity + (row >> 3), bits)
        nulls += lengths[row] < 0
        is_roomy = starts[row] + LANES <= len(text)
        case = _LOWER_CASE_BIT if folds and _is_hex(start, length, is_roomy) else 0
        place = data + used if length > _LONGEST_INLINE else view + 4
        write64(view, length)
        write64(view + 8, 0)
        if is_roomy and _LONGEST_INLINE < length <= LANES:
            copy_lanes(place, start, case)
        elif case:
            for at in range(length):
                write8(place + at, read8(start + at) | case)
        else:
            _copy(place, start, length)
        if length > _LONGEST_INLINE:
            write64(view, length | (read32(start) | case * 0x01010101) << 32)
            write64(view + 8, used << 32)
            write8(place + length, _NEWLINE)
            used += length + 1
    for index, value in enumerate((validity if nulls else 0, views, data, memory + 32, size)):
        write64(memory + 8 * index, value)
    return nulls


@helper
def _is_hex(start: int, length: int, is_roomy: bool) -> bool:
    if length < 3 or read8(start) != _ZERO or read8(start + 1) | _LOWER_CASE_BIT != _X:
        return False
    if is_roomy and length < LANES - 1:
        digits = _between(start, ord("0"), ord("9")) | _between(start, ord("a"), ord("f"))
        return not ~(digits | _between(start, ord("A"), ord("F"))) & (1 << length) - 4
    for at in range(start + 2, start + length):
        if not (_ZERO <= read8(at) <= ord("9") or ord("a") <= read8(at) | _LOWER_CASE_BIT <= ord("f")):
            return False
    return True


@helper
def _between(start: int, low: int, high: int) -> int:
    return bytes_below(start, high + 1) & ~bytes_below(start, low)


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
