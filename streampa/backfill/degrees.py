"""Each node's degree and class over time, from its counts of half-edges between knots.

Nodes are spread over buckets by key. A node has one row for each piece and knot in which it occurs, so
even a hub in every edge is only a few thousand rows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ..base.types import Ints
from ..model.summary import KNOTS
from ..network.keys import node_keys
from ..network.loop import REGULAR, SUPER
from ..network.network import knot_before
from ..network.table import DEGREE_SHIFT

_ROW = np.dtype([("key", "<i8"), ("piece", "<i4"), ("knot", "<i2"), ("count", "<u4")])

Counts = np.ndarray[tuple[int], np.dtype[np.void]]


def count_ends(
    edges: pl.DataFrame, piece: int, first_edge: int, buckets: int
) -> Iterator[tuple[int, Counts]]:
    """How often each node of a piece occurs after each knot, by bucket."""
    ends, parts = np.stack([node_keys(edges["sender"]), node_keys(edges["receiver"])]), []
    for knot in range(knot_before(first_edge), knot_before(first_edge + len(edges) - 1) + 1):
        start, stop = max(0, KNOTS[knot] - first_edge), KNOTS[knot + 1] - first_edge
        keys, counts = np.unique(ends[:, start:stop], return_counts=True)
        part = np.empty(len(keys), _ROW)
        part["key"], part["piece"], part["knot"], part["count"] = keys, piece, knot, counts
        parts.append(part)
    rows = np.concatenate(parts)
    return enumerate(_grouped(rows, rows["key"] % buckets, buckets))


@dataclass(frozen=True)
class ClassRule:
    """What decides a node's class. With no thresholds of either kind, it is `members`."""

    classes: int
    # Rows of key and class, in key order
    members: Ints
    # D after each knot
    thresholds: Ints | None = None
    # The final degree from which a node is super from the start
    final_threshold: int | None = None


@dataclass(frozen=True)
class Seed:
    """A bucket's share in how a piece begins."""

    # Rows for the node table, of those nodes in the piece that are not new and in the last class
    entries: Ints
    # T and N by class, of all the bucket's nodes
    totals: Ints


class Bucket:
    """The rows of some nodes, by node and then in stream order, with the degree before and after each."""

    def __init__(self, parts: Iterable[tuple[int, Counts]]) -> None:
        rows = np.concatenate([np.empty(0, _ROW), *(part for _, part in parts)])
        frame = pl.DataFrame({name: rows[name] for name in _ROW.names or ()}).sort("key", "piece", "knot")
        self._keys, self._pieces, self._knots, counts = (column.to_numpy() for column in frame.get_columns())
        self._is_first = _differs(self._keys)
        self._after = self._running_sum(counts)
        self._before = self._after - counts

    def degree_changes(self, cap: int) -> pl.DataFrame:
        """The `change` in the number of nodes of each `degree` after each `knot`. Degrees stop at `cap`."""
        return merge_changes(
            *(
                pl.DataFrame({"knot": self._knots, "degree": np.minimum(degrees, cap)}).with_columns(
                    change=pl.lit(sign, pl.Int64)
                )
                for degrees, sign in ((self._before, -1), (self._after, 1))
            )
        )

    def seeds(self, rule: ClassRule, pieces: int) -> Iterator[tuple[int, Seed]]:
        was, became = self._classes(rule)
        changes = self._totals(rule, pieces, became, self._after) - self._totals(
            rule, pieces, was, self._before
        )
        totals = changes.cumsum(axis=0) - changes
        is_told = (self._is_first | _differs(self._pieces)) & ((self._before > 0) | (was != rule.classes - 1))
        entries = np.column_stack([self._keys, self._before << DEGREE_SHIFT | was])[is_told]
        return enumerate(map(Seed, _grouped(entries, self._pieces[is_told], pieces), totals))

    def final_entries(self, rule: ClassRule) -> Ints:
        """Rows for the node table, as it stands after the last edge."""
        values = self._after << DEGREE_SHIFT | self._classes(rule)[1]
        return np.column_stack([self._keys, values]).compress(self._is_last, axis=0)

    def _classes(self, rule: ClassRule) -> tuple[Ints, Ints]:
        """The class before and after each row."""
        if rule.thresholds is not None:
            # D stands still within a row and degrees only grow, so the row's last edge decides.
            reaches = self._after >= rule.thresholds[self._knots]
            so_far = self._running_sum(reaches)
            return np.where(so_far > reaches, SUPER, REGULAR), np.where(so_far > 0, SUPER, REGULAR)
        if rule.final_threshold is not None:
            final = self._after[self._is_last][self._nodes]
            classes = np.where(final >= rule.final_threshold, SUPER, REGULAR)
        else:
            found = rule.members.take(rule.members[:, 0].searchsorted(self._keys), axis=0, mode="clip")
            classes = np.where(found[:, 0] == self._keys, found[:, 1], rule.classes - 1)
        return classes, classes

    def _totals(self, rule: ClassRule, pieces: int, classes: Ints, degrees: Ints) -> Ints:
        """The sums of T and N over each piece's rows, by class."""
        cells = self._pieces.astype(np.int64) * rule.classes + classes
        sums = [np.bincount(cells, weights, pieces * rule.classes) for weights in (degrees > 0, degrees)]
        return np.stack([each.reshape(pieces, -1) for each in sums], axis=1).astype(np.int64)

    def _running_sum(self, values: np.ndarray) -> Ints:
        total = values.cumsum(dtype=np.int64)
        running: Ints = total - (total - values)[self._is_first][self._nodes]
        return running

    @cached_property
    def _nodes(self) -> Ints:
        """The number of each row's node."""
        nodes: Ints = self._is_first.cumsum() - 1
        return nodes

    @property
    def _is_last(self) -> np.ndarray:
        return np.roll(self._is_first, -1)


def merge_changes(*changes: pl.DataFrame) -> pl.DataFrame:
    summed = pl.concat(changes).group_by("knot", "degree").agg(pl.col("change").sum())
    return summed.filter(pl.col("change") != 0, pl.col("degree") > 0)


def _differs(values: np.ndarray) -> np.ndarray:
    """Whether each value is the first of a run."""
    differs = np.ones(len(values), np.bool_)
    differs[1:] = values[1:] != values[:-1]
    return differs


def _grouped(rows: np.ndarray, groups: np.ndarray, count: int) -> list[np.ndarray]:
    order = groups.astype(np.min_scalar_type(count)).argsort(kind="stable")
    return np.split(rows.take(order, axis=0), np.bincount(groups, minlength=count).cumsum()[:-1])
