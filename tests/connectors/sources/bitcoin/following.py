"""Drive a node source from a test, one batch at a time."""

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.bitcoin.source import NodeSource
from tests.connectors.formats.bitcoin.reading import gather
from tests.support.following import Follow


def catch_up(url, positions=None, **stream):
    return gather(
        NodeSource(url, ReadOptions(), StreamOptions(until_end=True, **stream)).batches(positions or {})
    )


class Following(Follow):
    def __init__(self, url, positions=None, **stream):
        super().__init__(NodeSource(url, ReadOptions(), StreamOptions(**stream)), positions)
