"""Belief propagation for the classes, in turns with updates of γ and π.

A choice's numerator ties its two ends, which messages handle. Its denominator ties every node there was at
the time, and acts on each as a mean field. That field must follow time: its average would pass a node's
age off as a class.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...base.compiling import compiled
from ...base.types import Floats, Ints
from .growth import from_then_on, so_far
from .pairs import Grades, Pairs

# [edge, side, class]: what that end believes of itself, apart from this edge
Messages = NDArray[np.float32]

_FIRST_DOUBT = 0.02
# Keeps each γ above 0, by so many imagined choices at the mean rate
_PRIOR_CHOICES = 0.1
_PRIOR_GRADES = 2.0
_SETTLED_CHANGE = 1e-3
_SWING = 0.01
# So many of a hub's factors can be multiplied without underflow.
_FACTORS_AT_ONCE = 16


class Propagation:
    """One run, from a guess at each node's class. With `grades`, how often a pair recurs counts too."""

    def __init__(self, pairs: Pairs, guess: Ints, classes: int, grades: Grades | None = None) -> None:
        self.pairs, self.classes = pairs, classes
        self._grades: Grades = np.zeros(pairs.edges, np.uint8) if grades is None else grades
        self.beliefs: Floats = (np.eye(classes) * (1 - _FIRST_DOUBT) + _FIRST_DOUBT / classes)[guess]
        self._messages: Messages = self.beliefs.astype(np.float32)[pairs.growth.ends]
        self._gamma: Floats = np.ones((classes, classes))
        # For each grade: γ, times how much likelier that grade is between two classes than among all pairs
        self._ties: Floats = np.ones((int(self._grades.max()) + 1, classes, classes))
        self.rounds, self.converged = 0, False
        # The log-likelihood gained on one class, by the Bethe approximation. It holds once converged.
        self.gain = -math.inf
        self._strides, self._moves = np.ones(pairs.nodes), np.zeros(self.beliefs.shape, np.float32)
        self._refit()

    def run(self, until_round: int) -> None:
        pairs = self.pairs
        while self.rounds < until_round and not self.converged:
            # Within a sweep, this stands in for the field's response, or all nodes would flock to one class.
            reach = np.sqrt(self._gamma @ (pairs.expected @ self.beliefs) / pairs.edges)
            response = self._gamma / np.outer(reach, reach) / (2 * pairs.edges)
            change, at_nodes = _sweep(
                pairs.starts,
                pairs.halves,
                self._field(),
                np.log(self.beliefs.mean(axis=0) + 1e-12),
                pairs.activity,
                response,
                self._ties,
                self._grades,
                self._strides,
                self._moves,
                self.beliefs,
                self._messages.reshape(-1, self.classes),
            )
            self.gain = at_nodes - self._refit()
            self.rounds += 1
            self.converged = change / pairs.nodes < _SETTLED_CHANGE

    def picks(self) -> Floats:
        """The expected number of pairs, by the classes of chooser and target."""
        picks: Floats = _all_picks(self._messages, self._ties, self._grades)[0].sum(axis=0)
        return picks

    def picks_among(self, pairs: Ints, choosers: Ints) -> Floats:
        """The same for edges that repeat these pairs, of which either end may now be the chooser."""
        swapped = self.pairs.growth.ends[pairs, 0] != choosers
        messages = self._messages[pairs]
        messages[swapped] = messages[swapped, ::-1]
        picks: Floats = _all_picks(messages, self._ties, self._grades[pairs])[0].sum(axis=0)
        return picks

    def told_by(self, grades: Grades) -> float:
        """The nats that a pair's grade tells of its ends' classes, for a run that was not given them."""
        picks = _all_picks(self._messages, self._ties.repeat(int(grades.max()) + 1, axis=0), grades)[0]
        return float((picks * np.log(_lifts(picks))).sum() / self.pairs.edges)

    def _refit(self) -> float:
        """Fit γ to the beliefs. Gives what the edges and denominators take from the gain, at the old γ."""
        pairs = self.pairs
        self._choosers: Floats = pairs.growth.choices.T @ self.beliefs
        self._weights = so_far(pairs.gains, self.beliefs)
        shares = self._weights / self._weights.sum(axis=1, keepdims=True)
        graded, at_edges = _all_picks(self._messages, self._ties, self._grades)
        picks = graded.sum(axis=0)
        taken = at_edges + float((self._choosers * np.log(shares @ self._gamma)).sum())
        for _ in range(5):
            exposure = (self._choosers / (shares @ self._gamma)).T @ shares
            exposure *= pairs.edges / exposure.sum()
            self._gamma = (picks + picks.T + _PRIOR_CHOICES) / (exposure + exposure.T + _PRIOR_CHOICES)
        self._ties = self._gamma * _lifts(graded)
        return taken

    def _field(self) -> Floats:
        """The log-likelihood of the denominators, were a node of each class."""
        pairs, denominators = self.pairs, self._weights @ self._gamma
        as_chooser = pairs.growth.choices @ np.log(denominators / self._weights.sum(axis=1, keepdims=True))
        field: Floats = -as_chooser - from_then_on(pairs.gains, (self._choosers / denominators) @ self._gamma)
        return field


