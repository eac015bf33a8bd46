"""Takes batches from a source, and readies their edges for the loop."""

import logging
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import takewhile
from typing import TypeVar

from streampa_connectors.base.errors import UnsortedError
from streampa_connectors.base.pump import pump
from streampa_connectors.base.source import Batch

from ..engine.engine import Counted
from ..network.edges import Edges

Fed = tuple[Batch, Edges | Counted | None]
Result = TypeVar("Result")

_log = logging.getLogger(__name__)


def hashed(batches: Iterable[Batch]) -> Generator[Fed, None, None]:
    """Each batch with its edges as node keys, if it has any."""
    source = iter(batches)
    try:
        for batch in source:
            yield batch, Edges.from_frame(batch.edges) if len(batch.edges) else None
    finally:
        if isinstance(source, Generator):
            source.close()


def read_ahead(items: Generator[Fed, None, None], stop: threading.Event) -> Iterator[Fed]:
    """The same items, made on another thread while the caller works. Ends early once `stop` is set."""
    with closing(pump(items, threading.Event())) as ready:
        yield from filter(None, takewhile(lambda _: not stop.is_set(), ready))


def sorting_if_needed(work: Callable[[], Result]) -> Result:
    """Do work that reads a whole source, and start it again if the source turns out to need sorting."""
    try:
        return work()
    except UnsortedError:
        _log.info("The input is not in time order after all. Starting again, sorted.")
        return work()
