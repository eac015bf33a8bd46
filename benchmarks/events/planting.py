"""Six kinds of event, planted in a stream."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from streampa.base.types import Ints

from .streams import DAY, HOUR, RECEIVER, SENDER, TIME, between, in_order, seconds

KINDS = ("surge", "silence", "airdrop", "sweep", "takeover", "ring")
FEWEST_EDGES_A_DAY = 100
_PAST_DAYS = 14
_FIRST_PLANTED_NODE = 10**15


class Planted(NamedTuple):
    """A stream that goes on for two days after its event began."""

    kind: str
    start: int
    actors: list[int]
    stream: Ints

    def delay(self, alerts: Sequence[dict[str, Any]]) -> int | None:
        """Seconds until it is reported in the right direction with all its actors, if within a day."""
        unnamed = set(map(str, self.actors))
        for alert in alerts:
            delay = seconds(alert["time"]) - self.start
            if 0 < delay <= DAY and (alert["direction"] == "down") == (self.kind == "silence"):
                unnamed -= {node["node"] for node in alert["top_nodes"]}
                if not unnamed:
                    return delay
        return None


def usual_day(stream: Ints, start: int) -> int:
    """The median of the two weeks before."""
    return int(np.median(np.diff(stream[:, TIME].searchsorted(start - DAY * np.arange(_PAST_DAYS, -1, -1)))))


def plant(kind: str, stream: Ints, start: int, random: np.random.Generator) -> Planted:
    day, first = usual_day(stream, start), _FIRST_PLANTED_NODE
    before, during = between(stream, 0, start), between(stream, start, start + DAY).copy()
    after = between(stream, start + DAY, start + 2 * DAY)
    actors = [] if kind in ("surge", "silence") else list(range(first, first + (4 if kind == "ring" else 1)))
    if kind == "silence":
        during, after = during[:0], after[:0]
    elif kind in ("takeover", "ring"):
        taken = np.flatnonzero(random.random(len(during)) < 0.5)
        during[taken, RECEIVER] = first + np.arange(len(taken)) % len(actors)
        if kind == "ring":
            during[taken, SENDER] = first + (np.arange(len(taken)) - 1) % len(actors)
    else:
        count, length = (5 * day // 2, 12 * HOUR) if kind == "surge" else (2 * day, HOUR)
        added = random.choice(between(stream, start - _PAST_DAYS * DAY, start), count)
        added[:, TIME] = start + random.integers(length, size=count)
        if kind == "airdrop":
            added[:, SENDER], added[:, RECEIVER] = first, first + 1 + np.arange(count)
        elif kind == "sweep":
            added[:, RECEIVER] = first
        during = in_order(during, added)
    # Ticks close when a later edge comes.
    last = before[-1:].repeat(50, axis=0)
    last[:, TIME] = start + 2 * DAY + np.arange(len(last))
    return Planted(kind, start, actors, np.concatenate([before, during, after, last]))


def _is_busy(stream: Ints, start: int) -> bool:
    return min(usual_day(stream, start), len(between(stream, start, start + DAY))) >= FEWEST_EDGES_A_DAY


def busy_days(stream: Ints) -> int:
    return sum(
        _is_busy(stream, day) for day in range(stream[0, TIME] + _PAST_DAYS * DAY, stream[-1, TIME], DAY)
    )


def plantings(streams: Sequence[Ints], count: int, seed: int) -> Iterator[tuple[int, Planted]]:
    """Each kind at `count` random moments that are busy enough, in the streams by turns, with its number."""
    random = np.random.default_rng(seed)
    for turn in range(count * len(KINDS)):
        number = turn % len(streams)
        stream = streams[number]
        first, last = stream[0, TIME] + _PAST_DAYS * DAY, stream[-1, TIME] - 2 * DAY
        while not _is_busy(stream, start := int(random.integers(first, last))):
            pass
        yield number, plant(KINDS[turn // count], stream, start, random)
