"""The per-edge work: edges are cut into cells, and each cell is reduced to its counts and its busy nodes.

A cell holds the edges of one five-minute span that lie in one thousand of the stream. So its size is bounded,
and it can be told from the edges alone, wherever they are counted.
"""

from typing import NamedTuple

import numpy as np

from ...base.compiling import compiled
from ...base.types import Bytes, Ints

SHORTEST_TICK = 300
CELL_EDGES = 1000
# So many of a cell's edges, evenly spaced, may be shown as examples.
EXAMPLES = 16

# Columns of a cell: its span's start in seconds, its first edge's index in the stream, and where its
# entries end
START, FIRST, EDGES, NEW_NODES, ENTRIES_END = range(5)
# Columns of an entry, which is a node in a cell. DEGREE is what it had before the cell.
# A reference is twice an edge's index, plus 1 for a receiver.
KEY, COUNT, SENT, RECEIVED, NEW_ENDS, DEGREE, FIRST_REFERENCE, LAST_REFERENCE = range(8)

_SPAN = SHORTEST_TICK * 10**9
# A node that has less than one in this many of a cell's edges is left out.
RAREST = 50
_BUCKETS = 4096


class Cells(NamedTuple):
    """Whole cells that follow each other."""

    counts: Ints
    entries: Ints

    def examples(self) -> Ints:
        """The indexes of all the edges whose ids may be asked for, in order."""
        spaced = self.counts[:, [FIRST]] + self.counts[:, [EDGES]] * np.arange(EXAMPLES) // EXAMPLES
        return np.union1d(spaced, self.entries[:, FIRST_REFERENCE:] >> 1)


class Part(NamedTuple):
    """Edges of a cell that may have more, before or after them."""

    start: int
    first: int
    senders: Ints
    receivers: Ints
    degrees: Bytes

    @property
    def stop(self) -> int:
        return self.first + len(self.senders)

    def examples(self) -> Ints:
        return np.arange(self.first, self.stop)

    def followed_by(self, later: "Part") -> "Part":
        senders, receivers = (
            np.append(self.senders, later.senders),
            np.append(self.receivers, later.receivers),
        )
        return Part(self.start, self.first, senders, receivers, np.vstack([self.degrees, later.degrees]))

    def as_whole(self) -> Cells:
        starts = np.array([[self.start, self.first]])
        return Cells(*_count(starts, _frozen(self.senders), _frozen(self.receivers), self.degrees))


def cut(
    times: Ints,
    senders: Ints,
    receivers: Ints,
    degrees: Bytes,
    first: int,
    clock: int,
    following: int | None,
) -> list[Cells | Part]:
    """`clock` is the time before these edges, and `following` that of the next one, if it is known."""
    starts, stop = _cell_starts(_frozen(times), clock, first), first + len(times)
    is_begun = first % CELL_EDGES and starts.item(0, START) == _span_of(clock)
    is_ended = not stop % CELL_EDGES or _span_of(following or clock) > starts.item(-1, START)
    low = 1 if is_begun else 0
    high = max(low, len(starts) if is_ended else len(starts) - 1)
    begin, end = (
        starts.item(cell, FIRST) - first if cell < len(starts) else len(times) for cell in (low, high)
    )

    def part(cell: int, rows: slice) -> Part:
        start, index = starts[cell].tolist()
        return Part(start, index, senders[rows].copy(), receivers[rows].copy(), degrees[rows].copy())

    pieces: list[Cells | Part] = [part(0, slice(begin))] if begin else []
    if end > begin:
        ends = _frozen(senders[begin:end]), _frozen(receivers[begin:end])
        pieces.append(Cells(*_count(starts[low:high], *ends, degrees[begin:end])))
    if end < len(times):
        pieces.append(part(-1, slice(end, None)))
    return pieces


def _span_of(time: int) -> int:
    return time // _SPAN * SHORTEST_TICK


