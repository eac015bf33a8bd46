"""Fetches blocks ahead of their turn, so that requests overlap."""

import time
from collections.abc import Generator
from concurrent.futures import Executor, Future

from .chain import Chain, Stretch
from .failures import TooMany

_REFRESH_SECONDS = 5


def stretches(chain: Chain, pool: Executor, first: int, last: int) -> Generator[Stretch]:
    """The blocks from `first` to `last` in order. It breaks off now and then, for a new look at the tip."""
    # By its first height, each fetch and its last height
    ahead: dict[int, tuple[Future[Stretch], int]] = {}
    deadline = time.monotonic() + _REFRESH_SECONDS
    try:
        while first <= last:
            if time.monotonic() >= deadline:
                last = max((end for _, end in ahead.values()), default=first - 1)
            height = first
            for _ in range(2 * chain.fetchers):
                if height > last:
                    break
                if height not in ahead:
                    # A fetch that was refused leaves a hole before later ones
                    end = min(last, height + chain.span() - 1, *(at - 1 for at in ahead if at > height))
                    ahead[height] = pool.submit(chain.fetch, height, end), end
                height = ahead[height][1] + 1
            if first > last:
                return
            try:
                stretch = ahead[first][0].result()
            except TooMany:
                deadline = max(deadline, time.monotonic() + _REFRESH_SECONDS)
                del ahead[first]
                continue
            del ahead[first]
            yield stretch
            first = stretch.last.height + 1
    finally:
        for future, _ in ahead.values():
            future.cancel()
