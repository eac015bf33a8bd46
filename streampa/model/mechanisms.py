"""Choices as a mixture of degree, chance, recent activity and past partners.

A table of choices has a row for each of the fields below, and a column for each choice. Probabilities are
multiplied by the number of known nodes, so that chance gives 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.types import Floats
from .fits import Z_95
from .mixture import mixture_weights

MECHANISMS = ("degree", "uniform", "recent", "partner")
# How many edges count as recent, on a short and on a long scale, and how many partners a node remembers
SHORT_MEMORY, LONG_MEMORY, PARTNERS = 16, 1024, 4
# How many choices this one stands for; whether the chooser is known; d - 1 of the target, and of the mean
# node; and the probabilities under the two recent rules and the partner rule
FIELDS = STANDS_FOR, KNOWN, EXCESS, MEAN_EXCESS, RECENT_SHORT, RECENT_LONG, PARTNER = range(7)
FEWEST_CHOICES = 50

_EARLIER_SHARE = 0.7
_LOG_A_BOUND = 14.0
# Unless degree gains this much log-likelihood on chance, it is chance under another name.
_LEAST_EVIDENCE = 2.0
# An interval for log a that is wider than this says nothing.
_WIDEST_MARGIN = 7.0
_NUDGE = 0.05


@dataclass(frozen=True)
class Mechanisms:
    """What explains a stream's choices. With too few of them, every figure is None."""

    choices_used: int
    shares: dict[str, float | None]
    bits_gained: float | None = None
    a: float | None = None
    a_low: float | None = None
    a_high: float | None = None
    a_status: str = "unidentified"

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "shares": dict(self.shares)}


def fit_mechanisms(choices: Floats) -> Mechanisms:
    """From a uniform sample of choices, in time order."""
    count = choices.shape[1]
    if count < FEWEST_CHOICES:
        return Mechanisms(count, dict.fromkeys(MECHANISMS))
    shares = dict(zip(MECHANISMS, mechanism_shares(choices).tolist(), strict=True))
    return Mechanisms(count, shares, _bits_gained(choices), *_a_within(choices))


def mechanism_shares(choices: Floats) -> Floats:
    """The share of the choices that each of MECHANISMS explains, or NaN if there are too few."""
    if choices.shape[1] < FEWEST_CHOICES:
        return np.full(len(MECHANISMS), np.nan)
    # The degree rule has a uniform part, set by a. So a is fitted first, as the paper does, and then held.
    a = _plain_a(choices)
    explained = np.zeros(5)
    for group in _by_chooser(choices):
        rules, counts = _rules(group, a), group[STANDS_FOR]
        weights = mixture_weights(rules, counts)
        explained += weights * (rules @ (counts / (weights @ rules)))
    degree, uniform, short, long, partner = explained / explained.sum()
    if choices[STANDS_FOR] @ np.log(_by_degree(choices, a)) < _LEAST_EVIDENCE * choices[STANDS_FOR].mean():
        degree, uniform = 0.0, degree + uniform
    return np.array([degree, uniform, short + long, partner])


def _by_chooser(choices: Floats) -> list[Floats]:
    """Those of new choosers, which have no partners, and those of known ones. Each has its own weights."""
    return [choices.compress(choices[KNOWN] == known, axis=1) for known in (0, 1)]


def _by_degree(choices: Floats, a: float) -> Floats:
    probability: Floats = (choices[EXCESS] + a) / (choices[MEAN_EXCESS] + a)
    return probability


def _slope_in_log_a(choices: Floats, a: float) -> Floats:
    slope: Floats = a / (choices[EXCESS] + a) - a / (choices[MEAN_EXCESS] + a)
    return slope


def _rules(choices: Floats, a: float, with_uniform: bool = True) -> Floats:
    uniform = [np.ones(choices.shape[1])] if with_uniform else []
    return np.vstack([_by_degree(choices, a), *uniform, choices[RECENT_SHORT:]])


def _plain_a(choices: Floats) -> float:
    return math.exp(_peak(lambda log_a: choices[STANDS_FOR] @ _slope_in_log_a(choices, math.exp(log_a))))


def _bits_gained(choices: Floats) -> float:
    """On the later choices, with everything fitted to the earlier ones."""
    earlier, later = np.hsplit(choices, [int(_EARLIER_SHARE * choices.shape[1])])
    a, bits = _plain_a(earlier), 0.0
    for fitted, unseen in zip(_by_chooser(earlier), _by_chooser(later), strict=True):
        weights, rules = mixture_weights(_rules(fitted, a), fitted[STANDS_FOR]), _rules(unseen, a)
        bits += np.log2(weights @ rules / rules[0]).sum()
    return float(bits / later.shape[1])


def _a_within(choices: Floats) -> tuple[float | None, float | None, float | None, str]:
    """a, its interval and its status, by the profile likelihood of the mixture without chance."""
    groups = _by_chooser(choices)
    weights: list[Floats | None] = [None, None]

    def slope(log_a: float) -> float:
        a, total = math.exp(log_a), 0.0
        for index, group in enumerate(groups):
            rules = _rules(group, a, with_uniform=False)
            weights[index] = best = mixture_weights(rules, group[STANDS_FOR], weights[index])
            total += (best[0] * rules[0] / (best @ rules)) @ _slope_in_log_a(group, a)
        return total

    log_a = _peak(slope)
    if abs(log_a) == _LOG_A_BOUND:
        # With no pull even from the other end, the likelihood is flat rather than rising.
        pull = max(abs(slope(start)) for start in (-2.0, 0.0, 2.0))
        return None, None, None, "boundary" if pull > 1 else "unidentified"
    information = (slope(log_a - _NUDGE) - slope(log_a + _NUDGE)) / (2 * _NUDGE)
    if information < (Z_95 / _WIDEST_MARGIN) ** 2:
        return None, None, None, "unidentified"
    margin = Z_95 / math.sqrt(information)
    return math.exp(log_a), math.exp(log_a - margin), math.exp(log_a + margin), "ok"


def _peak(slope: Callable[[float], Any]) -> float:
    """The log a at which a likelihood's slope falls through 0, or the bound that it runs to."""
    near, at_near = 0.0, float(slope(0.0))
    far = math.copysign(1, at_near)
    while (at_far := float(slope(far))) * at_near > 0:
        if abs(far) == _LOG_A_BOUND:
            return far
        near, at_near, far = far, at_far, math.copysign(min(2 * abs(far), _LOG_A_BOUND), far)
    # False position, in the Illinois form. Importing scipy's would take longer than the whole fit.
    while abs(far - near) > 1e-4 and abs(at_far) > 1e-6:
        between = far - at_far * (far - near) / (at_far - at_near)
        at_between = float(slope(between))
        near, at_near = (far, at_far) if at_between * at_far < 0 else (near, at_near / 2)
        far, at_far = between, at_between
    return far
