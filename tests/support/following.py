"""Drive a node's source from a test, one batch at a time."""

import time

from tests.connectors.formats.bitcoin.reading import Gathered


class Follow:
    def __init__(self, source, positions=None):
        self.source, self.seen = source, Gathered()
        self._batches = source.batches(positions or {})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._batches.close()

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, f"timed out at {self.seen.position} with {self.source.health}"
            self.seen.add(next(self._batches))

    def until_height(self, height):
        self.until(lambda: self.seen.position.get("block", {}).get("height", -1) >= height)

    def until_detail(self, words):
        self.until(lambda: words in self.source.health.detail)
