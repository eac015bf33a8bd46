"""The threshold of activity at each knot, from how the counts of nodes by degree change between knots."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ..base.types import Ints
from ..network.classes import NEVER, activity_threshold
from .degrees import Bucket, merge_changes

if TYPE_CHECKING:
    from pyspark import RDD

# Higher degrees are told apart only if a threshold gets this far, so that little reaches the driver.
_USUAL_CAP = 1024


def find_thresholds(buckets: "RDD[Bucket]", share: float, knots: int) -> Ints:
    """D at each of the first `knots` knots, and then at the end."""
    thresholds = _thresholds(_changes(buckets, _USUAL_CAP), share, knots)
    return (
        thresholds if thresholds.max() <= _USUAL_CAP else _thresholds(_changes(buckets, NEVER), share, knots)
    )


def _changes(buckets: "RDD[Bucket]", cap: int) -> pl.DataFrame:
    changes: pl.DataFrame = buckets.map(lambda bucket: bucket.degree_changes(cap)).treeReduce(merge_changes)
    return changes


def _thresholds(changes: pl.DataFrame, share: float, knots: int) -> Ints:
    changes = changes.sort("knot")
    degrees, places = np.unique(changes["degree"].to_numpy(), return_inverse=True)
    amounts, ends = (
        changes["change"].to_numpy(),
        changes["knot"].to_numpy().searchsorted(np.arange(knots + 1)),
    )
    nodes = np.zeros(len(degrees), np.int64)

    def at_least(degree: int) -> int:
        return int(nodes[degrees.searchsorted(degree) :].sum())

    thresholds, start = [], 0
    for stop in ends:
        nodes[places[start:stop]] += amounts[start:stop]
        thresholds.append(activity_threshold(share, at_least(1), at_least))
        start = stop
    return np.array(thresholds, np.int64)
