"""A whole list of edges as the model reads it, in segments that are 1% apart."""

from bisect import bisect_left

import numpy as np
from scipy import sparse

from ...base.compiling import without_allocation
from ...base.types import Floats, Ints
from ..summary import KNOTS


class Growth:
    """Who chose whom, and when each node gained its degree. Nodes are numbered from 0.

    The matrices have a row for each node and a column for each segment. A segment sees the network as it
    stands at its middle edge.
    """

    def __init__(self, senders: Ints, receivers: Ints, nodes: int) -> None:
        self.nodes, self.edges = nodes, len(senders)
        # Rows of chooser and target, and their degrees as each half of the edge is placed
        self.ends: Ints = np.column_stack([senders, receivers])
        self.degrees: Ints = np.empty_like(self.ends)
        _orient(self.ends, self.degrees, np.zeros(nodes, np.int64))
        self.bounds: Ints = np.array([*KNOTS[: bisect_left(KNOTS, self.edges)], self.edges])
        self.lengths: Ints = np.diff(self.bounds)
        segments, is_new = len(self.lengths), self.degrees == 0
        self.choices = self._matrix(self.ends[:, 0], np.repeat(np.arange(segments), self.lengths))
        # A known target's half is placed after the choice.
        placed: Ints = np.arange(self.edges).repeat(2).reshape(-1, 2)
        placed[:, 1] += ~is_new[:, 1]
        seen = np.searchsorted(self.bounds[:-1] + self.lengths // 2, np.arange(self.edges + 1))[placed]
        in_time = seen < segments
        self.arrivals, self.excess = (
            self._matrix(self.ends[kind & in_time], seen[kind & in_time]) for kind in (is_new, ~is_new)
        )

    def _matrix(self, nodes: Ints, segments: Ints) -> sparse.csr_array:
        places = (nodes.astype(np.int32), segments.astype(np.int32))
        return sparse.csr_array((np.ones(len(nodes)), places), shape=(self.nodes, len(self.lengths)))


def so_far(gains: sparse.csr_array, beliefs: Floats) -> Floats:
    """What each class has gained by each segment."""
    totals: Floats = np.cumsum(gains.T @ beliefs, axis=0)
    return totals


def from_then_on(gains: sparse.csr_array, rates: Floats) -> Floats:
    """For each node, the sum over the segments of a rate times what the node has gained by then."""
    totals: Floats = gains @ np.cumsum(rates[::-1], axis=0)[::-1]
    return totals


def first_edges(senders: Ints, receivers: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The places of each pair's first edge, in order, and each edge's number among them: -1 for a loop."""
    pairs = np.minimum(senders, receivers) * nodes + np.maximum(senders, receivers)
    _, firsts, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    is_first = np.zeros(len(pairs), np.bool_)
    is_first[firsts] = True
    is_first &= senders != receivers
    numbers = np.where(is_first, np.cumsum(is_first) - 1, -1)
    return np.flatnonzero(is_first), numbers[firsts][inverse]


@without_allocation
def _orient(ends: Ints, degrees: Ints, counts: Ints) -> None:
    for edge in range(len(ends)):
        if counts[ends[edge, 0]] > 0 and counts[ends[edge, 1]] == 0:
            ends[edge, 0], ends[edge, 1] = ends[edge, 1], ends[edge, 0]
        for side in range(2):
            degrees[edge, side] = counts[ends[edge, side]]
            counts[ends[edge, side]] += 1
