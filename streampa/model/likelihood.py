"""The log-likelihood of a summary and its derivatives, in log parameters.

A point is log γ for each cell, then log a. A cell is an unordered pair of classes, numbered row by row
along the upper triangle. Cells are compared only within their group (see `cells`).
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiling import helper
from ..base.types import Floats, Ints
from .cells import cell_of
from .lanes import summed

# Added to each denominator, since no rival may exist yet in a segment where none was chosen
_TINY = 1e-300


class Terms(NamedTuple):
    """A summary laid out so that the loops over segments vectorise."""

    # [chooser class, column, segment]: choices by target class, then mean (N - T) / ΣN, then mean T / ΣN
    path: Floats
    # How many segments each chooser class has, once those without a choice are dropped
    lengths: Ints
    # [chooser class, segment]: how many of the summary's segments before this one were not dropped
    places: Ints
    # [chooser class, target class]: choices over all segments
    picks: Floats
    # [0] targets in a degree bin, [1] their mean degree less 1
    targets: Floats
    # Its one value is the number of bins that have a target.
    bins: Ints
    # Work space, [2K + 4, segment]
    scratch: Floats


@helper
def empty_terms(classes: int, most_segments: int, most_bins: int) -> Terms:
    return Terms(
        np.empty((classes, 3 * classes, most_segments)),
        np.empty(classes, np.int64),
        np.empty((classes, most_segments + 1), np.int64),
        np.empty((classes, classes)),
        np.empty((2, most_bins)),
        np.empty(1, np.int64),
        np.empty((2 * classes + 4, most_segments)),
    )


@helper
def lay_out(terms: Terms, path: Floats, unchanged: int, degrees: Ints) -> None:
    """Make `terms` those of a summary, whose first `unchanged` segments are as they were the last time."""
    segments, classes, columns = path.shape
    by_class, lengths, places, picks, targets, _, _ = terms
    for chooser in range(classes):
        kept = places[chooser, unchanged] if unchanged else 0
        for target in range(classes):
            for s in range(kept, lengths[chooser] if kept else 0):
                picks[chooser, target] -= by_class[chooser, target, s]  # Counts, so this does not wear
            if not kept:
                picks[chooser, target] = 0.0
        for segment in range(unchanged, segments):
            choices = 0.0
            for target in range(classes):
                by_class[chooser, target, kept] = path[segment, chooser, target]
                picks[chooser, target] += path[segment, chooser, target]
                choices += path[segment, chooser, target]
            if choices > 0:
                each = 1 / choices
                for column in range(classes, columns):
                    by_class[chooser, column, kept] = path[segment, chooser, column] * each
                kept += 1
            places[chooser, segment + 1] = kept
        lengths[chooser] = kept
    bins = 0
    for row in range(len(degrees)):
        if degrees[row, 0] > 0:
            targets[0, bins] = degrees[row, 0]
            targets[1, bins] = degrees[row, 1] / degrees[row, 0] - 1
            bins += 1
    terms.bins[0] = bins


@summed
def _sum_products(left: float, right: float) -> tuple[float, ...]:
    return (left * right,)


@helper
def _dot(left: Floats, right: Floats, length: int) -> float:
    return _sum_products(length, (left, right), ())[0]


@helper
def evaluate(
    terms: Terms,
    group: Ints,
    point: Floats,
    gradient: Floats,
    information: Floats,
    with_value: bool | np.bool_,
) -> float:
    """Fill in the gradient and the observed information. The value, if asked for, omits a constant."""
    classes = len(terms.lengths)
    last = len(point) - 1
    for row in range(last + 1):
        gradient[row] = 0.0
        for column in range(last + 1):
            information[row, column] = 0.0
    a = math.exp(point[last])
    counts, excess = terms.targets[0], terms.targets[1]
    value = slope = bend = 0.0
    for index in range(terms.bins[0]):
        share = a / (excess[index] + a)
        slope += counts[index] * share
        bend += counts[index] * share * (1 - share)
    if with_value:
        for index in range(terms.bins[0]):
            value += counts[index] * math.log(excess[index] + a)
    gradient[last] = slope
    information[last, last] = -bend
    rivals = np.empty(classes, np.int64)
    for chooser in range(classes):
        for first in range(classes):
            # Each group among this chooser's cells is handled once, at its first class.
            found = 0
            for target in range(classes):
                if group[cell_of(chooser, target, classes)] == group[cell_of(chooser, first, classes)]:
                    rivals[found] = target
                    found += 1
            if rivals[0] == first and found == 2 and not with_value:
                _add_pair(terms, chooser, first, rivals[1], a, point, gradient, information)
            elif rivals[0] == first:
                value += _add_rivals(terms, chooser, rivals[:found], point, gradient, information, with_value)
    return value


@helper
def _add_rivals(
    terms: Terms,
    chooser: int,
    rivals: Ints,
    point: Floats,
    gradient: Floats,
    information: Floats,
    with_value: bool | np.bool_,
) -> float:
    """The terms in which one class chooses among the `rivals`."""
    classes = len(terms.lengths)
    last = len(point) - 1
    a = math.exp(point[last])
    length = terms.lengths[chooser]
    path, scratch = terms.path[chooser], terms.scratch
    # Per segment: choices, the denominator, and the part of it that comes from a
    choices, total, flat = scratch[2 * classes], scratch[2 * classes + 1], scratch[2 * classes + 2]
    term = scratch[2 * classes + 3]
    for s in range(length):
        choices[s] = flat[s] = 0.0
        total[s] = _TINY
    value = 0.0
    for target in rivals:
        cell = cell_of(chooser, target, classes)
        gamma = math.exp(point[cell])
        picks, excess, nodes = path[target], path[classes + target], path[2 * classes + target]
        weight, flat_weight = scratch[target], scratch[classes + target]
        for s in range(length):
            flat_weight[s] = gamma * a * nodes[s]
            weight[s] = gamma * excess[s] + flat_weight[s]
        for s in range(length):
            total[s] += weight[s]
            flat[s] += flat_weight[s]
        for s in range(length):
            choices[s] += picks[s]
        gradient[cell] += terms.picks[chooser, target]
        value += terms.picks[chooser, target] * point[cell]
    if with_value:
        for s in range(length):
            value -= choices[s] * math.log(total[s])
    inverse = total
    for s in range(length):
        inverse[s] = 1 / inverse[s]
        flat[s] *= inverse[s]
        term[s] = flat[s] * (1 - flat[s])
    gradient[last] -= _dot(choices, flat, length)
    information[last, last] += _dot(choices, term, length)
    for position in range(len(rivals)):
        target = rivals[position]
        cell = cell_of(chooser, target, classes)
        chance, flat_weight = scratch[target], scratch[classes + target]
        for s in range(length):
            chance[s] *= inverse[s]
            term[s] = flat_weight[s] * inverse[s] - chance[s] * flat[s]
        gradient[cell] -= _dot(choices, chance, length)
        cross = _dot(choices, term, length)
        information[cell, last] += cross
        information[last, cell] += cross
        for s in range(length if position else 0):
            term[s] = choices[s] * chance[s]
        for earlier in range(position):
            other, other_chance = cell_of(chooser, rivals[earlier], classes), scratch[rivals[earlier]]
            both = _dot(term, other_chance, length)
            # Chances sum to 1, so p(1 - p) is the sum of these products, which has no cancellation.
            information[cell, other] -= both
            information[other, cell] -= both
            information[cell, cell] += both
            information[other, other] += both
    return value


@summed
def _sum_pair(*values: float) -> tuple[float, ...]:
    picks, other_picks, excess, other_excess, nodes, other_nodes, gamma, other_gamma, a = values
    flat_weight, other_flat_weight = gamma * a * nodes, other_gamma * a * other_nodes
    weight, other_weight = gamma * excess + flat_weight, other_gamma * other_excess + other_flat_weight
    choices, inverse = picks + other_picks, 1 / (_TINY + weight + other_weight)
    flat = (flat_weight + other_flat_weight) * inverse
    chance, other_chance = weight * inverse, other_weight * inverse
    return (
        choices * flat,
        choices * (flat * (1 - flat)),
        choices * chance,
        choices * other_chance,
        choices * (flat_weight * inverse - chance * flat),
        choices * (other_flat_weight * inverse - other_chance * flat),
        choices * other_chance * chance,
    )


@helper
def _add_pair(
    terms: Terms,
    chooser: int,
    one: int,
    other: int,
    a: float,
    point: Floats,
    gradient: Floats,
    information: Floats,
) -> None:
    """The derivatives of `_add_rivals` to the last digit, in one pass. Two classes need little else."""
    classes, last, path = len(terms.lengths), len(point) - 1, terms.path[chooser]
    cell, other_cell = cell_of(chooser, one, classes), cell_of(chooser, other, classes)
    excess, nodes = path[classes:], path[2 * classes :]
    columns = path[one], path[other], excess[one], excess[other], nodes[one], nodes[other]
    flat, bend, expected, other_expected, cross, other_cross, both = _sum_pair(
        terms.lengths[chooser], columns, (math.exp(point[cell]), math.exp(point[other_cell]), a)
    )
    gradient[last] -= flat
    information[last, last] += bend
    gradient[cell] = gradient[cell] + terms.picks[chooser, one] - expected
    gradient[other_cell] = gradient[other_cell] + terms.picks[chooser, other] - other_expected
    for own, rival, shared in ((cell, other_cell, cross), (other_cell, cell, other_cross)):
        information[own, last] += shared
        information[last, own] += shared
        information[own, own] += both
        information[own, rival] -= both
