"""A node's key: XXH64 of its id's UTF-8 bytes, with seed 42. Keys are stored, so this can never change."""

import numpy as np
import polars as pl

from streampa_connectors.base.machine import plus, read8, read32, read64, rotate_left, shift_right, times
from streampa_connectors.reading.arrow import parts_of, text_at

from ..base.compiling import helper, without_allocation
from ..base.types import Ints

_SEED = 42
_P1 = 0x9E3779B185EBCA87 - 2**64
_P2 = 0xC2B2AE3D27D4EB4F - 2**64
_P3 = 0x165667B19E3779F9
_P4 = 0x85EBCA77C2B2AE63 - 2**64
_P5 = 0x27D4EB2F165667C5


def node_keys(ids: pl.Series) -> Ints:
    """The key of each id. `ids` is text with no nulls."""
    keys, done = np.empty(len(ids), np.int64), 0
    for buffers, first, stop in parts_of(ids):
        _hash_all(buffers, first, keys[done : done + stop - first])
        done += stop - first
    return keys


@without_allocation
def _hash_all(buffers: int, first: int, keys: Ints) -> None:
    for row in range(len(keys)):
        keys[row] = _key(*text_at(buffers, first + row))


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
