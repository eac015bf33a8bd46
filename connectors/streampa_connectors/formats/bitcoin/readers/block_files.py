"""Bitcoin Core's blocks folder."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from ....base.errors import SourceError
from ....base.options import ReadOptions
from ....base.pump import in_parallel
from ....reading.time_range import BEFORE_SINCE, time_range
from .. import raw
from ..transaction import BadRecord, Transaction
from . import sniff
from .best_chain import Stored
from .block_folder import BlockFolder
from .counts import Counts
from .dump import TransactionDump
from .frames import in_frames
from .paired import Fault, StoredPair, decode
from .scratch import scratch_database
from .survey import Survey, report_unconnected, survey_of
from .unspent import Unspent

# What one thread decodes at a time
_TASK_BYTES, _TASK_BLOCKS = 2**23, 2000
_SIZE, _TIME, _TRANSACTIONS = map(Stored._fields.index, ("size", "time", "transactions"))
_COPY_UNDO = "Copy the node's rev*.dat files, whole, beside its block files"
_FIX = (
    "The files lack earlier blocks, as on a pruned node: put its rev*.dat files beside them, "
    "give all from blk00000.dat on"
)

_log = logging.getLogger(__name__)


class BlockFiles(TransactionDump):
    """Reads the best chain. Inputs are named from the undo files, or else from earlier outputs."""

    format = sniff.BLOCK_FILES
    description = "Bitcoin Core block files"

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        named = [path for path in files if sniff.BLOCK_FILE_NAME.fullmatch(path.name)]
        super().__init__(named or [path for path in files if path.name != "xor.dat"], options, workdir)
        self._folder = BlockFolder(self.files)
        # Kept, so that a second pass reads the same blocks even if the node has written more
        self._surveyed: Survey | None = None
        self._after: dict[str, Any] | None = None

    def go_on_after(self, block: dict[str, Any] | None) -> bool:
        self._after = block
        return block is not None

    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        survey = self._surveyed = self._surveyed or survey_of(self._folder, counts, self._workdir)
        self.description = f"{BlockFiles.description}: {survey.describe()}"
        start = self._first_new(survey)
        if self._after is None:
            counts.skipped += survey.left_out
        report_unconnected(self._folder, survey.chain, counts)
        if self._after is not None:
            del counts.skipped["unconnected_block"]
        rest = (yield from self._by_undo_files(survey, start, counts)) if survey.has_undo else start
        if rest < len(survey.chain.blocks):
            yield from self._by_earlier_outputs(survey, rest, counts)

    def _first_new(self, survey: Survey) -> int:
        """The order of the first block that the state has not counted."""
        if self._after is None:
            return 0
        self.last_block, height, count = self._after, self._after["height"], len(survey.chain.blocks)
        counted = f"The state has counted up to block {height:,}"
        if survey.first_height is None or height + 1 < survey.first_height:
            raise SourceError(
                f"{counted}, and the block files have {survey.describe()}.\nReplay the blocks between "
                "first, leave them out with `watch bitcoin://… --accept-gap`, or use a new --state."
            )
        start: int = height + 1 - survey.first_height
        if start > count:
            _log.warning("%s, which is past the last of the block files. Nothing is added.", counted)
            return count
        header = self._folder.read(survey.chain.block(max(0, start - 1)), raw.HEADER_BYTES)
        found = raw.hash_of(header) if start else raw.shown(header[4:36])
        if self._after.get("hash") not in (found, None):
            raise SourceError(
                f"{counted}, and the block files have another block there: they are of another network, or "
                "a reorganisation replaced it.\nGo back to an earlier copy of the state, or use a new one."
            )
        _log.info("Going on after block %d, the last one that the state has counted.", height)
        return start

    def _by_undo_files(
        self, survey: Survey, start: int, counts: Counts
    ) -> Generator[pl.DataFrame, None, int]:
        """Gives the order of the first block that must be read another way, or the length of the chain."""
        work = partial(
            decode, first_height=survey.first_height, network=survey.network, amounts=self._amounts
        )
        done = survey.chain.blocks[:, _SIZE].cumsum()
        for orders, reason in self._stretches(survey, start):
            if reason:
                self._pass_over(survey, orders, reason, counts)
                continue
            with closing(in_parallel(work, self._tasks(survey, orders))) as results:
                for item in (item for result in results for item in result):
                    if not isinstance(item, Fault):
                        counts.linked = done[item["place"][-1]] / done[-1]
                        yield item
                    elif not self._count_fault(survey, item, counts):
                        return item.order
        return len(done)

    def _stretches(self, survey: Survey, start: int) -> Iterator[tuple[range, str | None]]:
        """Runs of blocks, each with the reason why --since or --until leaves it out, if they do."""
        times, span = survey.chain.blocks[start:, _TIME] * 10**9, time_range(self._options)
        for reason, run in groupby(map(span.reason, times)):
            orders = range(start, start + sum(1 for _ in run))
            yield orders, reason
            start = orders.stop

    def _pass_over(self, survey: Survey, orders: range, reason: str, counts: Counts) -> None:
        counts.skipped[reason] += int(survey.chain.blocks[orders.start : orders.stop, _TRANSACTIONS].sum())
        self._has_passed_until |= reason != BEFORE_SINCE
        if reason == BEFORE_SINCE and survey.first_height is not None:
            header = self._folder.read(survey.chain.block(orders[-1]), raw.HEADER_BYTES)
            self.last_block = {"height": survey.first_height + orders[-1], "hash": raw.hash_of(header)}

    def _tasks(self, survey: Survey, orders: range) -> Iterator[list[tuple[int, StoredPair]]]:
        pairs, size = [], 0
        for order in orders:
            pair = self._folder.pair(survey.chain.block(order))
            pairs.append((order, pair))
            size += len(pair.block) + sum(map(len, pair.records))
            if size >= _TASK_BYTES or len(pairs) == _TASK_BLOCKS or order == orders[-1]:
                yield pairs
                pairs, size = [], 0

    def _count_fault(self, survey: Survey, fault: Fault, counts: Counts) -> bool:
        """Report a bad block. False if it can be read without its undo record."""
        block = survey.chain.block(fault.order)
        if fault.damage:
            self._damaged(block, fault.damage, counts)
            return True
        place, cause = self._folder.why_no_record(block.file, survey.name(fault.order))
        if survey.chain.genesis:
            _log.warning(
                "%s: %s. From here on, inputs are named from the earlier blocks, which are all read again. "
                "That is slower, and gives the same edges.",
                *(place, cause),
            )
            return False
        block_hash = raw.hash_of(self._folder.read(block, raw.HEADER_BYTES))
        counts.bad(place, cause, block_hash.encode(), "missing_undo", _COPY_UNDO)
        counts.tallies.update(inputs=fault.inputs, unresolved_inputs=fault.inputs)
        return True

    def _by_earlier_outputs(self, survey: Survey, start: int, counts: Counts) -> Iterator[pl.DataFrame]:
        with scratch_database(self._workdir) as database:
            unspent = Unspent(database, counts, _FIX, self._options)
            for frame in in_frames(self._parsed(survey, range(start), counts, is_new=False)):
                unspent.learn(frame)
                yield frame.clear()
            new = range(start, len(survey.chain.blocks))
            for frame in in_frames(self._parsed(survey, new, counts, is_new=True)):
                yield unspent.resolve(frame.with_columns(place="block"))

    def _parsed(
        self, survey: Survey, orders: range, counts: Counts, is_new: bool
    ) -> Iterator[tuple[str, list[Transaction]]]:
        done = survey.chain.blocks[:, _SIZE].cumsum()
        for order in orders:
            stored = survey.chain.block(order)
            try:
                block = raw.parse_block(self._folder.read(stored))
            except BadRecord as cause:
                if is_new:
                    self._damaged(stored, str(cause), counts)
                continue
            counts.linked = done[order] / done[-1]
            height = None if survey.first_height is None else survey.first_height + order
            yield self._folder.place(stored), raw.named(block, height, survey.network)

    def _damaged(self, block: Stored, cause: str, counts: Counts) -> None:
        data = self._folder.read(block)
        counts.bad(self._folder.place(block), cause, data, "damaged_block", "Copy the file again")
