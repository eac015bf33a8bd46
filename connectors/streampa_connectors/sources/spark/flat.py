"""Edge lists and Ethereum exports in order: by block and position if all have them, else by time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...base.source import EDGE_SCHEMA
from ...formats.decoding.rows import BLOCK_ORDER
from . import RDD
from .decoded import DecodedInput
from .flat_splits import FlatDecoder, FlatReport
from .ordering import READ, ROW_BITS, Ranges
from .pieces import PieceReport
from .repeats import find_repeats
from .session import Session
from .splits import Split


class FlatInput(DecodedInput[FlatReport]):
    """Flat records, without the repeats that span splits."""

    def __init__(self, session: Session, splits: "RDD[Split]", decoder: FlatDecoder) -> None:
        super().__init__(session, splits)
        self._decode(decoder.decode)
        counts = {report.number: report.ids for report in self.reports if report.ids}
        if len(counts) > 1 and (earlier := find_repeats(self.items, counts)):
            self.items.unpersist()
            self._decode(replace(decoder, earlier=earlier).decode)
        self.by_block = {report.has_block_order for report in self.reports} - {None} == {True}

    def pieces(self, count: int, with_digest: bool) -> "RDD[Any]":
        key, before = BLOCK_ORDER if self.by_block else "time", _block_order_before(self.reports)
        ranges = Ranges(pl.concat(_keyed(sample, key, before) for sample in self.samples), key, count)

        def order(number: int, parts: Iterable[tuple[int, pl.DataFrame]]) -> Iterator[object]:
            frames, report = [frame for _, frame in parts], PieceReport(number, number)
            if frames:
                yield report.measured(
                    pl.concat(frames).sort(key, READ).select(EDGE_SCHEMA.names()), with_digest
                )
            yield report

        routed = self.frames.flatMap(lambda frame: ranges.route(_keyed(frame, key, before)))
        return routed.partitionBy(count).mapPartitionsWithIndex(order, preservesPartitioning=True)


def _block_order_before(reports: Sequence[FlatReport]) -> dict[int, int]:
    """The place of the last record before each split."""
    places, last = {}, 0
    for report in reports:
        places[report.number] = last
        last = last if report.last_block_order is None else report.last_block_order
    return places


def _keyed(frame: pl.DataFrame, key: str, before: dict[int, int]) -> pl.DataFrame:
    if key != BLOCK_ORDER:
        return frame.drop(BLOCK_ORDER)
    return frame.with_columns(pl.col(key).fill_null(before[frame[READ][0] >> ROW_BITS]))
