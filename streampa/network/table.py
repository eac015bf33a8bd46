"""Every node's degree and class, in one flat open-addressing table.

A slot is a key and a value; the value is `degree << 8 | changed << 7 | class`. A key's home slot is its
top bits, so slots are nearly in key order and the table can grow in one sweep, giving the old
memory back on the way.
"""

import mmap
from collections.abc import Iterator
from contextlib import suppress
from copy import copy

import numpy as np

from streampa_connectors.base.machine import leading_zeros, prefetch, shift_right
from streampa_connectors.base.pump import in_parallel

from ..base.compiling import compiled, helper
from ..base.types import Ints

KEY, VALUE = 0, 1
DEGREE_SHIFT = 8
CHANGED = 1 << 7
CLASS_MASK = CHANGED - 1
# Slots are fetched this many keys before they are needed, to hide the wait for memory.
LOOK_AHEAD = 24

_FULLEST = 0.75
_SWEEP_SLOTS = 1 << 20
# Growing costs more than probing, so a table grows fourfold for as long as its memory hardly counts.
_QUADRUPLED_SLOTS = 1 << 24


class NodeTable:
    """Maps a node's key to its degree and class."""

    def __init__(self) -> None:
        self._memory, self.slots = _allocate(1 << 12)
        self.used = 0

    def __deepcopy__(self, memo: object) -> "NodeTable":
        twin = copy(self)
        twin._memory, twin.slots = _allocate(len(self.slots))
        twin.slots[:] = self.slots
        return twin

    def reserve(self, more: int) -> None:
        """Make room for `more` new keys."""
        capacity = len(self.slots)
        while self.used + more > _FULLEST * capacity:
            capacity *= 4 if capacity < _QUADRUPLED_SLOTS else 2
        if capacity == len(self.slots):
            return
        old_memory, old_slots = self._memory, self.slots
        self._memory, self.slots = _allocate(capacity)
        if _SWEEP_SLOTS < capacity <= _QUADRUPLED_SLOTS:
            _touch(self.slots)
        for start in range(0, len(old_slots), _SWEEP_SLOTS):
            stretch = old_slots[start : start + _SWEEP_SLOTS]
            _put(self.slots, stretch)
            if hasattr(mmap, "MADV_DONTNEED"):
                old_memory.madvise(mmap.MADV_DONTNEED, start * old_slots.strides[0], stretch.nbytes)

    def put(self, entries: Ints) -> None:
        """Set rows of key and value. Reserve room for all first when many come in key order."""
        self.used += _put(self.slots, entries)

    def take(self, keys: Ints, settle: bool = False) -> Ints:
        """Rows of key and value; the value of an unknown key is 0. `settle` clears their changed marks."""
        entries = np.empty((len(keys), 2), np.int64)
        _take(self.slots, keys, entries, settle)
        return entries

    def entries(self) -> Iterator[Ints]:
        """Rows of key and value for every node that has an edge, a bounded stretch at a time."""
        for start in range(0, len(self.slots), _SWEEP_SLOTS):
            stretch = self.slots[start : start + _SWEEP_SLOTS]
            entries = stretch.compress(stretch[:, VALUE] >= 1 << DEGREE_SHIFT, axis=0)
            entries[:, VALUE] &= ~CHANGED
            yield entries


def _allocate(capacity: int) -> tuple[mmap.mmap, Ints]:
    # Fresh pages are zero and take no memory until they are touched.
    memory = mmap.mmap(-1, 16 * capacity, access=mmap.ACCESS_COPY)
    if hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):  # A kernel without huge pages is only slower.
            memory.madvise(mmap.MADV_HUGEPAGE)
    return memory, np.frombuffer(memory, np.int64).reshape(capacity, 2)


def _touch(slots: Ints) -> None:
    """A virtual machine may take a second to find fresh pages, and several cores find them sooner."""
    firsts = slots[:: mmap.PAGESIZE // slots.strides[0]]
    list(in_parallel(lambda part: part.fill(0), np.array_split(firsts, len(slots) // _SWEEP_SLOTS)))


@helper
def find(slots: Ints, key: int) -> int:
    """The slot that holds `key`, or the empty one where it belongs."""
    slot = shift_right(key, leading_zeros(len(slots)) + 1)
    while slots[slot, KEY] != key and slots[slot, KEY] != 0:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@helper
def fetch_early(slots: Ints, key: int) -> None:
    home = slots.ctypes.data + 16 * shift_right(key, leading_zeros(len(slots)) + 1)
    prefetch(home)
    prefetch(home + 48)  # A probe often runs on into the next cache line.


@compiled
def _put(slots: Ints, entries: Ints) -> int:
    added = 0
    for row in range(len(entries)):
        if row + LOOK_AHEAD < len(entries):
            fetch_early(slots, entries[row + LOOK_AHEAD, KEY])
        if entries[row, KEY] != 0:
            slot = find(slots, entries[row, KEY])
            added += slots[slot, KEY] == 0
            slots[slot, KEY], slots[slot, VALUE] = entries[row, KEY], entries[row, VALUE]
    return added


@compiled
def _take(slots: Ints, keys: Ints, entries: Ints, settle: bool) -> None:
    for row in range(len(keys)):
        if row + 2 * LOOK_AHEAD < len(keys):
            fetch_early(slots, keys[row + 2 * LOOK_AHEAD])
        slot = find(slots, keys[row])
        entries[row, KEY], entries[row, VALUE] = keys[row], slots[slot, VALUE] & ~CHANGED
        if settle:
            slots[slot, VALUE] = entries[row, VALUE]
