"""Takes batches from a source, and readies their edges for the loop."""

import queue
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress

from streampa_connectors.base.source import Batch

from ..engine.engine import Counted
from ..network.edges import Edges

Fed = tuple[Batch, Edges | Counted | None]

_WAIT_SECONDS = 0.05


def hashed(batches: Iterable[Batch]) -> Generator[Fed, None, None]:
    """Each batch with its edges as node keys, if it has any."""
    source = iter(batches)
    try:
        for batch in source:
            if batch.spans:
                yield batch, Edges.from_text(*batch.spans)
            else:
                yield batch, Edges.from_frame(batch.edges) if len(batch.edges) else None
    finally:
        if isinstance(source, Generator):
            source.close()


def read_ahead(items: Generator[Fed, None, None], stop: threading.Event | None = None) -> Iterator[Fed]:
    """The same items, made on another thread while the caller works. Ends early once `stop` is set."""
    ready: queue.Queue[Fed | BaseException | None] = queue.Queue(2)
    abandoned = threading.Event()

    def hand_over(item: Fed | BaseException | None) -> bool:
        while not abandoned.is_set():
            with suppress(queue.Full):
                ready.put(item, timeout=_WAIT_SECONDS)
                return True
        return False

    def produce() -> None:
        try:
            if all(hand_over(item) for item in items):
                hand_over(None)
        except BaseException as error:
            hand_over(error)
        finally:
            items.close()

    reader = threading.Thread(target=produce, name="reader", daemon=True)
    reader.start()
    try:
        while not (stop and stop.is_set()):
            try:
                item = ready.get(timeout=_WAIT_SECONDS)
            except queue.Empty:
                continue
            if item is None:
                return
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        abandoned.set()
        reader.join(2)  # It may be deep in a long sort, which is not worth waiting for.
