"""Scores a sample of the choices under each mechanism, as the edges pass.

An edge's index in the stream gives it a rank, and a sample holds the choices that rank below its limit. So
no result depends on how the edges were batched.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from streampa_connectors.base.machine import shift_right, times

from ..base.compiling import without_allocation
from ..base.types import Floats, Ints, Stored
from ..model import mechanisms as model
from ..model.mechanisms import LONG_MEMORY, SHORT_MEMORY, Mechanisms, fit_mechanisms, mechanism_shares
from .partners import PartnerTable, add_partner, degree_of, enter, fetch_slot, partner_share
from .table import LOOK_AHEAD

# A row for each choice, with the fields of `model.mechanisms`, but its rank in place of STANDS_FOR
_Scored = NDArray[np.float32]
_RANK = model.STANDS_FOR
_RANK_BITS = 24  # All that a float32 holds
_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - 2**64
_MOST_IN_ALL, _MOST_IN_WINDOW, _ROOM_IN_ANY_STEP = 1 << 16, 1 << 14, 256
_EDGES_AT_ONCE = 1 << 13
_RING = 2 * LONG_MEMORY


class _ChoiceSample:
    """A uniform sample of at most `room` choices, in time order."""

    def __init__(self, room: int) -> None:
        self._room, self.limit, self._count = room, 1 << _RANK_BITS, 0
        self._parts: list[_Scored] = [np.empty((0, len(model.FIELDS)), np.float32)]

    def extend(self, scored: _Scored) -> None:
        if len(kept := scored.compress(scored[:, _RANK] < self.limit, axis=0)):
            self._parts.append(kept)
            self._count += len(kept)
        while self._count > self._room and self.limit > 1:
            self.limit //= 2
            held = np.concatenate(self._parts)
            self._parts = [held.compress(held[:, _RANK] < self.limit, axis=0)]
            self._count = len(self._parts[0])

    def table(self) -> Floats:
        table = np.array(np.concatenate(self._parts).T, np.float64, order="C")
        table[model.STANDS_FOR] = (1 << _RANK_BITS) / self.limit
        return table

    def dump(self) -> Stored:
        return {"limit": self.limit, "scored": np.concatenate(self._parts)}

    def load(self, stored: Stored) -> None:
        self.limit, self._parts, self._count = stored["limit"], [stored["scored"]], len(stored["scored"])


class MechanismTracker:
    """Follows the edges beside the network. Without `window_steps`, it keeps nothing for windows."""

    def __init__(self, window_steps: int | None) -> None:
        self._window_steps = window_steps or 0
        self._step_room = max(_MOST_IN_WINDOW // window_steps, _ROOM_IN_ANY_STEP) if window_steps else 0
        self._edges, self._nodes = 0, PartnerTable()
        # The low bits of the latest ends' keys
        self._ring = np.zeros(_RING, np.int32)
        self._scored: _Scored = np.empty((_EDGES_AT_ONCE, len(model.FIELDS)), np.float32)
        self._whole, self._open = _ChoiceSample(_MOST_IN_ALL), _ChoiceSample(self._step_room)
        # The number and the table of choices of each closed step in the window
        self._closed: deque[tuple[int, Floats]] = deque()

    def add(self, senders: Ints, receivers: Ints, start: int, stop: int) -> None:
        """Add the edges from `start` to `stop` of two arrays of keys."""
        nodes, samples = self._nodes, [self._whole, self._open] if self._window_steps else [self._whole]
        for first in range(start, stop, _EDGES_AT_ONCE):
            last = min(first + _EDGES_AT_ONCE, stop)
            nodes.reserve(2 * (last - first), 2 * (self._edges + last - first))
            limit = max(sample.limit for sample in samples)
            nodes.used, count = _score(
                senders[first:last],
                receivers[first:last],
                self._edges,
                nodes.used,
                limit,
                nodes.slots,
                nodes.hubs.slots,
                self._ring,
                self._scored,
            )
            self._edges += last - first
            for sample in samples:
                sample.extend(self._scored[:count])

    def close_step(self, number: int) -> None:
        """End the step that holds the edges added since the last one ended."""
        if self._window_steps:
            self._closed.append((number, self._open.table()))
            self._open = _ChoiceSample(self._step_room)
            while self._closed[0][0] <= number - self._window_steps:
                self._closed.popleft()

    def window_shares(self, number: int) -> Floats:
        """Of the window that ends with step `number`, which has just closed or is still open."""
        tables = [table for step, table in self._closed if step > number - self._window_steps]
        return mechanism_shares(np.hstack([*tables, self._open.table()]))

    def fit(self) -> Mechanisms:
        """Of all the edges so far."""
        return fit_mechanisms(self._whole.table())

    def dump(self) -> Stored:
        return {
            "edges": self._edges,
            "nodes": self._nodes.dump(),
            "ring": self._ring,
            "whole": self._whole.dump(),
            "open": self._open.dump(),
            "closed": list(self._closed),
        }

    def load(self, stored: Stored) -> None:
        self._edges, self._ring = stored["edges"], stored["ring"]
        self._nodes.load(stored["nodes"])
        self._whole.load(stored["whole"])
        self._open.load(stored["open"])
        self._closed = deque((number, table) for number, table in stored["closed"])


@without_allocation
def _score(
    senders: Ints,
    receivers: Ints,
    before: int,
    nodes: int,
    limit: int,
    slots: Ints,
    hubs: Ints,
    ring: NDArray[np.int32],
    scored: _Scored,
) -> tuple[int, int]:
    """Add edges that follow `before` others. Gives the number of nodes, and of rows filled in `scored`."""
    filled = 0
    for row in range(len(senders)):
        if row + LOOK_AHEAD < len(senders):
            fetch_slot(slots, senders[row + LOOK_AHEAD])
            fetch_slot(slots, receivers[row + LOOK_AHEAD])
        edge, sender, receiver = before + row, senders[row], receivers[row]
        sender_slot, sender_is_new = enter(slots, sender)
        receiver_slot, receiver_is_new = enter(slots, receiver)
        nodes += sender_is_new + receiver_is_new

        rank = shift_right(times(edge, _GOLDEN_RATIO), 64 - _RANK_BITS)
        if rank < limit and edge > 0 and not (sender_is_new and receiver_is_new):
            # The chooser is the sender, unless only the receiver is new. Its half counts as placed.
            target, slot = (sender, sender_slot) if receiver_is_new else (receiver, receiver_slot)
            known = not (sender_is_new or receiver_is_new)
            mark, short, long = np.int32(target), 0, np.int32(0)
            for back in range(1, 2 * min(edge, SHORT_MEMORY) + 1):
                short += ring[(2 * edge - back) & (_RING - 1)] == mark
            for place in range(2 * min(edge, LONG_MEMORY)):
                long = np.int32(long + (ring[place] == mark))
            scored[filled, _RANK] = rank
            scored[filled, model.KNOWN] = known
            scored[filled, model.EXCESS] = degree_of(slots, hubs, slot, target) + (sender == receiver) - 1
            scored[filled, model.MEAN_EXCESS] = (2 * edge + 1 - nodes) / nodes
            scored[filled, model.RECENT_SHORT] = nodes * short / (2 * min(edge, SHORT_MEMORY))
            scored[filled, model.RECENT_LONG] = nodes * long / (2 * min(edge, LONG_MEMORY))
            scored[filled, model.PARTNER] = nodes * known * partner_share(slots, sender_slot, target)
            filled += 1

        add_partner(slots, hubs, sender_slot, sender, receiver)
        add_partner(slots, hubs, receiver_slot, receiver, sender)
        ring[(2 * edge) & (_RING - 1)], ring[(2 * edge + 1) & (_RING - 1)] = sender, receiver
    return nodes, filled
