"""A small uniform sample of each step's edges, from which an alert can name the nodes behind it.

An edge's index in the stream decides its slot and its rank, and each slot keeps its lowest rank. So the
sample does not depend on how the edges were batched, and samples of parts of a step can be merged.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from streampa_connectors.base.machine import plus, shift_right, times

from ..base.compiling import brief
from ..base.types import Ints, Stored
from .edges import Edges

_SLOTS = 512
_NAMED_NODES = 16
_EMPTY = 2**63 - 1
# Columns of a slot. ROW is the edge's place in the current batch, or -1 once its ids are copied out.
_SENDER, _RECEIVER, _RANK, _ROW = 0, 1, 2, 3
_NO_SLOTS = np.full((_SLOTS, 4), (0, 0, _EMPTY, -1), np.int64)


_Content = tuple[Ints, dict[int, str]]
# The arguments of `Sampler.offer`
_Offered = tuple[Edges, int, int, int]


class Sample:
    """A step's sampled edges. Most are never looked at, so they may come as a function that finds them."""

    def __init__(self, content: _Content | Callable[[], _Content]) -> None:
        self._content = content

    def settle(self) -> _Content:
        """Let go of the batch behind it."""
        if callable(self._content):
            self._content = self._content()
        return self._content

    @property
    def ends(self) -> Ints:
        """Rows of sender's key and receiver's key."""
        return self.settle()[0]

    @property
    def names(self) -> dict[int, str]:
        """Ids of the nodes that the sample holds most often, by key."""
        return self.settle()[1]

    def __reduce__(self) -> tuple[type["Sample"], tuple[_Content]]:
        return Sample, (self.settle(),)


class Sampler:
    """Gathers the sample of the open step."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        # It is replaced and never changed, since samples share it.
        self.slots: Ints = _NO_SLOTS
        self.names: dict[int, str] = {}
        self._offered: _Offered | None = None

    def offer(self, edges: Edges, start: int, stop: int, first_index: int) -> None:
        """Consider all that the step has of a batch. Its first edge has `first_index` in the stream."""
        self._offered = edges, start, stop, first_index

    def leave_batch(self) -> None:
        """Copy out the ids that are still needed, so that the batch can be freed."""
        if self._offered is None:
            return
        edges, slots = self._offered[0], _with_offer(self.slots, *self._offered)
        rows = slots[slots[:, _ROW] >= 0, _ROW]
        if len(rows):
            keys = np.concatenate([edges.senders[rows], edges.receivers[rows]]).tolist()
            self.names.update(zip(keys, edges.ids_at(rows), strict=True))
            slots[:, _ROW] = -1
        self.slots, self._offered = slots, None
        if len(self.names) > 4 * _SLOTS:
            self.names = {key: self.names[key] for key in self.slots[:, :2].ravel().tolist() if key}

    def merge(self, later: "Sampler") -> None:
        """Take in the sample of a later part of the step. Both must have left their batches."""
        self.slots = np.where(later.slots[:, [_RANK]] < self.slots[:, [_RANK]], later.slots, self.slots)
        names = self.names | later.names
        self.names = {key: names[key] for key in self.slots[:, :2].ravel().tolist() if key}

    def sample(self) -> Sample:
        """The sample so far."""
        return Sample(partial(_content, self.slots, self.names, self._offered))

    def dump(self) -> Stored:
        return {"slots": self.slots, "names": list(self.names.items())}

    def load(self, stored: Stored) -> None:
        self.slots, self.names = stored["slots"], dict(stored["names"])


def _with_offer(slots: Ints, edges: Edges, start: int, stop: int, first_index: int) -> Ints:
    slots = slots.copy()
    _offer(slots, edges.senders, edges.receivers, start, stop, first_index)
    return slots


def _content(slots: Ints, names: dict[int, str], offered: _Offered | None) -> _Content:
    ends, busiest = np.empty((_SLOTS, 2), np.int64), np.empty((_NAMED_NODES, 3), np.int64)
    filled, found = _summarise(_with_offer(slots, *offered) if offered else slots, ends, busiest)
    return ends[:filled], {
        key: offered[0].id_at(row, side) if offered and row >= 0 else names[key]
        for key, row, side in busiest[:found].tolist()
    }


@brief
def _offer(slots: Ints, senders: Ints, receivers: Ints, start: int, stop: int, first_index: int) -> None:
    for row in range(start, stop):
        mixed = times(plus(first_index - start + 1, row), 0x2545F4914F6CDD1D)
        mixed = times(mixed ^ shift_right(mixed, 32), 0x5851F42D4C957F2D)
        mixed ^= shift_right(mixed, 29)
        slot, rank = mixed & (_SLOTS - 1), shift_right(mixed, 9)
        # All ones if it ranks lower. In a small step that is a toss-up, on which a branch would stumble.
        wins = (rank - slots[slot, _RANK]) >> 63
        slots[slot, _RANK] += (rank - slots[slot, _RANK]) & wins
        slots[slot, _ROW] += (row - slots[slot, _ROW]) & wins
    for slot in range(_SLOTS):
        row = slots[slot, _ROW]
        if row >= 0:
            slots[slot, _SENDER], slots[slot, _RECEIVER] = senders[row], receivers[row]


@brief
def _summarise(slots: Ints, ends: Ints, busiest: Ints) -> tuple[int, int]:
    """Pack the filled slots into `ends`, and list the most frequent nodes as key, row and side."""
    size = 4 * _SLOTS
    # Per node: its key, how often it occurs, and where it first does
    tally = np.zeros((size, 3), np.int64)
    filled = 0
    for slot in range(_SLOTS):
        if slots[slot, _RANK] == _EMPTY:
            continue
        for side in range(2):
            key = ends[filled, side] = slots[slot, side]
            place = key & (size - 1)
            while tally[place, 0] != key and tally[place, 0] != 0:
                place = (place + 1) & (size - 1)
            if tally[place, 0] == 0:
                tally[place, 0], tally[place, 2] = key, 2 * slot + side
            tally[place, 1] += 1
        filled += 1
    order = np.empty(len(busiest) + 1, np.int64)
    found = 0
    for place in range(size):
        if tally[place, 1] > 1:
            position = found
            while position > 0 and tally[order[position - 1], 1] < tally[place, 1]:
                order[position] = order[position - 1]
                position -= 1
            order[position] = place
            found = min(found + 1, len(busiest))
    for position in range(found):
        key, first = tally[order[position], 0], tally[order[position], 2]
        busiest[position, 0], busiest[position, 1], busiest[position, 2] = (
            key,
            slots[first // 2, _ROW],
            first % 2,
        )
    return filled, found
