"""A span of edges as one short row of numbers. Rows add, so any run of them can be pooled and fitted.

A row holds its counts, then arrivals by class, then coarse bins of target degrees, then one segment of path.
"""

import numpy as np

from ...base.compiling import brief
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
    record = np.zeros(width(len(summary.arrivals)))
    _fill(record, summary.edges, summary.arrivals, summary.degrees, summary.path)
    return record


@brief
def _fill(record: Floats, edges: int, arrivals: Ints, degrees: Ints, path: Floats) -> None:
    classes = len(arrivals)
    first_bin, coarse = ARRIVALS + classes, 0
    # An edge that is no choice has two new ends.
    record[EDGES], record[NEWCOMERS] = edges, -edges
    for j in range(classes):
        record[ARRIVALS + j] = arrivals[j]
        record[NEWCOMERS] += arrivals[j]
    for row in range(len(degrees)):
        if coarse + 1 < BINS and row == _BIN_STARTS[coarse + 1]:
            coarse += 1
        if degrees[row, 0]:
            record[first_bin + 2 * coarse] += degrees[row, 0]
            record[first_bin + 2 * coarse + 1] += degrees[row, 1]
            record[NEWCOMERS] += degrees[row, 0]
    for segment in range(len(path)):
        for chooser in range(classes):
            for column in range(3 * classes):
                record[first_bin + 2 * BINS + 3 * classes * chooser + column] += path[
                    segment, chooser, column
                ]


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
