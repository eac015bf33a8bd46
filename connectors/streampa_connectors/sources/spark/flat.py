"""Edge lists and Ethereum exports in order: by block and position if all have them, else by time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...base.source import EDGE_SCHEMA, no_edges
from ...formats.decoding.ending import table_ending
from ...formats.decoding.rows import BLOCK_ORDER
from ..files.doubts import Doubts
from ..files.ordering import may_overlap, order_of
from ..files.overlaps import CONTENT, PAGE, Order, without_overlaps
from . import RDD
from .decoded import DecodedInput
from .flat_splits import FlatDecoder, FlatReport
from .ordering import READ, ROW_BITS, Ranges
from .pieces import PieceReport
from .repeats import find_repeats
from .session import Session
from .splits import Split

_GROUP = "group"


class FlatInput(DecodedInput[FlatReport]):
    """Flat records, without the repeats that span splits."""

    def __init__(self, session: Session, splits: "RDD[Split]", decoder: FlatDecoder) -> None:
        super().__init__(session, splits)
        self._decode(decoder.decode)
        counts = {report.number: report.ids for report in self.reports if report.ids}
        if len(counts) > 1 and (earlier := find_repeats(self.items, counts)):
            self.items.unpersist()
            self._decode(replace(decoder, earlier=earlier).decode)
        self._headers = [report.header for report in self.reports if report.header and report.begins_file]
        self._order = order_of(self._headers)
        self.by_block = self._order.by_block
        self.has_times = not any(header.timeless for header in self._headers)
        doubts, skipped = Doubts(), Counter[str]()
        for report in self.reports:
            doubts.add(report.doubts)
            skipped += report.skipped
        if self.reports:
            self.reports[0].warnings += doubts.warnings(skipped, decoder.options)

    def pieces(self, count: int, with_digest: bool) -> "RDD[Any]":
        order, overlap, before = self._order, may_overlap(self._headers), _before(self.reports)
        headers = list({header.describe(): header for header in self._headers}.values())
        samples = pl.concat(_keyed(sample, order, before) for sample in self.samples)
        ranges = Ranges(samples, _GROUP, count, whole_groups=overlap or order.has_blocks)

        def route(frame: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
            frame = _keyed(frame, order, before)
            if overlap:
                return ranges.route_with_reach(frame, order.reach)
            return ranges.route(frame.select(*dict.fromkeys([*EDGE_SCHEMA, *order.keys, READ, _GROUP])))

        def sort(number: int, parts: Iterable[tuple[int, pl.DataFrame]]) -> Iterator[object]:
            frames, report = [frame for _, frame in parts], PieceReport(number, number)
            edges = pl.concat(frames, how="diagonal").sort(*order.keys, READ) if frames else no_edges()
            if overlap and CONTENT in edges.columns:
                edges, skipped = without_overlaps(edges, order, ranges.end_of(number))
                report.skipped.update(skipped)
            elif overlap and frames and (end := ranges.end_of(number)) is not None:
                edges = edges.filter(pl.col(_GROUP) < end)
            if edges.height:
                report.ending = table_ending(headers, edges) if order.by_block else {}
                yield report.measured(edges.select(EDGE_SCHEMA.names()), with_digest)
            yield report

        routed = self.frames.flatMap(route).partitionBy(count)
        return routed.mapPartitionsWithIndex(sort, preservesPartitioning=True)


def _before(reports: Sequence[FlatReport]) -> dict[int, tuple[int, int]]:
    """The place of the last record before each split, and the page on which the split begins."""
    found, last, page = {}, 0, 0
    for report in reports:
        page += report.begins_file
        found[report.number] = last, page
        last = last if report.last_block_order is None else report.last_block_order
        page += report.pages
    return found


def _keyed(frame: pl.DataFrame, order: Order, before: dict[int, tuple[int, int]]) -> pl.DataFrame:
    place, page = before[frame[READ][0] >> ROW_BITS]
    frame = frame.with_columns(pl.col(BLOCK_ORDER).fill_null(place), pl.col(f"^{PAGE}$") + page)
    return frame.with_columns(order.first_key().alias(_GROUP))
