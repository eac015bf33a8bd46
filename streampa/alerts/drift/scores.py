"""What is watched: the likelihood's score in each parameter, at the values of the current regime.

A score is an observed count less its expectation. Unlike an estimate it is finite in every step, however
sparse. The channels are a, the share of new nodes, each class's π, and each cell's γ, in that order.
"""

from typing import NamedTuple

import numpy as np

from ...base.compiling import brief
from ...base.types import Floats
from ...model.fits import CENTRE
from .records import ARRIVALS, BINS, EDGES, NEWCOMERS, fit, pooled, smoothed

A, NEW_NODES, FIRST_CLASS = 0, 1, 2
# Planes of what `scores_of` returns. EXPECTED is filled for a alone, and THIRD_CUMULANT for the cells.
SURPLUS, VARIANCE, EXPECTED, THIRD_CUMULANT = range(4)
# Beyond these, attachment is as good as purely by degree or purely uniform.
_LEAST_A, _MOST_A = 0.01, 100.0
_TINY = 1e-300


def channel_count(classes: int) -> int:
    return FIRST_CLASS + classes + classes * (classes + 1) // 2


class Reference(NamedTuple):
    """The regime that blocks are scored against. Each array has a value per channel."""

    # a, the shares, and γ
    values: Floats
    # The same for a's own score. With classes by activity every γ is 1 here, so that D cannot sway it.
    a_values: Floats
    # The variance of a's score in one choice
    a_variance: float
    # The score's third cumulant over its variance: 1 for a rare event, 0 for an even chance
    skew: Floats
    # Turns a shift of the score, per unit of its variance, into a relative change of the parameter
    gain: Floats


def reference_for(records: Floats, classes: int, by_activity: bool) -> Reference:
    """The joint fit of `records`. Classes by activity have no π to watch: every node arrives as regular."""
    summary = smoothed(pooled(records, classes))
    first_cell = FIRST_CLASS + classes
    values = np.zeros(channel_count(classes))
    centres = fit(summary)[:, CENTRE]
    estimates = np.exp(np.where(centres == centres, centres, 0.0))
    # The table ends with the joint fit, in which a stands where γ_11 would.
    values[first_cell:] = estimates[first_cell - len(values) :]
    values[A], values[first_cell] = _within_range(values.item(first_cell)), 1.0
    values[NEW_NODES] = (records[:, NEWCOMERS].sum() + 0.5) / (summary.edges + 1)
    if by_activity:
        a_values = np.ones(len(values))
        a_values[A] = _within_range(estimates.item(0))
    else:
        a_values = values
        values[FIRST_CLASS:first_cell] = (summary.arrivals + 0.5) / (summary.arrivals.sum() + classes / 2)

    counts, degrees = summary.degrees[summary.degrees[:, 0] > 0].T
    weights, flat = counts / max(counts.sum(), 1), a_values[A] / (degrees / counts - 1 + a_values[A])
    flat -= weights @ flat
    a_variance = float(weights @ flat**2)

    gain = np.ones(len(values))
    reference = Reference(values, a_values, a_variance, gain, gain)
    totals = scores_of(records, classes, reference).sum(axis=1)
    skew = totals[THIRD_CUMULANT] / (totals[VARIANCE] + _TINY)
    shares = values[NEW_NODES:first_cell]
    gain[NEW_NODES:first_cell], skew[NEW_NODES:first_cell] = 1 - shares, 1 - 2 * shares
    skew[A] = weights @ flat**3 / (a_variance + _TINY)
    return reference._replace(skew=skew)


def scores_of(records: Floats, classes: int, reference: Reference) -> Floats:
    """[plane, record, channel]"""
    scores = np.empty((4, len(records), len(reference.values)))
    _score(records, classes, reference.values, reference.a_values, reference.a_variance, scores)
    return scores


def _within_range(a: float) -> float:
    return min(max(a, _LEAST_A), _MOST_A)


@brief
def _score(
    records: Floats, classes: int, values: Floats, a_values: Floats, a_variance: float, scores: Floats
) -> None:
    first_cell, first_bin = FIRST_CLASS + classes, ARRIVALS + classes
    for row in range(len(records)):
        for plane in range(len(scores)):
            for channel in range(len(values)):
                scores[plane, row, channel] = 0.0
        arrivals = 0.0
        for j in range(classes):
            arrivals += records[row, ARRIVALS + j]
        for channel in range(NEW_NODES, first_cell):
            is_class = channel >= FIRST_CLASS
            seen = records[row, ARRIVALS + channel - FIRST_CLASS if is_class else NEWCOMERS]
            expected = (arrivals if is_class else records[row, EDGES]) * values[channel]
            scores[SURPLUS, row, channel] = seen - expected
            scores[VARIANCE, row, channel] = expected * (1 - values[channel])

        # a's score counts the choices that are owed to the flat part, a, of the weight (d - 1) + a.
        a = a_values[A]
        flat_seen = flat_expected = all_choices = 0.0
        for place in range(first_bin, first_bin + 2 * BINS, 2):
            count = records[row, place]
            if count > 0:
                flat_seen += count * count * a / (records[row, place + 1] + count * (a - 1))
                all_choices += count
        for chooser in range(classes):
            picks = first_bin + 2 * BINS + 3 * classes * chooser
            choices = total = flat = steep = 0.0
            # The first sweep finds the denominators, and the second uses them.
            for sweep in range(2):
                for target in range(classes):
                    low, high = (chooser, target) if chooser < target else (target, chooser)
                    cell = first_cell + low * classes - low * (low + 1) // 2 + high
                    excess = records[row, picks + classes + target]
                    nodes = records[row, picks + 2 * classes + target]
                    weight = values[cell] * (excess + values[A] * nodes)
                    if sweep == 0:
                        choices += records[row, picks + target]
                        total += weight
                        flat += a_values[cell] * a * nodes
                        steep += a_values[cell] * excess
                    elif total > 0:
                        chance = weight / total
                        variance = choices * chance * (1 - chance)
                        scores[SURPLUS, row, cell] += records[row, picks + target] - choices * chance
                        scores[VARIANCE, row, cell] += variance
                        scores[THIRD_CUMULANT, row, cell] += variance * (1 - 2 * chance)
            flat_expected += choices * flat / (flat + steep + _TINY)
        scores[SURPLUS, row, A] = flat_seen - flat_expected
        scores[VARIANCE, row, A] = all_choices * a_variance
        scores[EXPECTED, row, A] = flat_expected
