"""Columns of text as compiled code sees them. Arrow's C interface shares them with polars, with no copy.

A view is 16 bytes: the length, then the text if it is short, or else its start, buffer and offset.
"""

import ctypes
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..base.compiling import brief, helper, without_allocation
from ..base.machine import address_of, read8, read32, read64, write8, write64

Ints = NDArray[np.int64]

VIEW, LONGEST_INLINE = 16, 12
_NEWLINE = ord("\n")


class Array(ctypes.Structure):
    """Arrow's ArrowArray struct."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
        *(
            (name, ctypes.c_void_p)
            for name in ("buffers", "children", "dictionary", "release", "private_data")
        ),
    )


class _Stream(ctypes.Structure):
    """The head of Arrow's ArrowArrayStream struct."""

    _fields_ = (
        ("get_schema", ctypes.c_void_p),
        ("get_next", ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)),
    )


Release = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_view_of = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)
_READ_ONLY = 0x100


def parts_of(column: pl.Series) -> Iterator[tuple[int, int, int]]:
    """For `text_at`, until the next is taken: each part's buffers, and its first row and its end in them."""
    if column.dtype != pl.String or column.has_nulls():
        raise TypeError("the column must be text with no nulls")
    capsule, left = column.__arrow_c_stream__(), len(column)
    stream = _capsule_pointer(capsule, b"arrow_array_stream")
    while left:
        part = Array()
        if _Stream.from_address(stream).get_next(stream, ctypes.addressof(part)) or not part.release:
            raise RuntimeError("polars did not hand over a column of text")
        try:
            yield part.buffers, part.offset, part.offset + part.length
            left -= part.length
        finally:
            Release(part.release)(ctypes.addressof(part))


@helper
def text_at(buffers: int, row: int) -> tuple[int, int]:
    """The address and the length of a row's text."""
    view = read64(buffers + 8) + VIEW * row
    length = read32(view)
    if length > LONGEST_INLINE:
        return read64(buffers + 16 + 8 * read32(view + 8)) + read32(view + 12), length
    return view + 4, length


def texts_at(column: pl.Series, rows: Ints) -> list[str]:
    """For a few rows of a long column this is several times as quick as `gather`."""
    texts, done = [""] * len(rows), 0
    for buffers, first, stop in parts_of(column):
        places, ends, data = _gather(buffers, first, stop, rows + (first - done))
        joined, start = data.tobytes(), 0
        for place, end in zip(places.tolist(), ends.tolist(), strict=True):
            texts[place], start = joined[start:end].decode(), end
        done += stop - first
    return texts


@brief
def _gather(buffers: int, first: int, stop: int, rows: Ints) -> tuple[Ints, Ints, NDArray[np.uint8]]:
    """Of the rows that lie in this part: their places in `rows`, where their texts end, and the texts."""
    places, ends, found, size = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64), 0, 0
    for place in range(len(rows)):
        if first <= rows[place] < stop:
            size += text_at(buffers, rows[place])[1]
            places[found], ends[found] = place, size
            found += 1
    data = np.empty(size, np.uint8)
    for index in range(found):
        start, length = text_at(buffers, rows[places[index]])
        copy_text(address_of(data) + ends[index] - length, start, length)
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
        copy_text(address + size, start, length)
        write8(address + size + length, _NEWLINE)
        size += length + 1
    return stop, size


@helper
def copy_text(target: int, source: int, length: int) -> None:
    if length < 8:
        for at in range(length):
            write8(target + at, read8(source + at))
        return
    at = 0
    while at + 8 < length:
        write64(target + at, read64(source + at))
        at += 8
    write64(target + length - 8, read64(source + length - 8))
