"""Lets a replay into a state pass on only what earlier replays have not counted."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import polars as pl

from ...base.errors import SourceError
from ...base.source import Batch, Position, no_edges
from ...reading.marks import Bookmark
from ...reading.time_range import AFTER_UNTIL
from .batch_queue import BatchQueue
from .far_end import MOST_EDGES, LeftOut, far_end
from .replays import FIRST_EDGES, NAME, CountedInput, digest_of, stored_replays, watched_marks

log = logging.getLogger(__name__)

_FIX = "Give the same files and options as before plus any later files, or only new files, or a new --state."


class ReplayLog:
    """The replays that a state has counted, and the one in progress."""

    def __init__(
        self,
        positions: Mapping[str, Position],
        files: Sequence[tuple[Bookmark, bytes]],
        ending: Callable[[], Position],
    ) -> None:
        """`files` has the mark and the first bytes of each file that is about to be read. `ending` tells
        where a live source can take over, after the batches that have come.
        """
        self._ending = ending
        self._stored = dict(positions.get(NAME, {}))
        self._others = stored_replays(positions)
        self._watched = watched_marks(positions).values()
        self._files = files
        self._current = CountedInput()
        # The latest new edges, each frame with what had been counted before it
        self._latest: deque[tuple[CountedInput, pl.DataFrame]] = deque()

    def new_batches(
        self, batches: Iterator[Batch], if_new: Callable[[], None], has_since: bool
    ) -> Iterator[Batch]:
        """Pass on what was not counted before, each batch with its position."""
        queue = BatchQueue(batches, Batch(no_edges(), self._stored.copy))
        known, first = yield from self._pass_known(queue)
        self._refuse_overlap(first, not known, has_since)
        if not any(replay.edges for replay in known):
            if_new()
        self._begin(known, first)
        for batch in _without_counted(queue.rest(), known):
            self._keep(batch.edges)
            self._current = self._current.after(batch)
            yield self._with_position(batch, self._ending())

    def further_batches(self, batches: Iterator[Batch], after: dict[str, Any] | None) -> Iterator[Batch]:
        """The same, for a dump that itself leaves out the blocks up to `after`."""
        queue = BatchQueue(batches, Batch(no_edges(), self._stored.copy))
        first = yield from queue.peek(FIRST_EDGES)
        if self._others and self._stored.get("block") == after:
            self._current = self._others.pop()
        self._begin([], first)
        for batch in queue.rest():
            self._current = self._current.after(batch)
            yield self._with_position(batch, self._ending())

    def closing_batch(self, marks: Sequence[Bookmark], ending: Position) -> Batch:
        """Record that all was read, and where a live source can take over."""
        self._set_far_end_aside()
        self._current = replace(self._current, files=tuple(marks), finished=True)
        return self._with_position(Batch(no_edges()), ending)

    def _keep(self, edges: pl.DataFrame) -> None:
        if edges.height:
            self._latest.append((self._current, edges))
            while sum(frame.height for _, frame in self._latest) - self._latest[0][1].height > 2 * MOST_EDGES:
                self._latest.popleft()

    def _set_far_end_aside(self) -> None:
        if not self._latest:
            return
        before, edges = self._latest[0][0], pl.concat(frame for _, frame in self._latest)
        far = far_end(edges, before.last_time if before.edges else None)
        if far and self._current.edges - len(far) >= self._current.first_edges:
            near = before.after(Batch(edges.head(-len(far))))
            self._current = replace(
                self._current,
                edges=near.edges,
                digest=near.digest,
                last_time=near.last_time,
                far_edges=(*near.far_edges, *far),
            )

    def _pass_known(
        self, queue: BatchQueue
    ) -> Generator[Batch, None, tuple[list[CountedInput], pl.DataFrame]]:
        """Read past the replays that the input begins with. Return them, and the edges that come next."""
        known: list[CountedInput] = []
        while True:
            first = yield from queue.peek(FIRST_EDGES)
            replay = next((other for other in self._others if self._begins(other, first)), None)
            if replay is None:
                return known, first
            self._others.remove(replay)
            known.append(replay)
            if replay.far_edges:
                queue.sift(LeftOut(replay.far_edges))
            yield from self._verify(replay, queue)

    def _begin(self, known: Sequence[CountedInput], first: pl.DataFrame) -> None:
        """New edges extend the last known replay, or else make a new one."""
        if known:
            count = sum(replay.edges + len(replay.far_edges) for replay in known)
            log.info("Leaving out %s edges that the state has counted", f"{count:,}")
            self._current = known[-1]
            self._others += known[:-1]
        self._current = replace(self._current, files=tuple(mark for mark, _ in self._files), finished=False)
        if not self._current.edges:
            self._current = replace(self._current, first_edges=first.height, first_digest=digest_of(first))

    def _with_position(self, batch: Batch, more: Position) -> Batch:
        replays = [*self._others, self._current]
        return replace(
            batch, position=lambda: msgspec.json.decode(msgspec.json.encode({"replays": replays, **more}))
        )

    def _begins(self, replay: CountedInput, first: pl.DataFrame) -> bool:
        if replay.edges == 0:
            # A folder of blocks has no first bytes, so it is known by its path
            folders = {mark for mark in replay.files if not mark.head_bytes and mark.path != "-"}
            return any(mark in folders for mark, _ in self._files) or bool(self._shared_file(replay.files))
        return (
            first.height >= replay.first_edges
            and digest_of(first.head(replay.first_edges)) == replay.first_digest
        )

    def _verify(self, replay: CountedInput, queue: BatchQueue) -> Iterator[Batch]:
        digest, left = (0, 0, 0), replay.edges
        while left and (edges := queue.take(left)) is not None:
            digest, left = digest_of(edges, digest), left - edges.height
            yield queue.idle
        if left or digest != replay.digest:
            raise SourceError(
                f"The input no longer begins with the {replay.edges:,} edges that the state has counted from "
                f"{replay.files[0].path}: some were changed or removed, or earlier ones were added.\n{_FIX}"
            )

    def _refuse_overlap(self, first: pl.DataFrame, is_new: bool, has_since: bool) -> None:
        if first.is_empty():
            return
        if path := self._shared_file(list(self._watched)):
            raise SourceError(
                f"The state has already watched {path}. Go on with watch, or use a new --state."
            )
        start = first["time"].to_physical()[0]
        paths = {mark.path for mark, _ in self._files} - {"-"}
        counted = [other for other in self._others if other.edges]
        for other in counted:
            # --since may go on in the same files. What a new input then repeats, the driver leaves out.
            repeats_end = is_new and (start == other.last_time or AFTER_UNTIL in other.skipped)
            if has_since and (start > other.last_time or repeats_end):
                continue
            same_names = [mark.path for mark in other.files if mark.path in paths]
            changed = same_names[0] if same_names and is_new and start < other.last_time else None
            if path := self._shared_file(other.files) or changed:
                raise SourceError(f"The state has counted {path}, but as part of a different input.\n{_FIX}")

    def _shared_file(self, marks: Sequence[Bookmark]) -> str | None:
        known = {(mark.head_bytes, mark.head_crc) for mark in marks}
        for size in {size for size, _ in known}:
            for mark, head in self._files:
                start = Bookmark.at(mark.path, head[:size])
                if head and (start.head_bytes, start.head_crc) in known:
                    return mark.path
        return None


def _without_counted(batches: Iterator[Batch], known: Sequence[CountedInput]) -> Iterator[Batch]:
    """The batches, less as many skips, tallies and dead letters as the known replays have counted."""
    skipped = sum((Counter(replay.skipped) for replay in known), Counter[str]())
    tallies = sum((Counter(replay.tallies) for replay in known), Counter[str]())
    letters = sum(replay.dead_letters for replay in known)
    for batch in batches:
        skips, counts = Counter(batch.skipped), Counter(batch.tallies)
        yield Batch(
            batch.edges, dict, dict(skips - skipped), dict(counts - tallies), batch.dead_letters[letters:]
        )
        skipped, tallies, letters = (
            skipped - skips,
            tallies - counts,
            max(0, letters - len(batch.dead_letters)),
        )
