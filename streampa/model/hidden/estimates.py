"""The usual fits, with each node split between the classes as it is believed to be.

Taking its likeliest class instead would sharpen γ, since that class was picked to suit its edges.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import rel_entr

from ...base.types import Ints
from ..fits import CENTRE, STATUS, STATUS_NAMES, Fitter, natural_scale
from ..names import estimate_names
from ..summary import Summary
from .growth import Growth, so_far
from .propagation import Propagation

# Each estimate by name: its value, unless its status is other than "ok", and that status
Estimates = dict[str, tuple[float | None, str]]

# Two classes with fewer expected choices between them have none.
_FEWEST_PICKS = 0.5


def soft_summary(growth: Growth, pair_of: Ints, run: Propagation, order: Ints) -> Summary:
    """Of all the edges, with the run's classes in this `order`.

    `pair_of` gives each edge's pair in the run, or -1 for a loop.
    """
    beliefs, classes = run.beliefs[:, order], len(order)
    is_choice = growth.degrees[:, 1] > 0
    picks = np.zeros((len(growth.lengths), classes, classes))
    for segment, (start, stop) in enumerate(pairwise(growth.bounds)):
        kept = start + np.flatnonzero(is_choice[start:stop])
        pairs, choosers = pair_of[kept], growth.ends[kept, 0]
        picks[segment] = run.picks_among(pairs[pairs >= 0], choosers[pairs >= 0])[np.ix_(order, order)]
        picks[segment] += np.diag(beliefs[choosers[pairs < 0]].sum(axis=0))
    total = picks.sum(axis=0)
    picks *= total + total.T >= _FEWEST_PICKS

    totals = np.hstack([so_far(gains, beliefs) for gains in (growth.excess, growth.arrivals)])
    means = totals / totals.sum(axis=1, keepdims=True)
    path = np.concatenate([picks, picks.sum(axis=2, keepdims=True) * means[:, None, :]], axis=2)
    degrees, counts = np.unique(growth.degrees[is_choice, 1], return_counts=True)
    members = np.rint(beliefs.sum(axis=0)).astype(np.int64)
    return Summary(growth.edges, members, np.column_stack([counts, counts * degrees]), path)


def gain_of_classes(summary: Summary) -> float:
    """The log-likelihood that γ adds to a, but no more than one end's class tells of the other's.

    Classes that differ only in how often they are chosen are mere grades of appeal.
    """
    classes = len(summary.arrivals)
    maxima = Fitter(classes).likelihoods(summary)
    picks = summary.path[:, :, :classes].sum(axis=0)
    ends = picks + picks.T
    told = rel_entr(ends, np.outer(ends.sum(axis=0), ends.sum(axis=0)) / ends.sum()).sum() / 2
    return min(maxima["joint"] - maxima["buckley_osthus"], float(told))


def estimates_of(summary: Summary) -> Estimates:
    """Without intervals, which would leave out the doubt about the classes."""
    classes = len(summary.arrivals)
    table = Fitter(classes).fit(summary)
    values = natural_scale(table[:, CENTRE], classes).tolist()
    return {
        name: (None if math.isnan(value) else value, STATUS_NAMES[int(status)])
        for name, value, status in zip(estimate_names(classes), values, table[:, STATUS], strict=True)
    }
