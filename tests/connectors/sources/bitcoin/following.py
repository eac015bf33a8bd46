"""Drive a node source from a test, one batch at a time."""

import time

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.bitcoin.source import NodeSource
from tests.connectors.formats.bitcoin.reading import Gathered, gather


def catch_up(url, positions=None, **stream):
    return gather(
        NodeSource(url, ReadOptions(), StreamOptions(until_end=True, **stream)).batches(positions or {})
    )


class Following:
    def __init__(self, url, positions=None, **stream):
        self.source = NodeSource(url, ReadOptions(), StreamOptions(**stream))
        self.seen = Gathered()
        self._batches = self.source.batches(positions or {})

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