def _frozen(values: Ints) -> Ints:
    """numba would compile once for arrays that can be written to, and again for those that cannot."""
    view = values.view()
    view.flags.writeable = False
    return view


@compiled
def _cell_starts(times: Ints, clock: int, first: int) -> Ints:
    """The first two columns of each cell."""
    starts, cells, row = np.empty((len(times), 2), np.int64), 0, 0
    while row < len(times):
        span = max(times[row], clock) // _SPAN
        starts[cells, START], starts[cells, FIRST] = span * SHORTEST_TICK, first + row
        cells += 1
        stop = min(len(times), row + CELL_EDGES - (first + row) % CELL_EDGES)
        last_time = min(span, (2**63 - 1) // _SPAN - 1) * _SPAN + _SPAN - 1
        row += 1
        while row < stop and times[row] <= last_time:
            row += 1
    return starts[:cells]


@compiled
def _count(starts: Ints, senders: Ints, receivers: Ints, degrees: Bytes) -> tuple[Ints, Ints]:
    first, mask = starts[0, FIRST], _BUCKETS - 1
    counts = np.empty((len(starts), 5), np.int64)
    entries = np.empty((2 * min(len(senders), RAREST * len(starts)) + 2 * CELL_EDGES, 8), np.int64)
    # Ends by the low bits of their keys. Only those in a full bucket can be busy, and are counted by key.
    buckets, places = np.zeros(_BUCKETS, np.int16), np.zeros(_BUCKETS, np.int16)
    # The ends in full buckets, and then the places that they took
    listed = np.empty(2 * CELL_EDGES + 1, np.int64)
    used = 0
    for cell in range(len(starts)):
        start = starts[cell, FIRST] - first
        stop = starts[cell + 1, FIRST] - first if cell + 1 < len(starts) else len(senders)
        fewest, new_nodes, busy, found = (stop - start + RAREST - 1) // RAREST, 0, 0, 0
        for row in range(start, stop):
            buckets[senders[row] & mask] += 1
            buckets[receivers[row] & mask] += 1
            new_nodes += (degrees[row, 0] == 0) + ((degrees[row, 1] == 0) & (senders[row] != receivers[row]))
        for row in range(start, stop):
            listed[busy] = 2 * row
            busy += buckets[senders[row] & mask] >= fewest
            listed[busy] = 2 * row + 1
            busy += buckets[receivers[row] & mask] >= fewest
        for row in range(start, stop):
            buckets[senders[row] & mask] = buckets[receivers[row] & mask] = 0
        for number in range(busy):
            row, side = listed[number] >> 1, listed[number] & 1
            key = receivers[row] if side else senders[row]
            place, reference = key & mask, 2 * (first + row) + side
            while places[place] and entries[used + places[place] - 1, KEY] != key:
                place = (place + 1) & mask
            if not places[place]:
                for column in range(8):
                    entries[used + found, column] = 0
                entries[used + found, KEY], entries[used + found, FIRST_REFERENCE] = key, reference
                entries[used + found, DEGREE] = degrees[row, side]
                listed[found] = place
                found += 1
                places[place] = found
            entry = used + places[place] - 1
            entries[entry, SENT + side] += 1
            if not (side and senders[row] == key):  # A loop is one edge.
                entries[entry, COUNT] += 1
                entries[entry, NEW_ENDS] += degrees[row, 1 - side] == 0
                entries[entry, LAST_REFERENCE] = reference
        base = used
        for number in range(found):
            places[listed[number]] = 0
            if entries[base + number, COUNT] >= fewest:
                for column in range(8):
                    entries[used, column] = entries[base + number, column]
                used += 1
        counts[cell, START], counts[cell, FIRST] = starts[cell, START], first + start
        counts[cell, EDGES], counts[cell, NEW_NODES], counts[cell, ENTRIES_END] = (
            stop - start,
            new_nodes,
            used,
        )
    return counts, entries[:used]
