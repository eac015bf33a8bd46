"""The model's rule, applied to each edge in turn."""

import math
from typing import NamedTuple

from streampa_connectors.base.machine import leading_zeros

from ..base.compiling import brief, helper, without_allocation
from ..base.types import Bytes, Floats, Ints
from ..model.summary import BINS_PER_LOG_DEGREE, EXACT_DEGREES, OCTAVES
from .table import CHANGED, CLASS_MASK, DEGREE_SHIFT, KEY, LOOK_AHEAD, VALUE, fetch_early, find

SUPER, REGULAR = 0, 1
# Rows of `totals`, which has a column for each class
T, N, ARRIVALS = 0, 1, 2
# Places in `counts`
USED_SLOTS, CHANGES, HUBS = 0, 1, 2
# `reached[d]` counts nodes of degree d or more, up to this degree. Nodes that get there are listed.
HUB_DEGREE = 1 << 16
# The degrees that each edge found at its ends are told up to this one.
MOST_TOLD = 255


@helper
def _octave(degree: int) -> int:
    return min(63 - leading_zeros(degree), OCTAVES - 1)


@helper
def _degree_bin(degree: int) -> int:
    if degree <= EXACT_DEGREES:
        return degree
    return EXACT_DEGREES + 1 + int(math.log(degree / EXACT_DEGREES) * BINS_PER_LOG_DEGREE)


class Tallies(NamedTuple):
    """All that the loop updates, for edges that lie in one segment."""

    slots: Ints
    counts: Ints
    totals: Ints
    reached: Ints
    hubs: Ints
    # Empty when none are tracked
    changes: Ints
    segment: Floats
    degrees: Ints
    census: Ints
    chosen: Ints


@without_allocation
def add_edges(
    senders: Ints, receivers: Ints, start: int, stop: int, threshold: int, tallies: Tallies, found: Bytes
) -> None:
    """Add edges `start` to `stop`, and tell in `found` the degrees at their ends."""
    slots, counts, totals, reached, hubs, changes, segment, degrees, census, chosen = tallies
    classes = totals.shape[1]
    half_edges = 0
    for j in range(classes):
        half_edges += totals[N, j]

    # numba pastes these into the loop, so no array is passed or counted per edge.
    def locate(key: int) -> int:
        slot = find(slots, key)
        if slots[slot, KEY] == 0:
            slots[slot, KEY], slots[slot, VALUE] = key, classes - 1
            counts[USED_SLOTS] += 1
        if len(changes) and not slots[slot, VALUE] & CHANGED:
            slots[slot, VALUE] |= CHANGED
            changes[counts[CHANGES]] = key
            counts[CHANGES] += 1
        return slot

    def enter_census(kind: int, degree: int, sign: int) -> None:
        census[kind, _octave(degree), 0] += sign
        census[kind, _octave(degree), 1] += sign * degree

    def place_half(slot: int) -> None:
        value = slots[slot, VALUE]
        kind, degree = value & CLASS_MASK, value >> DEGREE_SHIFT
        slots[slot, VALUE] = value + (1 << DEGREE_SHIFT)
        is_new = degree == 0
        totals[T, kind] += is_new
        totals[ARRIVALS, kind] += is_new
        totals[N, kind] += 1
        enter_census(kind, degree | is_new, is_new - 1)  # A new node has no old place to leave.
        enter_census(kind, degree + 1, 1)
        if degree < HUB_DEGREE:
            reached[degree + 1] += 1
            if degree + 1 == HUB_DEGREE:
                hubs[counts[HUBS]] = slots[slot, KEY]
                counts[HUBS] += 1

    def promote(slot: int) -> None:
        value = slots[slot, VALUE]
        degree = value >> DEGREE_SHIFT
        if (degree >= threshold) & (value & CLASS_MASK == REGULAR):
            slots[slot, VALUE] = value + SUPER - REGULAR
            for kind, sign in ((REGULAR, -1), (SUPER, 1)):
                totals[T, kind] += sign
                totals[N, kind] += sign * degree
                enter_census(kind, degree, sign)

    for edge in range(start, stop):
        if edge + LOOK_AHEAD < len(senders):
            fetch_early(slots, senders[edge + LOOK_AHEAD])
            fetch_early(slots, receivers[edge + LOOK_AHEAD])

        # 1. The chooser is the sender, unless only the receiver is new.
        chooser, target = locate(senders[edge]), locate(receivers[edge])
        of_sender, of_receiver = slots[chooser, VALUE] >> DEGREE_SHIFT, slots[target, VALUE] >> DEGREE_SHIFT
        found[edge - start, 0], found[edge - start, 1] = (
            min(of_sender, MOST_TOLD),
            min(of_receiver, MOST_TOLD),
        )
        if of_receiver == 0 and of_sender > 0:
            chooser, target = target, chooser

        # 2. Place the chooser's half.
        place_half(chooser)

        # 3. Unless both ends are new, this is a choice: keep what its probability depends on.
        degree = slots[target, VALUE] >> DEGREE_SHIFT
        if degree > 0:
            own, each = slots[chooser, VALUE] & CLASS_MASK, 1 / (half_edges + 1)
            segment[own, slots[target, VALUE] & CLASS_MASK] += 1
            for j in range(classes):
                segment[own, classes + j] += (totals[N, j] - totals[T, j]) * each
                segment[own, 2 * classes + j] += totals[T, j] * each
            row = _degree_bin(degree)
            degrees[row, 0] += 1
            degrees[row, 1] += degree
            chosen[_octave(degree)] += 1

        # 4. Place the target's half.
        place_half(target)
        half_edges += 2

        # 5. Promote either end.
        promote(chooser)
        promote(target)


@without_allocation
def add_steps(
    senders: Ints,
    receivers: Ints,
    cuts: Ints,
    threshold: int,
    tallies: Tallies,
    found: Bytes,
    step_totals: Ints,
    step_segments: Floats,
    step_bins: Ints,
    step_degrees: Ints,
) -> None:
    """`add_edges` from each cut to the next, moving each step's summary out of `tallies`.

    The steps' degrees lie end to end, and `step_bins` says where each one's end.
    """
    totals, segment, degrees, used = tallies.totals, tallies.segment, tallies.degrees, 0
    for step in range(len(cuts) - 1):
        start, stop = cuts[step], cuts[step + 1]
        add_edges(senders, receivers, start, stop, threshold, tallies, found[start - cuts[0] :])
        for j in range(totals.shape[1]):
            for row in range(len(totals)):
                step_totals[row, step, j] = totals[row, j]
            totals[ARRIVALS, j] = 0
            for column in range(segment.shape[1]):
                step_segments[step, j, column], segment[j, column] = segment[j, column], 0.0
        for row in range(bins_in_use(degrees)):
            for column in range(2):
                step_degrees[used, column], degrees[row, column] = degrees[row, column], 0
            used += 1
        step_bins[step] = used


@brief
def bins_in_use(degrees: Ints) -> int:
    bins = len(degrees)
    while bins and not degrees[bins - 1, 0]:
        bins -= 1
    return bins
