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
from .dot import dot


class Terms(NamedTuple):
    """A summary laid out so that the loops over segments vectorise."""

    # [chooser class, column, segment]: choices by target class, then mean (N - T) / ΣN, then mean T / ΣN
    path: Floats
    # How many segments each chooser class has, once those without a choice are dropped
    lengths: Ints
    # [chooser class, target class]: choices over all segments
    picks: Floats
    # [0] targets in a degree bin, [1] their mean degree less 1
    targets: Floats
    bins: int
    # Work space, [2K + 4, segment]
    scratch: Floats


@helper
def lay_out(path: Floats, degrees: Ints) -> Terms:
    segments, classes, columns = path.shape
    by_class = np.empty((classes, columns, segments))
    lengths, picks = np.empty(classes, np.int64), np.empty((classes, classes))
    for chooser in range(classes):
        kept = 0
        for target in range(classes):
            picks[chooser, target] = 0.0
        for segment in range(segments):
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
        lengths[chooser] = kept
    targets = np.empty((2, len(degrees)))
    bins = 0
    for row in range(len(degrees)):
        if degrees[row, 0] > 0:
            targets[0, bins] = degrees[row, 0]
            targets[1, bins] = degrees[row, 1] / degrees[row, 0] - 1
            bins += 1
    return Terms(by_class, lengths, picks, targets, bins, np.empty((2 * classes + 4, segments)))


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
    for index in range(terms.bins):
        share = a / (excess[index] + a)
        slope += counts[index] * share
        bend += counts[index] * share * (1 - share)
    if with_value:
        for index in range(terms.bins):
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
            if rivals[0] == first:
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
        total[s] = 1e-300  # No rival may exist yet in a segment where none was chosen.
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
    gradient[last] -= dot(choices, flat, length)
    information[last, last] += dot(choices, term, length)
    for position in range(len(rivals)):
        target = rivals[position]
        cell = cell_of(chooser, target, classes)
        chance, flat_weight = scratch[target], scratch[classes + target]
        for s in range(length):
            chance[s] *= inverse[s]
            term[s] = flat_weight[s] * inverse[s] - chance[s] * flat[s]
        gradient[cell] -= dot(choices, chance, length)
        cross = dot(choices, term, length)
        information[cell, last] += cross
        information[last, cell] += cross
        for s in range(length if position else 0):
            term[s] = choices[s] * chance[s]
        for earlier in range(position):
            other, other_chance = cell_of(chooser, rivals[earlier], classes), scratch[rivals[earlier]]
            both = dot(term, other_chance, length)
            # Chances sum to 1, so p(1 - p) is the sum of these products, which has no cancellation.
            information[cell, other] -= both
            information[other, cell] -= both
            information[cell, cell] += both
            information[other, other] += both
    return value
