"""What the models tend to as a network grows by one node and one edge at a time.

The results are those of Guo, Tang and Tang, "The Buckley-Osthus model and the block preferential
attachment model: statistical analysis and application", ICML 2020. They do not hold for a stream with
edges between known nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln

from .base.errors import SettingError
from .base.types import Floats, Ints
from .model.simulator import Regime

__all__ = ["BlockLimits", "asymptotic_variance", "block_limits", "degree_law"]

_TERMS = 200_000
_MOST_ROUNDS = 1_000_000


@overload
def degree_law(k: int, a: float) -> float: ...
@overload
def degree_law(k: Sequence[int] | Ints, a: float) -> Floats: ...
def degree_law(k: int | Sequence[int] | Ints, a: float) -> float | Floats:
    """p_k, the limiting share of nodes of degree `k` in the Buckley-Osthus model. It falls as k^-(2 + a).

    >>> from streampa import theory
    >>> round(theory.degree_law(1, a=1), 4)
    0.6667
    >>> theory.degree_law(range(1, 5), a=0.5).round(4).tolist()
    [0.75, 0.125, 0.0469, 0.0234]
    """
    _check_a(a)
    degrees = np.asarray(k, np.float64)
    if not (np.isfinite(degrees) & (degrees >= 1) & (degrees == np.floor(degrees))).all():
        raise SettingError("k is a degree; give whole numbers of 1 or more.")
    shares: Floats = np.exp(betaln(degrees - 1 + a, a + 2) - betaln(a, a + 1))
    return shares if degrees.ndim else float(shares)


def asymptotic_variance(a: float) -> float:
    """The limit of n · Var(â) in the Buckley-Osthus model: the paper's σ²/β², which is 1/β.

    >>> from streampa import theory
    >>> round((theory.asymptotic_variance(a=1) / 1000) ** 0.5, 3)  # the sd of â at n = 1000
    0.083
    """
    _check_a(a)
    # β is summed as the mean squared score, since the paper's difference of sums cancels when a is large.
    degrees = np.arange(1, _TERMS + 1)
    # p_>d, which is also the chance that a target has degree d
    chosen = np.cumprod((degrees - 1 + a) / (degrees + 2 * a))
    squares = ((2 - degrees) / (degrees - 1 + a) / (a + 1)) ** 2
    # Beyond the last degree the score is all but constant, and the chances have a closed sum.
    beyond = chosen[-1] * (_TERMS + a) / a
    return float(1 / (chosen @ squares + beyond * squares[-1]))


class BlockLimits(NamedTuple):
    """Limits of the block model. Index 0 is class 1."""

    p: Floats
    """N_j / n, each class's degree per edge. The sum is 2."""
    theta: Floats
    """M_ij / n, the share of edges that join two classes. It is symmetric; i ≤ j sums to 1."""


def block_limits(pi: ArrayLike, gamma: ArrayLike) -> BlockLimits:
    """Solve the block model's fixed-point equations, for K shares `pi` and a symmetric K × K `gamma`.

    >>> from streampa import theory
    >>> p, theta = theory.block_limits([0.3, 0.7], [[1, 0.5], [0.5, 1.5]])
    >>> p.round(3).tolist()
    [0.484, 1.516]
    >>> theta.round(3).tolist()
    [[0.117, 0.25], [0.25, 0.633]]
    """
    try:
        shares, attraction = np.asarray(pi, np.float64), np.asarray(gamma, np.float64)
        rows = tuple(map(tuple, attraction.tolist()))
        listed = tuple(map(float, shares.tolist()))
    except (TypeError, ValueError):
        raise SettingError("Give pi as K numbers, and gamma as K rows of K numbers.") from None
    Regime(1.0, listed, rows)
    p = 2 * shares
    # Each round climbs a concave function whose only stationary point is the solution.
    for _ in range(_MOST_ROUNDS):
        picks = shares[:, None] * attraction * p / (attraction @ p)[:, None]
        p, previous = shares + picks.sum(axis=0), p
        if (np.abs(p - previous) <= 1e-14 * p).all():
            return BlockLimits(p, picks + picks.T - np.diag(picks.diagonal()))
    raise SettingError("The limits did not settle, as a share in pi is too close to 0; leave that class out.")


def _check_a(a: float) -> None:
    Regime(a, (1.0,), ((1.0,),))
