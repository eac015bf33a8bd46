"""Batches as one row of edges."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import polars as pl

from ...base.source import Batch, DeadLetter, no_edges


class BatchQueue:
    """Lets edges be looked at and taken by number, and holds back the counts of the batches that it opens."""

    def __init__(self, batches: Iterator[Batch], idle: Batch) -> None:
        self.idle = idle
        self._batches = batches
        self._frames: deque[pl.DataFrame] = deque()
        self._skipped, self._tallies = Counter[str](), Counter[str]()
        self._dead_letters: list[DeadLetter] = []

    def peek(self, count: int) -> Generator[Batch, None, pl.DataFrame]:
        while sum(map(len, self._frames)) < count and self._open_next():
            yield self.idle
        return pl.concat([no_edges(), *self._frames]).head(count)

    def take(self, most: int) -> pl.DataFrame | None:
        """Up to `most` edges, perhaps none; None at the end."""
        if not self._frames and not self._open_next():
            return None
        frame = self._frames.popleft() if self._frames else no_edges()
        if frame.height > most:
            self._frames.appendleft(frame.slice(most))
        return frame.head(most)

    def sift(self, kept: Callable[[pl.DataFrame], pl.DataFrame]) -> None:
        """Pass all edges from here on through a filter."""
        self._frames = deque(map(kept, self._frames))
        self._batches = (replace(batch, edges=kept(batch.edges)) for batch in self._batches)

    def rest(self) -> Iterator[Batch]:
        edges = pl.concat([no_edges(), *self._frames])
        self._frames.clear()
        yield Batch(edges, dict, self._skipped, self._tallies, self._dead_letters)
        yield from self._batches

    def _open_next(self) -> bool:
        batch = next(self._batches, None)
        if batch is not None:
            self._frames.extend([batch.edges] if batch.edges.height else [])
            self._skipped.update(batch.skipped)
            self._tallies.update(batch.tallies)
            self._dead_letters += batch.dead_letters
        return batch is not None
