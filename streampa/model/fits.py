"""The three fits of a summary: Buckley-Osthus, block and joint.

A table of estimates has one row for each of `estimate_names`, and three columns: the estimate on its
working scale, its standard error there, and its status. The working scale is the log, or the log odds
for π, whose interval must stay below 1. Unless the status is OK, the first two are NaN.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiling import compiled, helper
from ..base.types import Floats, Ints
from .cells import cell_of, compare_cells, group_cells
from .likelihood import Terms, empty_terms, evaluate, lay_out
from .newton import BOUNDARY, OK, UNIDENTIFIED, Maximum, maximise, solve_lower
from .summary import Summary

CENTRE, ERROR, STATUS = 0, 1, 2
STATUS_NAMES = ("ok", "boundary", "unidentified")
Z_95 = 1.959963984540054
MODELS = ("buckley_osthus", "block", "joint", "lcd")

# An interval that spans e^±30 says nothing, and a wider one would overflow.
_USELESS_ERROR = 15.0
# A ratio of γ that follows a this closely shares its fate when a has no finite estimate.
_TIED_TO_A = 0.01
_NO_MAXIMA = np.empty(0)


class Moves(NamedTuple):
    """Spans that a summary gains and loses, and the fits in between. `sums.MovingSum` makes them."""

    # For a span: 1 or -1, its numbers of bins and of segments, and the summary's segment at which it begins.
    # For a fit: 0, 0, the number of the summary's segments that it takes, the first of them, and its number.
    plan: Ints
    # Those of the spans, end to end. A span that is lost brings no path.
    arrivals: Ints
    degrees: Ints
    path: Floats
    # A row for each fit, or none if the arrivals give π
    members: Ints


class Fitter:
    """Fits one summary after another, each from where the last one ended."""

    def __init__(self, classes: int) -> None:
        cells = classes * (classes + 1) // 2
        self.estimates = classes * classes + 2 * cells
        # One point (see `likelihood`) for each of MODELS
        self.points: Floats = np.zeros((len(MODELS), cells + 1))

    def fit(self, summary: Summary, members: Ints | None = None, maxima: Floats = _NO_MAXIMA) -> Floats:
        """The table of estimates. π is from `members`, a count of nodes by class, or else the arrivals."""
        counts = (summary.arrivals if members is None else members)[None]
        moves = Moves(
            np.array([[0, 0, len(summary.path), 0, 0]]), counts, summary.degrees, summary.path, counts
        )
        table: Floats = self.fit_each(summary, moves, 1, maxima=maxima)[0]
        return table

    def fit_each(
        self, summary: Summary, moves: Moves, fits: int, is_cold: bool = False, maxima: Floats = _NO_MAXIMA
    ) -> Floats:
        """Make the moves in `summary`, whose path must have room for them. Gives a table for each fit."""
        tables = np.empty((fits, self.estimates, 3))
        _fit_each(
            summary.arrivals, summary.degrees, summary.path, *moves, is_cold, self.points, tables, maxima
        )
        return tables

    def likelihoods(self, summary: Summary) -> dict[str, float]:
        """The maximum log-likelihood of each of MODELS, less a constant. "lcd" has a = 1 and equal γ."""
        maxima = np.empty(len(MODELS))
        self.fit(summary, None, maxima)
        return dict(zip(MODELS, maxima.tolist(), strict=True))


@helper
def _report(row: Floats, centre: float, variance: float, status: int) -> None:
    if status == OK and not 0 < variance < _USELESS_ERROR**2:
        status = UNIDENTIFIED
    row[CENTRE] = centre if status == OK else math.nan
    row[ERROR] = math.sqrt(variance) if status == OK else math.nan
    row[STATUS] = status


@helper
def _ratio(
    cell: int, base: int | np.int64, beats: Ints, point: Floats, maximum: Maximum, fit_a: bool
) -> tuple[float, float, int]:
    """Log of one cell's γ over another's, with its variance and status."""
    if not maximum.converged or not (beats[cell, base] or beats[base, cell]):
        return 0.0, 0.0, UNIDENTIFIED
    if not (beats[cell, base] and beats[base, cell]):
        return 0.0, 0.0, BOUNDARY
    contrast = np.empty(len(maximum.free))
    pull = variance = 0.0
    for index in range(len(contrast)):
        contrast[index] = 1.0 if maximum.free[index] == cell else -1.0 if maximum.free[index] == base else 0.0
        pull += contrast[index] * maximum.pull[index]
    solve_lower(maximum.factor, contrast)
    for index in range(len(contrast)):
        variance += contrast[index] * contrast[index]
    if fit_a and maximum.a_status == OK:
        variance += pull * pull / maximum.a_information
    return point[cell] - point[base], variance, maximum.a_status if abs(pull) > _TIED_TO_A else OK


@compiled
def _fit_each(
    arrivals: Ints,
    degrees: Ints,
    path: Floats,
    plan: Ints,
    moved_arrivals: Ints,
    moved_degrees: Ints,
    moved_path: Floats,
    members: Ints,
    is_cold: bool,
    points: Floats,
    tables: Floats,
    maxima: Floats,
) -> None:
    span = first_bin = first_segment = 0
    terms = empty_terms(len(arrivals), len(path), len(degrees))
    # The summary's segments that `terms` holds, as far as they have not changed since
    laid_from = laid_to = 0
    for move in range(len(plan)):
        sign, bins, segments, place = plan[move, 0], plan[move, 1], plan[move, 2], plan[move, 3]
        if not sign:
            for model in range(len(points) if is_cold else 0):
                for index in range(points.shape[1]):
                    points[model, index] = 0.0
            fit = plan[move, 4]
            counts = members[fit] if len(members) else arrivals
            unchanged = min(laid_to - laid_from, segments) if place == laid_from else 0
            lay_out(terms, path[place : place + segments], unchanged, degrees)
            laid_from, laid_to = place, place + segments
            _fit(terms, counts, points, tables[fit], maxima)
            continue
        if sign > 0:
            laid_to = max(laid_from, min(laid_to, place))
        for j in range(len(arrivals)):
            arrivals[j] += sign * moved_arrivals[span, j]
        for row in range(bins):
            degrees[row, 0] += sign * moved_degrees[first_bin + row, 0]
            degrees[row, 1] += sign * moved_degrees[first_bin + row, 1]
        span, first_bin = span + 1, first_bin + bins
        for segment in range(place, place + segments if sign > 0 else place):
            for chooser in range(path.shape[1]):
                for column in range(path.shape[2]):
                    path[segment, chooser, column] += moved_path[first_segment, chooser, column]
            first_segment += 1


@helper
def _fit(terms: Terms, members: Ints, points: Floats, table: Floats, maxima: Floats) -> None:
    classes = len(members)
    cells = points.shape[1] - 1
    beats = compare_cells(terms.path, terms.lengths)
    grouped, ungrouped = group_cells(beats), np.zeros(cells, np.int64)
    row = 0
    for model in range(max(3, len(maxima))):
        fit_a, fit_gamma = model == 0 or model == 2, model == 1 or model == 2
        point, group = points[model], grouped if fit_gamma else ungrouped
        maximum = maximise(terms, group, point, fit_a, fit_gamma)
        if fit_a:
            status = maximum.a_status if maximum.converged else UNIDENTIFIED
            _report(table[row], point[cells], 1 / maximum.a_information, status)
            row += 1
        if model == 0:
            nodes = 0
            for j in range(classes):
                nodes += members[j]
            for j in range(classes):
                inside, outside = members[j], nodes - members[j]
                status = UNIDENTIFIED if nodes == 0 else OK if inside > 0 and outside > 0 else BOUNDARY
                _report(table[row], math.log(inside / outside), 1 / inside + 1 / outside, status)
                row += 1
        if fit_gamma:
            for cell in range(1, cells):
                centre, variance, status = _ratio(cell, np.int64(0), beats, point, maximum, fit_a)
                _report(table[row], centre, variance, status)
                row += 1
        if model == 1:
            for k in range(classes):
                for j in range(classes):
                    if j != k:
                        cell, own = cell_of(k, j, classes), cell_of(k, k, classes)
                        centre, variance, status = _ratio(cell, own, beats, point, maximum, fit_a)
                        _report(table[row], centre, variance, status)
                        row += 1
        if model < len(maxima):
            gradient, information = np.empty(cells + 1), np.empty((cells + 1, cells + 1))
            maxima[model] = evaluate(terms, group, point, gradient, information, np.bool_(True))
        if maximum.a_status != OK or not maximum.converged:
            for index in range(cells + 1):
                point[index] = 0.0  # A runaway point is a poor start for the next fit.


def natural_scale(working: Floats, classes: int) -> Floats:
    """Values from the working scale. The last axis follows `estimate_names`."""
    values: Floats = np.exp(np.minimum(np.maximum(working, -700), 700))
    shares = values[..., 1 : 1 + classes]
    shares /= 1 + shares
    return values
