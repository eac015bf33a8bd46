"""How much noisier than the model a stream is, learnt from the differences between neighbouring blocks.

A change of level enters only the few differences that straddle it, and a slow trend hardly enters at all.
So neither is mistaken for noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.types import Floats, Stored
from .scores import SURPLUS, VARIANCE

# Differences are taken between single blocks, and between runs of this many.
RUN = 4
_MEMORY = 256
# Below this variance a block holds too few events for its difference to be near normal.
LEAST_VARIANCE = 1.0
# A mean of n squared differences of independent normal values has variance 3 / n, as neighbours overlap.
_VARIANCE_OF_SQUARES = 3.0
# A stream is rough once a channel's variance is this many standard errors above the model's, from single
# blocks or from runs. Runs overlap more, so their bar is higher.
_ROUGH_AT = np.array([[3.0], [4.5]])
# One change enters 7 differences between runs. Among fewer than this many, it would pass for roughness.
_FEWEST_TELLING = np.array([[0], [8 * RUN]])
# With more channels than this, chance has more tries at those bars, and they are raised to match.
_USUAL_CHANNELS = 11
# On a rough stream, what is typical of the other channels counts as this many of a channel's own differences.
_PRIOR_WEIGHT = 4
# The upper quartile of a squared standard normal value
_QUARTILE = 1.3233
_CLIP = 3.0**2


class NoiseLevels(NamedTuple):
    """Per channel, the mean of m blocks has `factor * m ** persistence` times the model's variance."""

    factor: Floats
    persistence: Floats
    # Whether the stream is clearly noisier than the model
    rough: bool


class Noise:
    """Learns each channel's variance, in units of the model's."""

    def __init__(self, channels: int) -> None:
        # Squared differences in the model's units, oldest first: [single or run, channel, block]
        self._squares = np.empty((2, channels, 0), np.float32)

    def __len__(self) -> int:
        return int(self._squares.shape[2])

    def learn(self, scores: Floats, blocks: int) -> None:
        """Take in the differences that end at each of the last `blocks` records."""
        planes, records, channels = scores.shape
        squares = np.full((2, channels, blocks), np.nan, np.float32)
        sums = np.zeros((planes, records + 1, channels))
        scores.cumsum(axis=1, out=sums[:, 1:])
        for plane, run in enumerate((1, RUN)):
            runs = (sums[:, run:] - sums[:, :-run])[:, -blocks - run :]
            spread = 1 / np.where(runs[VARIANCE] >= LEAST_VARIANCE, runs[VARIANCE], np.nan)
            level = runs[SURPLUS] * spread
            found = (level[run:] - level[:-run]) ** 2 / (spread[run:] + spread[:-run])
            squares[plane, :, blocks - len(found) :] = found.T
        self._squares = np.concatenate([self._squares[:, :, blocks - _MEMORY :], squares], axis=2)

    def forget(self, blocks: int) -> None:
        """Drop the latest differences, which turned out to hold a change."""
        self._squares = self._squares[:, :, : len(self) - blocks]

    def levels(self) -> NoiseLevels:
        """One standard error of doubt goes to the model on a smooth stream, and against it on a rough one."""
        means, counts = clipped_mean(self._squares.reshape(-1, len(self)))
        single, runs = variances = means.reshape(2, -1)
        counts = counts[: len(single)]
        error = np.sqrt(_VARIANCE_OF_SQUARES / np.maximum(counts, 1))
        bars = np.sqrt(_ROUGH_AT**2 + 2 * math.log(max(len(single) / _USUAL_CHANNELS, 1)))
        # The cube root of a variance is close to normal, with a third of its relative error.
        if not ((np.cbrt(variances) > 1 + bars * error / 3) & (counts >= _FEWEST_TELLING)).any():
            return NoiseLevels(np.maximum(single - error, 1), np.zeros(len(single)), False)
        # A sparse cell shows little of its own noise, yet its events come in runs as all the others do.
        typical = np.median(single[counts >= counts.max() / 2])
        blended = (counts * single + _PRIOR_WEIGHT * typical) / (counts + _PRIOR_WEIGHT)
        factor = np.maximum(np.maximum(single, blended), 1)
        persistence = np.minimum(np.log(np.maximum(runs / factor, 1)) / math.log(RUN), 1)
        return NoiseLevels(1 + (factor - 1) * (1 + np.minimum(error, 1)), persistence, True)

    def dump(self) -> Stored:
        return {"squares": self._squares}

    def load(self, stored: Stored) -> None:
        self._squares = stored["squares"]


def clipped_mean(squares: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Each row's mean and count, without NaN. Squares are cut at 3 standard deviations; no data gives 0."""
    ordered = np.sort(squares)
    counts = np.add.reduce(ordered == ordered, axis=1)
    quartile = ordered[np.arange(len(ordered)), counts * 3 // 4]
    clipped = np.minimum(ordered, np.fmax(quartile * (_CLIP / _QUARTILE), _CLIP)[:, None])
    total = np.add.reduce(np.fmax(clipped, 0), axis=1)
    return total / np.maximum(counts, 1), counts.astype(np.float64)
