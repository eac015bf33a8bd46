"""Tries every place at which the history could be cut into a before and an after."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from ...base.compiling import brief
from ...base.types import Floats
from .noise import LEAST_VARIANCE, NoiseLevels
from .records import BLOCKS, EDGES, LOG_THRESHOLD
from .scores import EXPECTED, FIRST_CLASS, NEW_NODES, SURPLUS, VARIANCE, A, Reference, channel_count

# Planes of a scan. For a change at the start of a span, EVIDENCE is its size in standard deviations,
# and EFFECT the change in the log of the parameter.
EVIDENCE, EFFECT = 0, 1
FEWEST_BEFORE = 5
_NO_VARIANCE = 1e-9
# How false alarms are shared out: to a, to all of γ, and each to π and to the share of new nodes
_A_SHARE, _GAMMA_SHARE, _ARRIVALS_SHARE = 0.36, 0.48, 0.08
# Older cuts are many, and get ever less of that share. All of them count as this many independent tests.
_AGE_PENALTY = 0.7
_TESTS_PER_CHANNEL = 2.4
# A span may stand out from both its neighbours by this many standard deviations. The rest is a spike.
_SPIKE = 2.5
# The part of a spike in a that counts on a rough stream before the next block can confirm it
_UNCONFIRMED = 0.75
# One chooser's flood of edges crowds out new nodes, so a dip in their share must last this many spans.
_LASTING_DIP = 4
_BRIEF_DIP = 1.5


@cache
def _penalties(classes: int) -> Floats:
    """What each channel loses of its squared evidence for having a smaller share of false alarms than a."""
    # With labels the last class, of unlisted nodes, is usually empty.
    filled = max(2, classes - 1)
    shares = np.full(channel_count(classes), _GAMMA_SHARE / (filled * (filled + 1) / 2))
    shares[A], shares[NEW_NODES] = _A_SHARE, _ARRIVALS_SHARE
    shares[FIRST_CLASS : FIRST_CLASS + classes] = _ARRIVALS_SHARE / (filled - 1)
    penalties: Floats = 2 * np.log(_A_SHARE / shares)
    return penalties


def threshold_for(false_alarm_steps: float) -> float:
    """The evidence that some cut of some channel reaches by chance once in so many steps."""
    return -NormalDist().inv_cdf(_A_SHARE / (2 * _TESTS_PER_CHANNEL * false_alarm_steps))


def scan(
    records: Floats, scores: Floats, classes: int, reference: Reference, noise: NoiseLevels, per_effect: float
) -> tuple[Floats, float]:
    """The cuts by plane, span and channel, and the best score of any.

    A change must be both certain and large, so a cut scores its evidence or its effect times `per_effect`,
    whichever is less.
    """
    cuts = np.empty((2, *scores.shape[1:]))
    channels = FIRST_CLASS + classes, _penalties(classes), reference.skew, reference.gain
    return cuts, _scan(records, scores, *channels, *noise, per_effect, cuts)


@brief
def _scan(
    records: Floats,
    scores: Floats,
    first_cell: int,
    penalties: Floats,
    skew: Floats,
    gain: Floats,
    factor: Floats,
    persistence: Floats,
    rough: bool,
    per_effect: float,
    cuts: Floats,
) -> float:
    last, best, work = len(records) - 1, 0.0, np.empty((6, len(records)))
    blocks = edges = log_threshold = 0.0
    for i in range(last + 1):
        blocks += records[i, BLOCKS]
        edges += records[i, EDGES]
        log_threshold += records[i, LOG_THRESHOLD]
    levels, weights, errors, trimmed, dips = work[0], work[1], work[2], work[3], work[4]
    # More edges in a block average out the model's noise, but not the stream's own.
    sizes = work[5]
    for i in range(last + 1):
        sizes[i] = max(records[i, EDGES] / records[i, BLOCKS] * blocks / edges, 1.0)
    for channel in range(len(skew)):
        weight = 0.0
        for i in range(last + 1):
            # `np.zeros` would let go of Python's lock, at every step.
            cuts[EVIDENCE, i, channel] = cuts[EFFECT, i, channel] = 0.0
            weight += scores[VARIANCE, i, channel]
        if weight == 0:
            continue

        # Each span's level and weight. On rough streams only the log of a shows how deep a collapse is,
        # unless so few choices tell of a that a single one would look like a leap.
        by_log = rough and channel == A and weight >= LEAST_VARIANCE * blocks
        for i in range(last + 1):
            variance = scores[VARIANCE, i, channel] + _NO_VARIANCE
            surplus, ratio = scores[SURPLUS, i, channel], 1.0
            if by_log:
                expected = scores[EXPECTED, i, channel] + 1
                ratio += surplus / expected
                surplus = expected * math.log(ratio)
            levels[i] = surplus / variance
            weights[i] = variance / (
                (1 / math.sqrt(ratio) if by_log else 1.0) + (factor[channel] - 1) * sizes[i]
            )
            # The second term leaves room for a single event in a sparse cell.
            errors[i] = math.sqrt(1 / weights[i]) + 1 / (_SPIKE * weights[i])

        # Trim spikes.
        total = weight = 0.0
        for i in range(last + 1):
            lowest, highest = math.inf, -math.inf
            for j in (i - 1 if i > 0 else 1, i + 1 if i < last else i - 1):
                leeway = _SPIKE * max(errors[i], errors[j])
                lowest, highest = min(lowest, levels[j] - leeway), max(highest, levels[j] + leeway)
            level = min(max(levels[i], lowest), highest)
            dips[i] = 0.0
            if channel == NEW_NODES:
                lowest = math.inf
                for first in range(max(0, i + 1 - _LASTING_DIP), min(i, last + 1 - _LASTING_DIP) + 1):
                    highest = -math.inf
                    for j in range(first, first + _LASTING_DIP):
                        highest = max(highest, levels[j] - _BRIEF_DIP * max(errors[i], errors[j]))
                    lowest = min(lowest, highest)
                dips[i] = max(lowest - level, 0.0) * weights[i]
            elif i == last and (by_log or not rough):
                level += (levels[i] - level) * (_UNCONFIRMED if rough else 1.0)
            trimmed[i] = level * weights[i]
            total += trimmed[i]
            weight += weights[i]

        # A cell that was empty when the reference was fitted has far more variance than that foresaw.
        skewness = 0.0 if by_log else skew[channel]
        inflation = max(1 + skewness * total / weight, 1.0)

        # Compare the two sides of each cut.
        after = dips_after = weight_after = blocks_after = threshold_after = 0.0
        for i in range(last, 0, -1):
            after += trimmed[i]
            dips_after += dips[i]
            weight_after += weights[i]
            blocks_after += records[i, BLOCKS]
            threshold_after += records[i, LOG_THRESHOLD]
            weight_before, blocks_before = weight - weight_after, blocks - blocks_after
            if blocks_before < FEWEST_BEFORE or weight_before < 100 * _NO_VARIANCE:
                break
            shift = after / weight_after - (total - after) / weight_before
            size = shift if shift > 0 else -shift - dips_after / weight_after
            if channel >= first_cell:  # γ may move by as much as D did with no change in the network.
                threshold_before = (log_threshold - threshold_after) / blocks_before
                size -= abs(threshold_after / blocks_after - threshold_before)
            variance = 1 / weight_after + 1 / weight_before
            power = persistence[channel]
            if power:
                variance = blocks_after**power / weight_after + blocks_before**power / weight_before
            # Bernstein's correction: a count of rare events has a longer tail than a normal value.
            skew_term = skewness * shift * (weight_before - weight_after) / weight
            square = (
                size * size / (variance * max(inflation + skew_term / 3, 0.75 * inflation))
                - penalties[channel]
            )
            if size > 0 and square > 0:
                square -= _AGE_PENALTY * math.log(blocks_after)
                cuts[EVIDENCE, i, channel] = math.sqrt(max(square, 0.0))
                cuts[EFFECT, i, channel] = math.copysign(size * gain[channel], shift)
                best = max(best, min(cuts[EVIDENCE, i, channel], abs(cuts[EFFECT, i, channel]) * per_effect))
    return best