def _lifts(picks: Floats) -> Floats:
    """From picks by grade: each grade's share between two classes, over its share of all."""
    overall = picks.sum(axis=(1, 2), keepdims=True) / picks.sum()
    counts = picks + picks.transpose(0, 2, 1) + _PRIOR_GRADES * overall
    lifts: Floats = counts / counts.sum(axis=0) / overall
    return lifts


@compiled
def _sweep(
    starts: Ints,
    halves: Ints,
    field: Floats,
    log_pi: Floats,
    activity: Floats,
    response: Floats,
    ties: Floats,
    grades: Grades,
    strides: Floats,
    moves: NDArray[np.float32],
    beliefs: Floats,
    messages: Messages,
) -> tuple[float, float]:
    """Update each node in turn. Gives the beliefs' total change, and the nodes' part of the gain."""
    classes, widest = len(response), 0
    for node in range(len(beliefs)):
        widest = max(widest, starts[node + 1] - starts[node])
    factors, work = np.empty((widest, classes)), np.zeros((5, classes))
    shift, outside, logs, product, belief = work[0], work[1], work[2], work[3], work[4]
    change = gain = 0.0
    for node in range(len(beliefs)):
        first, degree = starts[node], starts[node + 1] - starts[node]
        for k in range(classes):
            outside[k] = field[node, k] - activity[node] * shift[k]
            logs[k], product[k] = log_pi[k] + outside[k], 1.0
        for index in range(degree):
            incoming = halves[first + index] ^ 1
            grade = grades[incoming >> 1]
            for k in range(classes):
                factor = 0.0
                for j in range(classes):
                    factor += ties[grade, k, j] * messages[incoming, j]
                factors[index, k] = factor
                product[k] *= factor
            if (index + 1) % _FACTORS_AT_ONCE == 0 or index == degree - 1:
                for k in range(classes):
                    logs[k] += math.log(product[k])
                    product[k] = 1.0
        top, total = -math.inf, 0.0
        for k in range(classes):
            top = max(top, logs[k])
        for k in range(classes):
            belief[k] = math.exp(max(logs[k] - top, -50.0))
            total += belief[k]
        gain += top + math.log(total)
        onward = 0.0
        for k in range(classes):
            belief[k] /= total
            gain -= belief[k] * outside[k]
            moved = belief[k] - beliefs[node, k]
            onward += moved * moves[node, k]
            moves[node, k] = moved
            change += abs(moved)
        # A hub's own weight in the field can swing it to and fro for ever. Shorter strides bring it to rest.
        strides[node] = strides[node] / 2 if onward < -_SWING else min(1.0, 1.2 * strides[node])
        for k in range(classes):
            moved = strides[node] * moves[node, k]
            belief[k] = beliefs[node, k] = belief[k] if strides[node] == 1 else beliefs[node, k] + moved
            for j in range(classes):
                shift[j] += activity[node] * response[k, j] * moved
        for index in range(degree):
            total = 0.0
            for k in range(classes):
                product[k] = belief[k] / factors[index, k]
                total += product[k]
            outgoing = halves[first + index]
            for k in range(classes):
                messages[outgoing, k] = product[k] / total
    return change, gain


@compiled
def _all_picks(messages: Messages, ties: Floats, grades: Grades) -> tuple[Floats, float]:
    """The expected choices of each grade between each two classes, and the edges' log normalisers."""
    classes = ties.shape[1]
    picks, logs = np.zeros(ties.shape), 0.0
    for edge in range(len(messages)):
        grade, total = grades[edge], 0.0
        for k in range(classes):
            row = 0.0
            for j in range(classes):
                row += ties[grade, k, j] * messages[edge, 1, j]
            total += row * messages[edge, 0, k]
        logs += math.log(total)
        for k in range(classes):
            share = messages[edge, 0, k] / total
            for j in range(classes):
                picks[grade, k, j] += share * messages[edge, 1, j]
    return picks * ties, logs
