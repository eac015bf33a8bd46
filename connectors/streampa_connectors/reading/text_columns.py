"""Makes columns of text in compiled code, and hands them to polars through Arrow's C interface."""

import ctypes

import numpy as np
import polars as pl
from numba import types
from numpy.typing import NDArray

from ..base.compiling import callback, helper, without_allocation
from ..base.machine import LANES, address_of, bytes_below, copy_lanes, read8, read32, read64, write8, write64
from .arrow import LONGEST_INLINE, VIEW, Array, Ints, Release, copy_text

_NEWLINE, _ZERO, _X, _LOWER_CASE_BIT = 10, ord("0"), ord("x"), 0x20
# A column's memory begins with the addresses of its four buffers, and the last of them: the size of its text.
_HEAD = 48


class _Schema(ctypes.Structure):
    """Arrow's ArrowSchema struct."""

    _fields_ = (
        *((name, ctypes.c_char_p) for name in ("format", "name", "metadata")),
        *((name, ctypes.c_int64) for name in ("flags", "n_children")),
        *((name, ctypes.c_void_p) for name in ("children", "dictionary", "release", "private_data")),
    )


_RELEASE, _PRIVATE_DATA = Array.release.offset, Array.private_data.offset
_keep_schema = Release(lambda schema: None)
_TEXT_SCHEMA = _Schema(b"vu", b"", flags=2, release=ctypes.cast(_keep_schema, ctypes.c_void_p))
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)(("PyMem_RawMalloc", ctypes.pythonapi))
_free = types.ExternalFunction("PyMem_RawFree", types.void(types.int64))


def text_column(text: bytes, starts: Ints, lengths: Ints, folds_hex: bool) -> pl.Series:
    """Copies of some stretches of `text`. A length of -1 is a null. `folds_hex` lower-cases 0x addresses."""
    rows, size = len(starts), _bytes_outside_views(lengths)
    if not (memory := _allocate(_HEAD + VIEW * rows + size + LANES + rows // 8 + 1)):
        raise MemoryError
    nulls = _fill(memory, size, np.frombuffer(text, np.uint8), starts, lengths, folds_hex)
    release = callback(_release, types.void(types.int64)).address
    array = Array(rows, nulls, n_buffers=4, buffers=memory, release=release, private_data=memory)
    return pl.Series(_Offer(array))


class _Offer:
    """A column that polars is about to take over."""

    def __init__(self, array: Array) -> None:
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
        size += lengths[row] + 1 if lengths[row] > LONGEST_INLINE else 0
    return size


@without_allocation
def _fill(memory: int, size: int, text: NDArray[np.uint8], starts: Ints, lengths: Ints, folds: bool) -> int:
    """Lay out the buffers in `memory`. Gives the number of nulls."""
    views, first = memory + _HEAD, address_of(text)
    data = views + VIEW * len(starts)
    validity, used, nulls, bits = data + size + LANES, 0, 0, 0
    for row in range(len(starts)):
        view, start, length = views + VIEW * row, first + starts[row], max(lengths[row], 0)
        bits = (bits if row & 7 else 0) | (lengths[row] >= 0) << (row & 7)
        write8(validity + (row >> 3), bits)
        nulls += lengths[row] < 0
        is_roomy = starts[row] + LANES <= len(text)
        case = _LOWER_CASE_BIT if folds and _is_hex(start, length, is_roomy) else 0
        place = data + used if length > LONGEST_INLINE else view + 4
        write64(view, length)
        write64(view + 8, 0)
        if is_roomy and LONGEST_INLINE < length <= LANES:
            copy_lanes(place, start, case)
        elif case:
            for at in range(length):
                write8(place + at, read8(start + at) | case)
        else:
            copy_text(place, start, length)
        if length > LONGEST_INLINE:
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
