"""Chooses the number of classes, and pools the runs from several starts."""

import logging
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...base.types import Floats, Ints
from ..summary import Summary
from .estimates import Estimates, estimates_of, gain_of_classes, soft_summary
from .growth import Growth, first_edges
from .pairs import Grades, Pairs, grades_of
from .propagation import Propagation
from .spectral import Spectrum

# On a tree, any colouring can be made to fit.
_LEAST_PAIRS_A_NODE = 1.1
# Where more of the possible pairs have met, to find no class is no sign that there is none.
_FULLEST = 1 / 3
_MOST_ROUNDS, _ROUNDS_AT_ONCE = 200, 10
_TRIES_PAST_THE_BEST = 2
# Nats for each pair and added class. No network follows the model exactly, and a large one shows it.
_LEAST_GAIN_A_PAIR = 0.001
# Small networks get more starts: as many as fit in so many pairs times classes.
_WORK_OF_STARTS, _FEWEST_STARTS, _MOST_STARTS = 500_000, 2, 16
# Runs with this share of the best gain are as good as the best.
_NEAR_BEST = 0.95
# Nats for each pair. Below this, repeats say more about a node's habits than about its class.
_TELLING_GRADES = 0.15
_FEWEST_PICKS_WITHIN = 5

_log = logging.getLogger(__name__)


class Trial(NamedTuple):
    """How a number of classes fared. Its score is in nats above that of one class, after its price."""

    k: int
    score: float
    # "converged"; "not_converged"; "abandoned", as it could not win; or "unconfirmed" by all the edges
    outcome: str


@dataclass(frozen=True)
class Found:
    """`status` is "ok", "no_structure", "not_detectable" or "not_converged". Only "ok" has estimates."""

    status: str
    # [node, class]
    beliefs: Floats
    pairs: int
    trials: list[Trial]
    estimates: Estimates = field(default_factory=dict)


def find_classes(senders: Ints, receivers: Ints, nodes: int, tried: range) -> Found:
    """Of nodes numbered from 0. `tried` has the numbers of classes to choose from, or the one given."""
    firsts, pair_of = first_edges(senders, receivers, nodes)
    one_class = np.ones((nodes, 1))
    paired = np.count_nonzero(np.bincount(np.append(senders[firsts], receivers[firsts])))
    if len(firsts) <= _LEAST_PAIRS_A_NODE * paired:
        return Found("not_detectable", one_class, len(firsts), [])
    pairs = Pairs(Growth(senders[firsts], receivers[firsts], nodes))
    search = _Search(pairs, Growth(senders, receivers, nodes), pair_of)
    runs = search.given(tried[0]) if len(tried) == 1 else search.choose(tried)
    if not runs:
        is_full = pairs.edges > _FULLEST * paired * (paired - 1) / 2
        return Found("not_detectable" if is_full else "no_structure", one_class, pairs.edges, search.trials)
    grades = grades_of(np.bincount(pair_of[pair_of >= 0]))
    if runs[0].converged and runs[0].told_by(grades) > _TELLING_GRADES:
        # Where most of a class have met, who met says little, and how often says the rest.
        regraded = search.runs(runs[0].classes, 0, grades)
        runs = regraded if regraded[0].converged else runs
    beliefs = _pooled(runs)[:, _order(runs[0])]
    if not runs[0].converged:
        return Found("not_converged", beliefs, pairs.edges, search.trials)
    return Found("ok", beliefs, pairs.edges, search.trials, estimates_of(search.summary(runs[0])))


