"""Makes items on other threads while one works on them."""

import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_WAIT_SECONDS = 0.05
# More would wait for the one thread that takes their results
_MOST_WORKERS = 6


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    """Like `map`, on several threads, with only one item for each of them in hand."""
    workers = min(_MOST_WORKERS, os.cpu_count() or 1)
    ahead: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers, "decoder") as pool:
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > workers:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def pump(
    items: Iterable[Item], stop: threading.Event, ahead: int = 2, patience: float = _WAIT_SECONDS
) -> Generator[Item | None]:
    """Yield the items and then raise their error, if any; yield None whenever `patience` seconds pass idle.

    `stop` is set when the caller leaves, so that a maker that waits for something can give up.
    """
    ready: queue.Queue[tuple[Item] | BaseException | None] = queue.Queue(ahead)

    def hand_over(message: tuple[Item] | BaseException | None) -> bool:
        while not stop.is_set():
            with suppress(queue.Full):
                ready.put(message, timeout=_WAIT_SECONDS)
                return True
        return False

    def make() -> None:
        try:
            if all(hand_over((item,)) for item in items):
                hand_over(None)
        except BaseException as error:
            hand_over(error)
        finally:
            if isinstance(items, Generator):
                items.close()

    thread = threading.Thread(target=make, name="reader", daemon=True)
    thread.start()
    try:
        while True:
            try:
                message = ready.get(timeout=patience)
            except queue.Empty:
                yield None
                continue
            if message is None:
                return
            if isinstance(message, BaseException):
                raise message
            yield message[0]
    finally:
        stop.set()
        thread.join(2)  # It may be deep in a long sort, which is not worth waiting for.
