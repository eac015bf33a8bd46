"""The attachment curve: how often nodes of each degree were chosen, over how often the model expects.

Each choice is expected to fall on an octave of degree in proportion to that octave's weight within the
target's class. Taking the class as given leaves γ out, so the curve exists wherever γ has run off.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..base.types import Floats
from .summary import Census, Summary

# Octaves are joined until a bin expects this many choices, so that its count is close to normal.
_LEAST_EXPECTED = 10
# Stand-ins for an estimate of a at 0 or at infinity
_EXTREMES = (1e-9, 1e9)
_MISS_RATE = 0.05
# The step in log a for a numerical derivative
_NUDGE = 1e-4


@dataclass(frozen=True)
class Bin:
    """Targets of degree `degree_from` to `degree_to`; the last bin has no upper end."""

    degree_from: int
    degree_to: int | None
    observed: int
    expected: float
    # Observed over expected, and its band. On model data all the bands hold 1 about 95% of the time.
    ratio: float
    low: float
    high: float

    @property
    def fits(self) -> bool:
        return self.low <= 1 <= self.high

    @property
    def label(self) -> str:
        if self.degree_to is None:
            return f"{self.degree_from:,} and up"
        return "1" if self.degree_to == 1 else f"{self.degree_from:,} to {self.degree_to:,}"


def attachment_curve(summary: Summary, census: Census, log_a: float, error: float) -> tuple[Bin, ...]:
    """The curve of a whole history; empty if there are too few choices for two bins.

    `log_a` and its standard `error` are NaN when a has no finite estimate. Then the extreme that lies
    closer to the data is taken.
    """
    picks = summary.path[:, :, : len(summary.arrivals)].sum(axis=1)
    if picks.sum() != census.chosen.sum():
        raise ValueError("the summary and the census must cover the same edges")
    if not picks.any():
        return ()

    def due_at(a: float) -> Floats:
        return _expected(picks, _octave_shares(census, a))

    if math.isnan(log_a):
        a, error = min(_EXTREMES, key=lambda a: float(np.abs(due_at(a) - census.chosen).sum())), 0.0
    else:
        a = math.exp(log_a)
    shares = _octave_shares(census, a)
    starts = _bin_starts(_expected(picks, shares))
    if len(starts) < 2:
        return ()
    shares = np.add.reduceat(shares, starts, axis=-1)
    observed, expected = np.add.reduceat(census.chosen, starts), _expected(picks, shares)
    slope = (np.add.reduceat(due_at(a * math.exp(_NUDGE)), starts) - expected) / _NUDGE
    variance = _variance(picks, shares, slope * error)
    z = NormalDist().inv_cdf(1 - _MISS_RATE / (2 * len(starts)))
    ends = [*(2**start - 1 for start in starts[1:]), None]
    return tuple(
        Bin(2**start, end, count, due, count / due, *_band(count, due, z * z * spread / due))
        for start, end, count, due, spread in zip(
            starts, ends, observed.tolist(), expected.tolist(), variance.tolist(), strict=True
        )
    )


def _octave_shares(census: Census, a: float) -> Floats:
    """[start or end, segment, class, octave]: each octave's share of its class's weight."""
    counts = np.array([*census.at_knots, census.now], np.float64)
    nodes, degree = counts[..., 0], counts[..., 1]
    weights = degree - nodes + a * nodes
    ends = np.stack([weights[:-1], weights[1:]])
    # A class with no node at one end of a segment is taken as it is at the other, or else as new nodes.
    ends = np.where(ends.any(axis=-1, keepdims=True), ends, ends[::-1])
    ends[..., 0] += ~ends.any(axis=-1)
    shares: Floats = ends / ends.sum(axis=-1, keepdims=True)
    return shares


def _expected(picks: Floats, shares: Floats) -> Floats:
    expected: Floats = np.einsum("sj,sjo->o", picks, shares.mean(axis=0))
    return expected


def _variance(picks: Floats, shares: Floats, absorbed: Floats) -> Floats:
    """Of observed less expected. `absorbed` is how far one standard error of a moves the expected count."""
    mean = shares.mean(axis=0)
    # a was fitted to these same choices, which takes up part of their noise.
    chance = np.einsum("sj,sjo->o", picks, mean * (1 - mean)) - absorbed**2
    # The census is known only at the knots. A share that jumped between two may have done so at any point.
    between = (np.einsum("sj,sjo->so", picks, shares[1] - shares[0]) ** 2).sum(axis=0) / 12
    variance: Floats = np.maximum(chance, 1) + between
    return variance


def _bin_starts(expected: Floats) -> list[int]:
    starts, gathered = [0], 0.0
    for octave, due in enumerate(expected.tolist()):
        gathered += due
        if gathered >= _LEAST_EXPECTED:
            starts.append(octave + 1)
            gathered = 0.0
    return starts[:-1]  # What is left over joins the last full bin.


def _band(observed: int, expected: float, spread: float) -> tuple[float, float]:
    """The ratios r with (observed - r·expected)² ≤ spread · r·expected: a score interval, never below 0."""
    high = observed + spread / 2 + math.sqrt(spread * (observed + spread / 4))
    return (observed**2 / high if observed else 0.0) / expected, high / expected
