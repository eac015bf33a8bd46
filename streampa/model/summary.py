"""What is kept of a span of edges: enough to evaluate its likelihood, and additive over spans."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.types import Floats, Ints

_MOST_EDGES = 2**42
EXACT_DEGREES = 256
BINS_PER_LOG_DEGREE = 1 / math.log(1.02)
DEGREE_BINS = EXACT_DEGREES + 2 + int(math.log(2 * _MOST_EDGES / EXACT_DEGREES) * BINS_PER_LOG_DEGREE)
# Degrees 1, 2-3, 4-7, ...; the last octave has no upper end
OCTAVES = 24


def _knots() -> list[int]:
    knots = [0]
    while knots[-1] < _MOST_EDGES:
        knots.append(knots[-1] + max(1, knots[-1] // 100))
    return knots


# Edge counts 1% apart, at which the path is cut and the threshold of activity is set
KNOTS = _knots()


@dataclass(slots=True)
class Summary:
    """The terms of a span's edges, compressed.

    `path[s, k]` holds sums over the choices that class k made in segment s, as three runs of K values:
    the choices by target class; (N - T) / ΣN by class; and T / ΣN by class. N - T is kept in place of N
    because a class's weight, (N - T) + a·T, then has no cancellation when a is small.

    `degrees[b]` is the number of targets whose degree fell in bin b, and the sum of those degrees.
    Bins past the last one in use may be left off. `arrivals` counts new nodes by class.
    """

    edges: int
    arrivals: Ints
    degrees: Ints
    path: Floats

    @classmethod
    def empty(cls, classes: int) -> "Summary":
        return cls(
            0,
            np.zeros(classes, np.int64),
            np.zeros((DEGREE_BINS, 2), np.int64),
            np.zeros((0, classes, 3 * classes)),
        )

    @property
    def picks(self) -> Floats:
        """Choices by the chooser's class (rows) and the target's class (columns)."""
        picks: Floats = self.path[:, :, : len(self.arrivals)].sum(axis=0)
        return picks

    def add_counts(self, other: "Summary") -> None:
        """Add all but the path. These are integers, so a sliding sum never wears."""
        self.degrees[: len(other.degrees)] += other.degrees
        self.arrivals += other.arrivals
        self.edges += other.edges

    def extend(self, following: "Summary", first_segment: int) -> None:
        """Add the span that follows, whose path starts at this one's `first_segment`."""
        self.add_counts(following)
        missing = first_segment + len(following.path) - len(self.path)
        if missing > 0:
            self.path = np.concatenate([self.path, np.zeros((missing, *self.path.shape[1:]))])
        self.path[first_segment:] += following.path


@dataclass(slots=True)
class Census:
    """Who could have been chosen and who was, by octave of degree, over the whole history.

    `now[j, o]` is the number of class j's nodes in octave o, and the sum of their degrees. `at_knots[i]`
    is the same just before edge `KNOTS[i]`. `chosen[o]` counts the targets of choices.
    """

    now: Ints
    at_knots: list[Ints]
    chosen: Ints

    @classmethod
    def empty(cls, classes: int) -> "Census":
        return cls(np.zeros((classes, OCTAVES, 2), np.int64), [], np.zeros(OCTAVES, np.int64))
