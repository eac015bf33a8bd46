"""Tells a stray time from a real gap, by the times around it alone.

A time that jumps far past the clock is a suspect, and the edges after it decide. If they come back to the
clock, it is a stray. If they go on from it, the gap is real. No verdict looks at more edges than it needs,
so none depends on where a batch ends.
"""

from typing import NamedTuple

import numpy as np

from ..base.compiling import helper, without_allocation
from ..base.periods import DAY
from ..base.settings import Windows
from ..base.types import Ints

NO_TIME = -(2**63)
# How many of the clock's latest values are kept, and over how many of its moves the stream's pace is taken
KEPT_TIMES, _PACE = 17, 8

_MINUTE = 60 * 10**9
# With nothing after it, a time is doubted only if it is this far out, and this many times the kept moves.
_FAR_AT_THE_END, OUT_OF_PACE = 6 * 60 * _MINUTE, 4
# Hardly any stream pauses for so long, and wrong centuries and units come in groups once a file is sorted.
ERA = 5 * 365 * DAY
# The times that must follow each other to prove a gap, or else the edges: for a plain gap, and for an era
_PROOF, _ERA_PROOF = (3, 64), (16, 1000)
# 1990 to 2060. Outside, a repeated time may be a placeholder, so a stream's start takes more proof.
_LIKELY = range(7305 * DAY, 32872 * DAY)

_REAL, _STRAY, _OPEN = 0, 1, 2


class Limits(NamedTuple):
    """What the length of a step means for the verdicts."""

    # No jump up to this is a suspect; the second holds while the stream is younger than it.
    near: int
    near_at_first: int
    # The most edges that wait for the stream's first time
    first_edges: int

    @classmethod
    def of(cls, windows: Windows) -> "Limits":
        if not windows.timed:
            return cls(30 * _MINUTE, 30 * _MINUTE, min(windows.size, _ERA_PROOF[1]))
        near = min(max(10 * windows.size, 10 * _MINUTE), 120 * _MINUTE)
        return cls(near, 2 * max(near, windows.size), _ERA_PROOF[1])


def first_sound(times: Ints, limits: Limits, is_end: bool) -> int | None:
    """The index of a stream's first time that is no stray, or None if more must be seen."""
    near, seen = limits.near_at_first, list[int]()
    distinct: set[int] = set()
    for time in times[: limits.first_edges].tolist():
        if seen and abs(time - seen[-1]) <= near and (time != seen[-1] or time in _LIKELY):
            return _first_around(time, [*seen, time], near)
        seen.append(time)
        if time not in distinct:
            distinct.add(time)
            if len(distinct) == _ERA_PROOF[0] or sum(each in _LIKELY for each in distinct) == _PROOF[0]:
                break
    else:
        if not is_end and len(seen) < limits.first_edges:
            return None
    # No two are close, so the stream is sparse, and its spread is the measure.
    ordered = sorted({each for each in distinct if each in _LIKELY} or distinct)
    middle = ordered[(len(ordered) - 1) // 2]
    return _first_around(middle, seen, max(near, 4 * (middle - ordered[0])))


def _first_around(sound: int, seen: list[int], ahead: int) -> int:
    """An early time only leaves a gap, as after a token's minting, so it is a stray only an era away."""
    earliest = sound
    for time in sorted(set(seen), reverse=True):
        if 0 < earliest - time <= ERA:
            earliest = time
    return next(index for index, time in enumerate(seen) if earliest <= time <= sound + ahead)


@without_allocation
def run_clock(times: Ints, kept: Ints, first: int, limits: tuple[int, int], is_end: bool) -> tuple[int, int]:
    """Turn each time into the clock at its edge, up to a suspect that cannot be judged yet.

    `kept` has the clock's latest values in a ring, and then the place of the newest. Gives how many times
    were turned, and how many of these were strays ahead of the clock.
    """
    place, strays, done = kept[KEPT_TIMES], 0, 0
    clock = kept[place]
    while done < len(times):
        time = times[done]
        gap = float(time) - float(clock)  # The difference of two whole times can overflow.
        if gap > limits[0]:
            verdict = _REAL
            near = limits[1] if float(clock) - float(first) < limits[1] / 2 else limits[0]
            if gap > near and gap > _span(kept, place, np.int64(_PACE), first):
                verdict = _judge(times, done, clock, gap)
                if verdict == _OPEN and is_end:
                    verdict = _judge_last(times, done, kept, place, gap, first)
            if verdict == _OPEN:
                break
            if verdict == _STRAY:
                time, strays = clock, strays + 1
        if time > clock:
            place = place + 1 if place + 1 < KEPT_TIMES else 0
            clock = kept[place] = time
        times[done] = clock
        done += 1
    kept[KEPT_TIMES] = place
    return done, strays


@helper
def _span(kept: Ints, place: int, moves: np.int64, first: int) -> float:
    """How far the clock went in its last moves."""
    return float(kept[place]) - float(max(kept[(place - moves) % KEPT_TIMES], first))


@helper
def _judge(times: Ints, suspect: int, clock: int, gap: float) -> int:
    needed, most = _ERA_PROOF if gap > ERA else _PROOF
    latest, found, beyond = times[suspect], 1, 1
    for index in range(suspect + 1, min(len(times), suspect + most)):
        ahead = float(times[index]) - float(clock)
        if abs(ahead) < gap / 2:
            return _STRAY
        if ahead > 0:  # A time far behind both is a stray itself, and has no say.
            beyond += 1
            if times[index] > latest:
                latest, found = times[index], found + 1
            if found == needed:
                return _REAL
    if len(times) < suspect + most:
        return _OPEN
    return _REAL if 2 * beyond > most else _STRAY


@helper
def _judge_last(times: Ints, suspect: int, kept: Ints, place: int, gap: float, first: int) -> int:
    """With too little after it, a suspect is a stray only if nothing before it comes close to such a gap."""
    if gap > ERA:
        return _STRAY
    for index in range(suspect + 1, len(times)):
        if 0 < float(times[index]) - float(times[suspect]) < ERA:
            return _REAL
    is_known = kept[(place + 1) % KEPT_TIMES] != NO_TIME
    is_far = gap > _FAR_AT_THE_END and gap > OUT_OF_PACE * _span(kept, place, np.int64(KEPT_TIMES - 1), first)
    return _STRAY if is_known and is_far else _REAL
