"""The Spark jobs that turn ordered pieces of edges into steps and into a node table."""

import gc
import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import polars as pl

from streampa_connectors.sources.spark.pieces import Pieces

from ..base.types import Ints
from ..engine.engine import Setup
from ..network.network import knot_before
from .degrees import Bucket, ClassRule, Counts, count_ends
from .pieces import JobPlan, Result, run_piece
from .thresholds import find_thresholds

if TYPE_CHECKING:
    from pyspark import RDD, Broadcast

Item = TypeVar("Item")

_log = logging.getLogger(__name__)


class Jobs:
    """The jobs of one backfill. `hindsight` is the share of super nodes, if final degrees decide."""

    def __init__(self, pieces: Pieces, setup: Setup, hindsight: float | None, strays: Ints) -> None:
        self._session, self._edges = pieces.session, pieces.edges
        self._count = len(pieces.sizes)
        *first_edges, total = accumulate(pieces.sizes, initial=0)
        counts = self._edges.mapPartitionsWithIndex(partial(_count, first_edges))
        self._buckets = counts.partitionBy(self._count).mapPartitions(lambda parts: [Bucket(parts)])
        rule = self._find_rule(setup, hindsight, knot_before(total - 1) + 1)
        self._rule = self._session.share(rule)
        shared = replace(setup, classes=replace(setup.classes, members=rule.members[:0]))
        self._plan = JobPlan(shared, rule.thresholds, pieces.first_time, first_edges, pieces.clocks, strays)

    def _find_rule(self, setup: Setup, hindsight: float | None, knots: int) -> ClassRule:
        classes = setup.classes
        rule = ClassRule(len(classes.names), classes.members[classes.members[:, 0].argsort()])
        if classes.degree is not None:
            return replace(rule, thresholds=np.full(knots, classes.degree))
        if (share := hindsight or classes.share) is None:
            return rule
        _log.info("Finding the thresholds of activity.")
        found = find_thresholds(self._buckets, share, knots)
        return replace(rule, final_threshold=found.item(-1)) if hindsight else replace(rule, thresholds=found)

    def results(self) -> Iterator[Result]:
        _log.info("Summarising the steps.")
        seeds = self._buckets.flatMap(partial(_seeds, self._rule, self._count)).partitionBy(self._count)
        # Both have the same partitioner, so the union puts each piece's seeds beside it and moves no edge.
        seeded = self._edges.union(seeds)
        assert seeded.getNumPartitions() == self._count
        return self._streamed(seeded.mapPartitionsWithIndex(partial(_run, self._plan)))

    def node_entries(self) -> Iterator[Ints]:
        _log.info("Storing the nodes.")
        rule = self._rule
        return self._streamed(self._buckets.map(lambda bucket: bucket.final_entries(rule.value)))

    def _streamed(self, items: "RDD[Item]") -> Iterator[Item]:
        """Made by all executors at once, and then fetched a partition at a time."""
        kept = self._session.keep(items)
        kept.count()
        fetched: Iterator[Item] = kept.toLocalIterator()
        return fetched


def _count(
    first_edges: list[int], number: int, frames: Iterable[pl.DataFrame]
) -> Iterator[tuple[int, Counts]]:
    for frame in frames:
        yield from count_ends(frame, number, first_edges[number], len(first_edges))
    _freeze_imports()


def _seeds(rule: "Broadcast[ClassRule]", pieces: int, bucket: Bucket) -> Iterator[tuple[int, Any]]:
    return bucket.seeds(rule.value, pieces)


def _run(plan: JobPlan, number: int, items: Iterable[Any]) -> Iterator[Result]:
    given = list(items)
    seeds = [item[1] for item in given if isinstance(item, tuple)]
    for frame in (item for item in given if isinstance(item, pl.DataFrame)):
        yield from run_piece(plan, number, frame, seeds)
    _freeze_imports()


@cache
def _freeze_imports() -> None:
    """Spark collects garbage after every task, and walking numba's objects takes longer than a small one."""
    gc.collect()
    gc.freeze()
