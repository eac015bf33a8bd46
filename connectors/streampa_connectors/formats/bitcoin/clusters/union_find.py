"""Disjoint sets of addresses, in at most 33 bytes an address."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....base.compiling import compiled, helper
from ....base.errors import InputError

Words = NDArray[np.uint32]

# A row is 96 bits of an address's hash, and its parent's number. A billion addresses share no such hash.
_KEY_WORDS = _PARENT = 3
_GROWTH, _SLOTS_PER_ROW = 1.5, 1.5
_MOST_ROWS = int(2**32 / _SLOTS_PER_ROW)


class UnionFind:
    """Numbers addresses as they come. The root of a set is its lowest number."""

    def __init__(self) -> None:
        self.count = 0
        self._rows = np.zeros((0, _KEY_WORDS + 1), np.uint32)
        # An open-addressed table of row numbers, from 1
        self._slots = np.zeros(1, np.uint32)

    def unite(self, addresses: pl.Series, lengths: pl.Series) -> pl.Series:
        """Join the addresses of each run of these lengths. Gives those that are new, in order."""
        self._reserve(self.count + len(addresses))
        keys = np.column_stack([addresses.hash(seed).to_numpy() for seed in (1, 2)]).view(np.uint32)
        is_new, runs = np.zeros(len(addresses), np.bool_), lengths.to_numpy().astype(np.int64)
        self.count = _unite(self._rows, self._slots, self.count, keys, runs, is_new)
        return addresses.filter(is_new)

    def roots(self) -> Words:
        """Each number's root. This gives up the table, so nothing can be added after."""
        del self._slots
        _flatten(self._rows, self.count)
        roots = self._rows[: self.count, _PARENT].copy()
        del self._rows
        return roots

    def _reserve(self, needed: int) -> None:
        if needed <= len(self._rows):
            return
        if needed > _MOST_ROWS:
            raise InputError(
                f"There are more than {_MOST_ROWS:,} addresses to join. Give --since or --until."
            )
        room = min(_MOST_ROWS, max(needed, int(_GROWTH * self.count)))
        # The old table goes first, and the rows grow in place, so that nothing is held twice
        del self._slots
        self._rows.resize((room, _KEY_WORDS + 1), refcheck=False)
        self._slots = np.zeros(int(_SLOTS_PER_ROW * room) + 1, np.uint32)
        _fill(self._rows, self._slots, self.count)


@helper
def _slot_of(rows: Words, slots: Words, keys: Words, at: int) -> int:
    """The slot that holds this key, or else the empty one where it belongs."""
    slot = int(np.int64(np.uint64(keys[at, 0]) * np.uint64(len(slots)) >> np.uint64(32)))
    while slots[slot]:
        row = slots[slot] - 1
        if rows[row, 0] == keys[at, 0] and rows[row, 1] == keys[at, 1] and rows[row, 2] == keys[at, 2]:
            break
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return slot


@compiled
def _fill(rows: Words, slots: Words, count: int) -> None:
    for row in range(count):
        slots[_slot_of(rows, slots, rows, row)] = row + 1


@compiled
def _unite(
    rows: Words, slots: Words, count: int, keys: Words, runs: NDArray[np.int64], is_new: NDArray[np.bool_]
) -> int:
    start = 0
    for length in runs:
        root = -1
        for at in range(start, start + length):
            slot = _slot_of(rows, slots, keys, at)
            if not slots[slot]:
                for word in range(_KEY_WORDS):
                    rows[count, word] = keys[at, word]
                rows[count, _PARENT], slots[slot], is_new[at] = count, count + 1, True
                count += 1
            own = int(np.int64(slots[slot])) - 1
            while rows[own, _PARENT] != own:
                rows[own, _PARENT] = rows[rows[own, _PARENT], _PARENT]
                own = int(np.int64(rows[own, _PARENT]))
            if root >= 0:
                rows[max(root, own), _PARENT] = min(root, own)
            root = own if root < 0 else min(root, own)
        start += length
    return count


@compiled
def _flatten(rows: Words, count: int) -> None:
    """A parent's number is never the higher, so one pass will do."""
    for row in range(count):
        rows[row, _PARENT] = rows[rows[row, _PARENT], _PARENT]
