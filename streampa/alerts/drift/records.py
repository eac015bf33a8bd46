"""A span of edges as one short row of numbers. Rows add, so any run of them can be pooled and fitted.

A row holds its counts, then arrivals by class, then coarse bins of target degrees, then one segment of path.
"""

import numpy as np

from ...base.types import Floats, Ints
from ...model.fits import Fitter
from ...model.summary import Summary

# NEWCOMERS counts the edges with a new node at either end. A block is what the detector tests at a time.
# LOG_THRESHOLD sums log D over the blocks.
EDGES, NEWCOMERS, BLOCKS, LOG_THRESHOLD, ARRIVALS = range(5)
# Where each coarse bin starts among a summary's bins. Only low degrees say much about a.
_BIN_STARTS = np.array([0, 2, 3, 4, 5, 6, 7, 9, 11, 14, 18, 23, 30, 40, 55, 80, 120, 180, 257, 300, 370])
BINS = len(_BIN_STARTS)
_HUGE_DEGREE = 10**9


def width(classes: int) -> int:
    return ARRIVALS + classes + 2 * BINS + 3 * classes * classes


def record_of(summary: Summary) -> Floats:
    classes = len(summary.arrivals)
    record = np.zeros(width(classes))
    first_bin = ARRIVALS + classes
    record[ARRIVALS:first_bin] = summary.arrivals
    bins = np.add.reduceat(summary.degrees, _BIN_STARTS[: _BIN_STARTS.searchsorted(len(summary.degrees))])
    record[first_bin : first_bin + bins.size] = bins.ravel()
    np.add.reduce(summary.path, out=record[first_bin + 2 * BINS :].reshape(classes, -1))
    fresh_pairs = summary.edges - sum(bins[:, 0].tolist())
    record[EDGES] = summary.edges
    record[NEWCOMERS] = sum(summary.arrivals.tolist()) - fresh_pairs
    return record


def pooled(records: Floats, classes: int) -> Summary:
    """The summary of a run of rows, with a segment for each."""
    first_bin = ARRIVALS + classes
    first_term = first_bin + 2 * BINS
    counts = records[:, :first_term].sum(axis=0).astype(np.int64)
    return Summary(
        counts.item(EDGES),
        counts[ARRIVALS:first_bin],
        counts[first_bin:].reshape(BINS, 2),
        records[:, first_term:].copy().reshape(len(records), classes, 3 * classes),
    )


def smoothed(summary: Summary) -> Summary:
    """With two more choices, of a leaf and of a hub and shared among all cells, so every fit is finite."""
    classes = len(summary.arrivals)
    sums = summary.path.sum(axis=(0, 1))
    present = sums[2 * classes :] > 0
    if not present.any():
        return summary
    choosers = np.count_nonzero(present)
    terms = sums * (2 / choosers / sums[:classes].sum())
    terms[:classes] = present * (2 / choosers**2)
    return Summary(
        summary.edges,
        summary.arrivals,
        np.concatenate([summary.degrees, [[1, 1], [1, _HUGE_DEGREE]]]),
        np.concatenate([summary.path, (present[:, None] * terms)[None]]),
    )


def fit(summary: Summary, members: Ints | None = None) -> Floats:
    """A table of estimates from a cold start, so that it depends on nothing but what it is given."""
    return Fitter(len(summary.arrivals)).fit(summary, members)
