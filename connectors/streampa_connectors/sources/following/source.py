"""A file that may grow, or a pipe, as a live source. Records are taken as they come, unsorted."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from ...base.errors import InputError, SourceError
from ...base.fresh_start import FreshStart, is_widened
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Health, Position, Source, no_edges
from ...formats.decoding.lines import LineFormat, Piece
from ...formats.decoding.messages import without_future
from ...formats.registry import check_options
from ...reading.files import DataFile
from ...reading.marks import Bookmark
from ...reading.repeats import RecentIds
from ...reading.time_range import AFTER_UNTIL, time_range
from ..files.ordering import without_repeats
from ..files.replays import FOLLOWED, stored_replays, watched_marks
from ..files.source import STDIN
from .live_lines import LiveLines
from .pipes import POLL_SECONDS, pipe_data
from .rotation import OpenFile, inode_at, open_marked, open_successor

log = logging.getLogger(__name__)

_REMEMBERED_FILES = 32


@dataclass(frozen=True)
class _Place:
    """Stored with the state, so later releases must keep reading these fields."""

    mark: Bookmark
    inode: int | None = None
    format: LineFormat | None = None
    # Rotated files that were read to their end
    finished: tuple[Bookmark, ...] = ()


class FollowSource(Source):
    """Follows a file by its name, through rotations, or reads a pipe until it is closed."""

    kind = FOLLOWED

    def __init__(self, path: str, options: ReadOptions, stream: StreamOptions) -> None:
        check_options(options)
        self._path = None if path == "-" else Path(path).absolute()
        if self._path is not None and self._path.is_dir():
            raise InputError(f"{path} is a folder. Watch one file, or use replay for a folder.")
        if stream.start not in (None, "earliest", "latest"):
            raise InputError(f"A file cannot start at {stream.start!r}. Give earliest or latest.")
        self.name = "stdin" if self._path is None else f"file:{self._path}"
        self.health = Health(lag_unit="bytes")
        self._shown = STDIN if self._path is None else path
        self._options, self._stream = options, stream
        self._place: _Place | None = None
        self._recent = RecentIds(stream.dedupe_horizon)
        self._is_skipping = False
        self._before_skipping: Callable[[], Position] = dict
        # The time from which --until has passed records over
        self._until: int | None = None

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        horizon, ids = self._stream.dedupe_horizon, positions.get(self.name, {}).get("ids", "")
        self._recent, self._place = RecentIds(horizon, ids), None
        if self._path is None or self._path.is_fifo() or self._path.is_char_device():
            self.fresh_start = FreshStart(self._options.since is not None)
            return self._from_pipe()
        self._place = self._stored_place(self._path, positions)
        self._until = positions.get(self.name, {}).get("until")
        if is_widened(self._until, time_range(self._options).until):
            self._go_back()
            self._place, self._recent, self._until = None, RecentIds(horizon), None
        elif self._place is None:
            self.fresh_start = self.fresh_start or FreshStart(self._options.since is not None)
        self._before_skipping = dict(positions.get(self.name, {})).copy
        is_first_run = self._place is None and "ids" not in positions.get(self.name, {})
        self._is_skipping = self._stream.start == "latest" and is_first_run
        return self._from_files(self._path)

    def _go_back(self) -> None:
        log.info("Reading %s from its start, for the records that --until passed over", self._shown)
        self.fresh_start = FreshStart(leaves_out_counted=True)

    def _from_pipe(self) -> Iterator[Batch]:
        lines = self._new_lines(self._shown)
        for data in pipe_data(self._path):
            yield from self._batches(lines.feed(data) if data else ())
        yield from self._batches(lines.finish(is_closed=True, can_grow=False))

    def _from_files(self, path: Path) -> Iterator[Batch]:
        while True:
            file, lines, is_gap = self._open(path)
            if file is not None:
                if is_gap:
                    yield replace(self._batch(None), tallies={"gaps": 1})
                if (yield from self._follow(path, file, lines)):
                    return
                continue
            if self._stream.until_end:
                if self._place is None:
                    raise InputError(f"There is no file {self._shown!r}. Check the path.")
                return
            # A file that was truncated is there, but empty
            problem = "" if path.exists() else f"{self._shown} does not exist"
            if problem and problem != self.health.detail:
                log.warning("%s; waiting for it", problem)
            self.health, self._is_skipping = Health(up=not problem, lag_unit="bytes", detail=problem), False
            yield self._batch(None)
            time.sleep(POLL_SECONDS)

    def _follow(self, path: Path, file: OpenFile, lines: LiveLines) -> Generator[Batch, None, bool]:
        """Read on through rotations. Return True at the end, or False if the place must be found again."""
        successor = None
        try:
            while (data := file.read()) is not None:
                self.health = Health(lag=file.bytes_behind(), lag_unit="bytes")
                if data:
                    yield from self._batches(lines.feed(data), file, lines)
                elif successor is not None:
                    if self._place and self._place.mark.fits_head(successor.head):
                        # It was replaced by a longer copy of itself
                        return False
                    yield from self._batches(lines.finish(is_closed=False, can_grow=False), file, lines)
                    log.info("%s was rotated; going on with %s", self._shown, successor.path.name)
                    file.close()
                    file, successor = successor, None
                    lines = self._new_lines(self._shown if file.path == path else str(file.path))
                    if self._place:
                        self._place = replace(self._place, finished=self._finished())
                elif (successor := open_successor(path, file, self._finished())) is not None:
                    # Read the old file once more: its writer may have added to it just before moving on
                    continue
                elif self._stream.until_end:
                    yield from self._batches(lines.finish(is_closed=False, can_grow=True), file, lines)
                    self._is_skipping = False
                    yield self._batch(None)
                    return True
                else:
                    self._is_skipping = False
                    yield self._batch(None)
                    time.sleep(POLL_SECONDS)
            return False
        finally:
            file.close()
            if successor is not None:
                successor.close()

    def _open(self, path: Path) -> tuple[OpenFile | None, LiveLines, bool]:
        """The file to go on with, moved to the stored place, and whether records may have been missed."""
        place, lines = self._place, self._new_lines(self._shown)
        file = open_marked(path, place.mark, place.inode) if place else None
        if place is None or file is None:
            if not (path.exists() if place is None else inode_at(path)):
                return None, lines, False
            if place is not None:
                log.warning(
                    "%s was truncated or replaced, so it is read from its start; whatever was written "
                    "to it after line %d and before that is lost",
                    self._shown,
                    place.mark.line,
                )
            return OpenFile(path), lines, place is not None
        head = file.head
        if file.go_to(place.mark):
            lines = self._new_lines(self._shown if file.path == path else str(file.path))
            lines.resume(place.mark, head, file.tail, place.format)
            return file, lines, False
        file.close()
        if not self._stream.accept_gap:
            raise SourceError(
                f"{file.path} begins as it did, but its first {place.mark.line:,} lines have changed "
                "since they were counted.\nRestore it, or give --accept-gap to go on from its present end."
            )
        self._is_skipping = True
        return OpenFile(file.path), lines, True

    def _stored_place(self, path: Path, positions: Mapping[str, Position]) -> _Place | None:
        """Where this source stopped, or else a watch of this file under another name, or a replay of it."""
        if "mark" in positions.get(self.name, {}):
            return msgspec.convert(positions[self.name], _Place)
        head = DataFile(path).preview().head if inode_at(path) else b""
        for name, mark in reversed(watched_marks(positions).items()):
            if mark.fits_head(head):
                return msgspec.convert(positions[name], _Place)
        marks = [(mark, replay) for replay in reversed(stored_replays(positions)) for mark in replay.files]
        same = [(mark, replay) for mark, replay in marks if mark.fits_head(head)]
        for mark, replay in same or [
            pair for pair in marks if pair[0].path == str(path) and pair[0].head_bytes
        ]:
            if not replay.finished:
                raise SourceError(
                    f"The replay of {mark.path} did not finish. Run it again with this state, then watch."
                )
            if not mark.offset:
                raise SourceError(f"The state has counted {mark.path}, and only replay can go on with it.")
            if AFTER_UNTIL in replay.skipped:
                self._go_back()
                return None
            return _Place(mark)
        return None

    def _new_lines(self, name: str) -> LiveLines:
        earlier = self._place.format if self._place else None
        return LiveLines(name, self._options, self._stream.id_field, earlier)

    def _finished(self) -> tuple[Bookmark, ...]:
        if self._place is None:
            return ()
        return tuple(dict.fromkeys((*self._place.finished, self._place.mark)))[-_REMEMBERED_FILES:]

    def _batches(
        self, pieces: Iterable[Piece], file: OpenFile | None = None, lines: LiveLines | None = None
    ) -> Iterator[Batch]:
        """At least one batch, so that the caller always gets its turn."""
        piece = None
        for piece in pieces:
            if file and lines and (mark := lines.mark(str(self._path))):
                self._place = _Place(
                    mark, file.inode, lines.format, self._place.finished if self._place else ()
                )
            yield self._batch(None if self._is_skipping else piece)
        if piece is None:
            yield self._batch(None)

    def _batch(self, piece: Piece | None) -> Batch:
        if piece is not None:
            piece = without_repeats(replace(piece, decoded=without_future(piece.decoded)), self._recent)
            if self._options.until and AFTER_UNTIL in piece.decoded.records["skipped"]:
                self._until = time_range(self._options).until
        place, ids, until = self._place, self._recent.snapshot(), self._until

        def position() -> Position:
            return {**(msgspec.json.decode(msgspec.json.encode(place)) or {}), "ids": ids(), "until": until}

        if self._is_skipping:
            # A place in the middle of what is being passed over must never be stored
            return Batch(no_edges(), self._before_skipping)
        self._before_skipping = position
        if piece is None:
            return Batch(no_edges(), position)
        return piece.batch(self._options.on_bad_record or "skip", position)
