"""Ports for servers that start a moment later.

A port that the system has picked, and that is let go again, may be picked for the next socket of any process.
So these lie below the range that it picks from, and each pytest worker goes through a share of its own.
"""

import os
import random
import socket
from itertools import cycle, islice

_FIRST, _SHARE, _SHARES = 20_000, 500, 24
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % _SHARES
_own = range(_FIRST + _worker * _SHARE, _FIRST + (_worker + 1) * _SHARE)
# Two runs on one machine begin at different places.
_ports = islice(cycle(_own), random.SystemRandom().randrange(_SHARE), None)


def _is_free(port):
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def free_ports(count):
    found = list(islice(filter(_is_free, islice(_ports, _SHARE)), count))
    assert len(found) == count, f"too few ports are free from {_own[0]} to {_own[-1]}"
    return found
