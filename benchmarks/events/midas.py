"""MIDAS-R, after Bhatia, Hooi, Yoon, Shin and Faloutsos (AAAI 2020), with exact counts in place of sketches.

Each edge is scored by a chi-squared statistic: the count of its pair, its sender or its receiver in the
present tick, against the mean of all ticks. Counts of the present tick are halved at each new one.
"""

from typing import Any

import numba
import numpy as np

from streampa.base.times import iso
from streampa.base.types import Floats, Ints

from .streams import DAY, HOUR, RECEIVER, SENDER, TIME

_DECAY = 0.5
_WARM_UP = 5 * DAY


@numba.njit
def _scores(ticks: Ints, keys: Ints) -> Floats:
    recent, total, last = np.zeros((3, keys.max() + 1))
    scores = np.zeros(len(keys))
    for row, key in enumerate(keys):
        tick = ticks[row]
        recent[key] = recent[key] * _DECAY ** (tick - last[key]) + 1
        total[key], last[key] = total[key] + 1, tick
        if tick > 1:
            scores[row] = (recent[key] - total[key] / tick) ** 2 * tick**2 / (total[key] * (tick - 1))
    return scores


def score(stream: Ints) -> Floats:
    """On hourly ticks, and per tick so far: a new node's statistic grows with the stream's age."""
    ticks = stream[:, TIME] // HOUR - stream[0, TIME] // HOUR + 1
    senders, receivers = (np.unique(stream[:, end], return_inverse=True)[1] for end in (SENDER, RECEIVER))
    pairs = np.unique(senders * len(stream) + receivers, return_inverse=True)[1]
    return np.max([_scores(ticks, keys) for keys in (pairs, senders, receivers)], axis=0) / ticks


def alerts(stream: Ints, scores: Floats, threshold: float) -> list[dict[str, Any]]:
    """One after each quiet day. It is credited with both ends of every edge that scores in the next day."""
    rows = np.flatnonzero((scores > threshold) & (stream[:, TIME] > stream[0, TIME] + _WARM_UP))
    times = stream[rows, TIME]
    found = []
    for time in times[np.diff(times, prepend=0) > DAY].tolist():
        ends = np.unique(stream[rows[(times >= time) & (times < time + DAY)], SENDER:])
        nodes = [{"node": str(node)} for node in ends.tolist()]
        found.append({"time": iso((time + 1) * 10**9), "direction": "up", "top_nodes": nodes})
    return found


def threshold_for(stream: Ints, count: int) -> float:
    """The lowest, coming from above, that gives no more than `count` alerts."""
    scores = score(stream)
    threshold = float(scores.max())
    while threshold > 1 and len(alerts(stream, scores, threshold * 0.98)) <= count:
        threshold *= 0.98
    return threshold
