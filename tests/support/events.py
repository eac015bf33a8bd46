"""Small streams with planted events."""

from functools import cache

import numpy as np

from benchmarks.events.planting import plant
from benchmarks.events.streams import DAY, HOUR, START, Chain, as_frame

# In the morning of the third week's first day
BEGINS = START + 14 * DAY + 9 * HOUR


@cache
def calm(days=24, edges_a_day=300):
    return Chain(edges_a_day, seed=1).days(days)


def planted(kind, stream=None):
    return plant(kind, calm() if stream is None else stream, BEGINS, np.random.default_rng(1))


def passing(kind):
    """The calm stream goes on after the event."""
    rest = calm()[calm()[:, 0] > BEGINS + 2 * DAY + HOUR]
    return np.concatenate([planted(kind).stream, rest])


def as_csv(stream):
    return as_frame(stream).write_csv()
