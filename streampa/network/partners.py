"""Every node's degree and last four partners, in 18 to 23 bytes.

A slot is two words. The first has the top 48 bits of the key, then the low 16 bits of the degree; the few
nodes with more keep the rest in a small table of their own. The second has a 16-bit mark of each partner,
so a stranger passes for a partner once in 16,000 choices. The table is kept fuller than the node table, and
grows by smaller steps.
"""

import mmap
from copy import copy, deepcopy

import numpy as np

from streampa_connectors.base.machine import prefetch, shift_right

from ..base.compiling import helper, without_allocation
from ..base.types import Ints, Stored
from .table import KEY, VALUE, NodeTable, _allocate, find

_NODE, _PARTNERS = 0, 1
_BITS = 16
_LOW = (1 << _BITS) - 1
_FULLEST, _GROWTH = 0.88, 1.26
_FIRST_SLOTS = _SWEEP_SLOTS = 1 << 16


class PartnerTable:
    """Maps a node's key to its degree and its last partners."""

    def __init__(self) -> None:
        self._memory, self.slots = _allocate(_FIRST_SLOTS)
        self.hubs = NodeTable()
        self.used = 0

    def __deepcopy__(self, memo: object) -> "PartnerTable":
        twin = copy(self)
        (twin._memory, twin.slots), twin.hubs = _allocate(len(self.slots)), deepcopy(self.hubs)
        twin.slots[:] = self.slots
        return twin

    def reserve(self, more: int, half_edges: int) -> None:
        """Make room for `more` new nodes, and for the hubs that so many half-edges in all can make."""
        self.hubs.reserve(half_edges >> _BITS)
        capacity = len(self.slots)
        while self.used + more > _FULLEST * capacity:
            capacity = int(capacity * _GROWTH)
        if capacity == len(self.slots):
            return
        old_memory, old_slots = self._memory, self.slots
        self._memory, self.slots = _allocate(capacity)
        for start in range(0, len(old_slots), _SWEEP_SLOTS):
            _move(old_slots[start : start + _SWEEP_SLOTS], self.slots)
            if hasattr(mmap, "MADV_DONTNEED"):
                old_memory.madvise(mmap.MADV_DONTNEED, 16 * start, 16 * _SWEEP_SLOTS)

    def dump(self) -> Stored:
        parts = np.split(self.slots, range(_SWEEP_SLOTS, len(self.slots), _SWEEP_SLOTS))
        return {"slots": parts, "used": self.used, "hubs": np.concatenate(list(self.hubs.entries()))}

    def load(self, stored: Stored) -> None:
        self._memory, self.slots = _allocate(sum(map(len, stored["slots"])))
        np.concatenate(stored["slots"], out=self.slots)
        self.used = stored["used"]
        self.hubs.reserve(len(stored["hubs"]))
        self.hubs.put(stored["hubs"])


@helper
def _home(slots: Ints, key: int) -> int:
    return (shift_right(key, 33) * len(slots)) >> 31


@helper
def _tag(key: int) -> int:
    return (key & ~_LOW) or 1 << _BITS  # 0 marks an empty slot


@helper
def _mark(key: int) -> int:
    return (key & _LOW) or 1


@helper
def fetch_slot(slots: Ints, key: int) -> None:
    """Start to load the memory where `key` will be looked for."""
    home = slots.ctypes.data + 16 * _home(slots, key)
    prefetch(home)
    prefetch(home + 64)
    prefetch(home + 128)


@helper
def _slot_of(slots: Ints, key: int) -> int:
    slot, tag = _home(slots, key), _tag(key)
    while slots[slot, _NODE] & ~_LOW != tag and slots[slot, _NODE] != 0:
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return slot


@helper
def enter(slots: Ints, key: int) -> tuple[int, bool]:
    """A node's slot, and whether the node is new."""
    slot = _slot_of(slots, key)
    is_new = slots[slot, _NODE] == 0
    if is_new:
        slots[slot, _NODE] = _tag(key)
    return slot, is_new


@helper
def degree_of(slots: Ints, hubs: Ints, slot: int, key: int) -> int:
    """The degree of the node in a slot."""
    degree: int = hubs[find(hubs, key), VALUE] + (slots[slot, _NODE] & _LOW)
    return degree


@helper
def partner_share(slots: Ints, slot: int, key: int) -> float:
    """The share of a slot's last partners that are `key`."""
    marks, held, matches = slots[slot, _PARTNERS], 0, 0
    while marks != 0:
        held += 1
        matches += marks & _LOW == _mark(key)
        marks = shift_right(marks, _BITS)
    return matches / max(held, 1)


@helper
def add_partner(slots: Ints, hubs: Ints, slot: int, key: int, partner: int) -> None:
    """Give the node in a slot one more half-edge."""
    slots[slot, _PARTNERS] = slots[slot, _PARTNERS] << _BITS | _mark(partner)
    if slots[slot, _NODE] & _LOW < _LOW:
        slots[slot, _NODE] += 1
    else:
        slots[slot, _NODE] -= _LOW
        hub = find(hubs, key)
        hubs[hub, KEY] = key
        hubs[hub, VALUE] += 1 << _BITS


@without_allocation
def _move(entries: Ints, slots: Ints) -> None:
    for row in range(len(entries)):
        if entries[row, _NODE] != 0:
            slot = _slot_of(slots, entries[row, _NODE])
            slots[slot, _NODE], slots[slot, _PARTNERS] = entries[row, _NODE], entries[row, _PARTNERS]
