"""The network of distinct pairs, with each node's pull apart from its class."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse, special

from ...base.types import Floats, Ints
from .growth import Growth, from_then_on, so_far

# For each pair, how often it recurs beside other pairs: 0 for the rarer half
Grades = NDArray[np.uint8]

_GRADE_QUANTILES = (0.5, 0.75, 0.9)
_LOG_A_BOUNDS = (-4.0, 7.0)
# The model's own networks give a larger shape. Real nodes differ in appeal, which must not pass for a class.
_LEAST_EVEN_SHAPE = 5.0


class Pairs:
    """Edges without repeats or loops. Each is taken as a choice, a fresh pair too."""

    def __init__(self, growth: Growth) -> None:
        self.growth, self.nodes, self.edges = growth, growth.nodes, growth.edges
        ends = growth.ends.ravel()
        self.degree: Ints = np.bincount(ends, minlength=self.nodes)
        # Node v's half-edges, as 2 * edge + side, are halves[starts[v] : starts[v + 1]].
        self.halves: Ints = np.argsort(ends, kind="stable")
        self.starts: Ints = np.concatenate([[0], np.cumsum(self.degree)])
        chosen = np.bincount(growth.ends[:, 1], minlength=self.nodes)

        self.gains = _plain_a(growth) * growth.arrivals + growth.excess
        expected = self._expected()
        if (shape := _shape(chosen, expected)) < _LEAST_EVEN_SHAPE:
            self.gains = sparse.diags_array((chosen + shape) / (expected + shape)) @ self.gains
        # How often each node would be chosen if there were no classes, and that with its own choices
        self.expected = self._expected()
        self.activity: Floats = self.degree - chosen + self.expected

    def _expected(self) -> Floats:
        return from_then_on(self.gains, self.growth.lengths / so_far(self.gains, np.ones(self.nodes)))


def grades_of(repeats: Ints) -> Grades:
    """By rank, so that it makes no difference if every edge is given twice."""
    bounds = np.unique(np.quantile(repeats, _GRADE_QUANTILES, method="lower"))
    return np.searchsorted(bounds, repeats).astype(np.uint8)


def _plain_a(growth: Growth) -> float:
    counts = np.bincount(np.maximum(growth.degrees[:, 1] - 1, 0))
    nodes, excess = (so_far(gains, np.ones(growth.nodes)) for gains in (growth.arrivals, growth.excess))

    def loss(log_a: float) -> float:
        a = math.exp(log_a)
        return float(
            growth.lengths @ np.log(excess + a * nodes) - counts @ np.log(np.arange(len(counts)) + a)
        )

    return math.exp(optimize.minimize_scalar(loss, bounds=_LOG_A_BOUNDS, options={"xatol": 1e-3}).x)


def _shape(chosen: Ints, expected: Floats) -> float:
    """Of the negative binomial that the times chosen follow around their expectation."""
    values, counts = np.unique(chosen, return_counts=True)

    def loss(log_shape: float) -> float:
        shape = math.exp(log_shape)
        rising = counts @ (special.gammaln(values + shape) - special.gammaln(shape) - values * log_shape)
        return float((chosen + shape) @ np.log1p(expected / shape) - rising)

    return math.exp(optimize.minimize_scalar(loss, bounds=(-4.0, 4.0), options={"xatol": 1e-2}).x)
