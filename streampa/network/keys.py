"""A node's key: XXH64 of its id's UTF-8 bytes, with seed 42. Keys are stored, so this can never change."""

import ctypes

import numpy as np
import polars as pl

from ..base.compiling import compiled, helper
from ..base.types import Ints
from .machine import plus, prefetch, read8, read32, read64, rotate_left, shift_right, times

_SEED = 42
_P1 = 0x9E3779B185EBCA87 - 2**64
_P2 = 0xC2B2AE3D27D4EB4F - 2**64
_P3 = 0x165667B19E3779F9
_P4 = 0x85EBCA77C2B2AE63 - 2**64
_P5 = 0x27D4EB2F165667C5
_LONGEST_INLINE = 12
_LOOK_AHEAD = 16


# The Arrow C data interface hands over polars' own buffers, with no copy and no need for pyarrow.
class _ArrowArray(ctypes.Structure):
    """Arrow's ArrowArray struct."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
        ("buffers", ctypes.c_void_p),
        ("children", ctypes.c_void_p),
        ("dictionary", ctypes.c_void_p),
        ("release", ctypes.CFUNCTYPE(None, ctypes.c_void_p)),
        ("private_data", ctypes.c_void_p),
    )


class _ArrowStream(ctypes.Structure):
    """The head of Arrow's ArrowArrayStream struct."""

    _fields_ = (
        ("get_schema", ctypes.c_void_p),
        ("get_next", ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)),
    )


_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def node_keys(ids: pl.Series) -> Ints:
    """The key of each id. `ids` is text with no nulls."""
    if ids.dtype != pl.String or ids.has_nulls():
        raise TypeError("ids must be text with no nulls")
    keys = np.empty(len(ids), np.int64)
    capsule = ids.__arrow_c_stream__()
    stream = _capsule_pointer(capsule, b"arrow_array_stream")
    done = 0
    while done < len(keys):
        chunk = _ArrowArray()
        if _ArrowStream.from_address(stream).get_next(stream, ctypes.addressof(chunk)) or not chunk.release:
            raise RuntimeError("polars did not hand over a column of ids")
        try:
            _hash_views(chunk.buffers, chunk.offset, keys[done : done + chunk.length])
            done += chunk.length
        finally:
            chunk.release(ctypes.addressof(chunk))
    return keys


def span_keys(text: bytes, starts: Ints, lengths: Ints) -> Ints:
    """The key of each id that lies within `text`."""
    keys = np.empty(len(starts), np.int64)
    _hash_spans(np.frombuffer(text, np.uint8).ctypes.data, starts, lengths, keys)
    return keys


@compiled
def _hash_spans(text: int, starts: Ints, lengths: Ints, keys: Ints) -> None:
    for row in range(len(keys)):
        if row + _LOOK_AHEAD < len(keys):
            prefetch(text + starts[row + _LOOK_AHEAD])
        keys[row] = _key(text + starts[row], lengths[row])


@compiled
def _hash_views(buffers: int, offset: int, keys: Ints) -> None:
    """A view is 16 bytes: the length, then the text if it is short, or else its buffer and place there."""
    views = read64(buffers + 8) + 16 * offset
    for row in range(len(keys)):
        view = views + 16 * row
        length = read32(view)
        start = view + 4
        if length > _LONGEST_INLINE:
            start = read64(buffers + 16 + 8 * read32(view + 8)) + read32(view + 12)
        keys[row] = _key(start, length)


@helper
def _key(start: int, length: int) -> int:
    key = _xxh64(start, length)
    return key if key != 0 else 1  # 0 marks an empty slot


@helper
def _absorb(lane: int, word: int) -> int:
    return times(rotate_left(plus(lane, times(word, _P2)), 31), _P1)


@helper
def _xxh64(start: int, length: int) -> int:
    end, zero = start + length, length - length
    state = _SEED + _P5
    if length >= 32:
        v1, v2, v3, v4 = plus(_SEED + _P1, _P2), _SEED + _P2, _SEED + zero, _SEED - _P1
        while start + 32 <= end:
            v1, v2 = _absorb(v1, read64(start)), _absorb(v2, read64(start + 8))
            v3, v4 = _absorb(v3, read64(start + 16)), _absorb(v4, read64(start + 24))
            start += 32
        state = plus(
            plus(rotate_left(v1, 1), rotate_left(v2, 7)), plus(rotate_left(v3, 12), rotate_left(v4, 18))
        )
        for lane in (v1, v2, v3, v4):
            state = plus(times(state ^ _absorb(zero, lane), _P1), _P4)
    state = plus(state, length)
    while start + 8 <= end:
        state = plus(times(rotate_left(state ^ _absorb(zero, read64(start)), 27), _P1), _P4)
        start += 8
    if start + 4 <= end:
        state = plus(times(rotate_left(state ^ times(read32(start), _P1), 23), _P2), _P3)
        start += 4
    while start < end:
        state = times(rotate_left(state ^ times(read8(start), _P5), 11), _P1)
        start += 1
    state = times(state ^ shift_right(state, 33), _P2)
    state = times(state ^ shift_right(state, 29), _P3)
    return state ^ shift_right(state, 32)
