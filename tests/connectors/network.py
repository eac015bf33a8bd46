"""A small network with hubs, and ways to write it out."""

import random
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from tests.connectors.gathering import T


def _grown(count):
    rng, ends, edges = random.Random(1), [0, 1], []
    for n in range(count):
        sender = max(ends) + 1 if rng.random() < 0.4 else rng.choice(ends)
        receiver = rng.choice([end for end in ends if end != sender])
        ends += [sender, receiver]
        edges.append((T + 7200 * n + 60 * rng.randrange(100), sender, receiver))
    return edges


def digest(*parts):
    return "0x" + sha256(repr(parts).encode()).hexdigest()


_EDGES = _grown(48)
NUMBERS = [(time, str(sender + 100), str(receiver + 100)) for time, sender, receiver in _EDGES]
ADDRESSES = [(time, digest(sender)[:42], digest(receiver)[:42]) for time, sender, receiver in _EDGES]


def cells(edges=ADDRESSES):
    """For each edge, all that a table might say of it."""
    for n, (time, sender, receiver) in enumerate(edges):
        moment = datetime.fromtimestamp(time, UTC)
        yield {
            **{
                "n": n,
                "t": time,
                "s": sender,
                "r": receiver,
                "d": moment,
                "east": moment + timedelta(hours=5.5),
            },
            **{"h": digest("tx", n), "b": 1000 + 3 * n, "i": n * 7 % 11, "v": n * 7919 % 1000 + 1},
            **{"w": n * n % 5 + 1, "since": time - T, "year": 1990 + n // 3},
        }


def lines(pattern, edges=ADDRESSES, rows=slice(None)):
    return "".join(pattern.format(**each) + "\n" for each in list(cells(edges))[rows])


def dated(time_of, edges=ADDRESSES):
    """The edges with other times."""
    return [(time_of(each), each["s"], each["r"]) for each in cells(edges)]


def midnight(year, month=1, day=1):
    return int(datetime(year, month, day, tzinfo=UTC).timestamp())