class _Search:
    """Runs on each pair's first edge, since bursts of repeats would pass for classes.

    Leaving repeats out makes false classes of its own: old nodes that have all met seem to shun each other.
    So whatever is found must also show in all the edges.
    """

    def __init__(self, pairs: Pairs, whole: Growth, pair_of: Ints) -> None:
        self._pairs, self._whole, self._pair_of, self._spectrum = pairs, whole, pair_of, Spectrum(pairs)
        self.trials: list[Trial] = []

    def given(self, classes: int) -> list[Propagation]:
        """No run, unless one gains what two classes must, and what further parameters gain by chance."""
        least = self._price(2) + _parameters(classes) - _parameters(2)
        runs = self.runs(classes, least)
        unconfirmed = runs[0].gain > least and self._gain_on_all(runs[0]) <= least
        self._note(runs[0], unconfirmed)
        return runs if runs[0].gain > least and not unconfirmed else []

    def choose(self, tried: range) -> list[Propagation]:
        """No run, if one class scores best. One that did not converge is a last resort."""
        chosen: list[Propagation] = []
        # `bar` is the score to beat, and `lead` the best so far, converged or not.
        leader, lead, bar, bar_on_all = 1, 0.0, 0.0, 0.0
        for classes in tried:
            if classes > leader + _TRIES_PAST_THE_BEST:
                break
            price = self._price(classes)
            runs = self.runs(classes, price + bar)
            score = runs[0].gain - price
            on_all = self._gain_on_all(runs[0]) - price if score > bar else math.inf
            self._note(runs[0], unconfirmed=on_all <= bar_on_all)
            if on_all <= bar_on_all:
                bar = bar if chosen else score  # A larger K would hold the same false classes.
            elif score > bar:
                if runs[0].converged:
                    chosen, bar, bar_on_all = runs, score, on_all
                elif score > lead and not (chosen and chosen[0].converged):
                    chosen = runs
                lead, leader = max((lead, leader), (score, classes))
        return chosen

    def runs(self, classes: int, least: float, grades: Grades | None = None) -> list[Propagation]:
        """Those near the best, best first, of the runs that converged and gained `least`. Or else one."""
        starts = min(max(_WORK_OF_STARTS // (self._pairs.edges * classes), _FEWEST_STARTS), _MOST_STARTS)
        runs: list[Propagation] = []
        for guess in self._spectrum.guesses(classes, starts):
            run = Propagation(self._pairs, guess, classes, grades)
            _settle(run, max([least, *(_NEAR_BEST * other.gain for other in runs if other.converged)]))
            runs = sorted([*runs, run], key=lambda one: -one.gain)
            settled = [one for one in runs if one.converged and one.gain > least]
            runs = [one for one in settled if one.gain >= _NEAR_BEST * settled[0].gain] or runs[:1]
        return runs

    def summary(self, run: Propagation) -> Summary:
        return soft_summary(self._whole, self._pair_of, run, _order(run))

    def _gain_on_all(self, run: Propagation) -> float:
        """Scaled as if there were one edge for each pair."""
        return gain_of_classes(self.summary(run)) * self._pairs.edges / self._whole.edges

    def _note(self, run: Propagation, unconfirmed: bool) -> None:
        unsettled = "abandoned" if run.rounds < _MOST_ROUNDS else "not_converged"
        outcome = "unconfirmed" if unconfirmed else "converged" if run.converged else unsettled
        self.trials.append(Trial(run.classes, run.gain - self._price(run.classes), outcome))
        _log.info("K = %d scores %.0f (%s).", *self.trials[-1])

    def _price(self, classes: int) -> float:
        pairs = self._pairs.edges
        return _parameters(classes) / 2 * math.log(pairs) + _LEAST_GAIN_A_PAIR * pairs * (classes - 1)


def _parameters(classes: int) -> int:
    return classes * (classes + 1) // 2 + classes - 2


def _settle(run: Propagation, least: float) -> None:
    """Until it converges, or could not gain `least` in time even at its present pace."""
    while not run.converged and run.rounds < _MOST_ROUNDS:
        before = run.gain
        run.run(run.rounds + _ROUNDS_AT_ONCE)
        if run.gain + abs(run.gain - before) * (_MOST_ROUNDS - run.rounds) / _ROUNDS_AT_ONCE < least:
            break


def _pooled(runs: list[Propagation]) -> Floats:
    """The mean beliefs, in the best run's classes. Where good runs disagree, none is to be trusted."""
    pooled = runs[0].beliefs
    for _ in range(3 if len(runs) > 1 else 0):
        matches = (linear_sum_assignment(pooled.T @ run.beliefs, maximize=True)[1] for run in runs)
        pooled = np.mean([run.beliefs[:, match] for run, match in zip(runs, matches, strict=True)], axis=0)
    return pooled


def _order(run: Propagation) -> Ints:
    """Smallest first, as the paper has it. But γ_11 is the unit, so class 1 must have edges within it."""
    order = np.argsort(run.beliefs.sum(axis=0), kind="stable")
    first = int(np.argmax(run.picks().diagonal()[order] >= _FEWEST_PICKS_WITHIN))
    return np.append(order[first], np.delete(order, first))
