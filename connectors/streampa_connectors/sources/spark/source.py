"""Files as ordered pieces of edges that stay on Spark's executors."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...base.source import Batch, Position, Source, no_edges
from ...formats.registry import check_options
from ...reading.marks import Bookmark
from ...reading.time_range import AFTER_UNTIL
from ..files import replays
from ..files.listing import without_own_files
from ..files.overlaps import DUPLICATE, REPLACED
from . import RDD
from .opening import open_local, open_remote
from .pieces import PieceReport, Pieces
from .position import position_after
from .remote import is_url
from .reports import TaskReport, dead_letters, only
from .session import Session

log = logging.getLogger(__name__)

_MOST_WARNINGS = 5


class SparkSource(Source):
    """`read` gives the edges that FileSource would. `batches` then gives the rest: counts, bad records and,
    if it was asked for, the position.
    """

    name = kind = replays.NAME

    def __init__(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        *,
        with_position: bool,
        leave_out: Collection[Path] = (),
    ) -> None:
        check_options(options)
        self._urls = [path for path in paths if is_url(path) and not path.startswith("file:")]
        self.local_paths = [_local(path) for path in paths if path not in self._urls]
        if self._urls and self.local_paths:
            raise InputError(f"{self.local_paths[0]} is a path, and another input is a URL. Give one kind.")
        self._options = replace(options, on_bad_record=options.on_bad_record or "fail")
        if options.entities:  # An executor works in another folder
            self._options = replace(self._options, entities=options.entities.absolute())
        self._with_position, self._leave_out = with_position, leave_out
        self._stages: list[tuple[RDD[Any], Sequence[TaskReport]]] = []
        self._pieces: list[PieceReport] = []
        self._marks: list[Bookmark] = []

    def read(self, session: Session, partitions: int | None, piece_edges: int) -> Pieces:
        """Unless their number is given, pieces have about `piece_edges` edges, and each core has one."""
        tasks = partitions or session.context.defaultParallelism
        if self._urls:
            reading, marks = open_remote(session, self._urls, self._options, tasks)
        else:
            named = without_own_files([(path, str(path)) for path in self.local_paths], self._leave_out)
            reading, marks = open_local(session, [path for path, _ in named], self._options, tasks)
        self._marks = list(dict.fromkeys(report.mark for report in reading.reports if report.mark)) or marks
        self.has_times = reading.has_times
        self._stages, items = [(reading.items, reading.reports)], reading.items
        if reading.samples:
            count = partitions or max(tasks, -(-reading.estimated_edges // piece_edges))
            by_block = " by block and position" if reading.by_block else ""
            log.info(
                "Ordering the edges%s, in %s.", by_block, f"{count:,} pieces" if count > 1 else "one piece"
            )
            items = session.keep(reading.pieces(count, self._with_position))
            self._pieces = only(items, PieceReport).collect()
            self._stages.append((items, self._pieces))
        warnings = dict.fromkeys(warning for report in self._reports() for warning in report.warnings)
        for warning in list(warnings)[:_MOST_WARNINGS]:
            log.warning("%s", warning)
        return Pieces(session, only(items, pl.DataFrame), self._pieces)

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        for items, reports in self._stages:
            for letters in dead_letters(items, reports):
                yield Batch(no_edges(), dead_letters=letters)
        reports = self._reports()
        replay = replays.CountedInput(
            skipped=dict(sum((report.skipped for report in reports), Counter[str]())),
            tallies=dict(sum((report.tallies for report in reports), Counter[str]())),
            dead_letters=sum(report.dead_letters for report in reports),
            files=tuple(self._marks),
            finished=True,
        )
        digests = [piece.digest for piece in self._pieces if piece.digest]
        unseen = {AFTER_UNTIL, DUPLICATE, REPLACED}
        used = [piece for piece in self._pieces if piece.edges or set(+piece.skipped) - unseen]
        last = used[-1] if used else None
        yield Batch(
            no_edges(),
            lambda: position_after(replay, digests) | (last.ending if last else {}),
            replay.skipped,
            replay.tallies,
        )

    def _reports(self) -> list[TaskReport]:
        return [report for _, reports in self._stages for report in reports]


def _local(given: str) -> Path:
    path = Path(given.removeprefix("file:").removeprefix("//") if is_url(given) else given)
    if given == "-" or path.is_fifo() or path.is_char_device():
        raise InputError("Executors cannot read a pipe. Save the input, and give its path.")
    if not (given and path.exists()):
        raise InputError(f"There is no file or folder {given!r}. Check the path.")
    return path
