"""The edges of many inputs in their final order: by block and position if all have them, else by time."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import polars as pl

from ...base.errors import UnsortedError
from ...base.options import GROUP, GroupedOptions, StreamOptions
from ...base.source import EDGE_SCHEMA, Batch, Position, no_edges
from ...formats.decoding.ending import table_ending
from ...formats.decoding.headers import Header
from ...formats.decoding.lines import Piece
from ...formats.decoding.records import rejected
from ...formats.decoding.rows import BLOCK_ORDER, no_text
from ...formats.registry import EDGE_LIST
from ...reading.ids import clean_ids
from ...reading.repeats import RecentIds
from ...reading.sorting import Sorter
from .doubts import Doubts
from .inputs import Input
from .overlaps import DUPLICATE, READ, Order, Overlaps, marks

log = logging.getLogger(__name__)

# Up to this many bytes on disk, sorting costs less than finding out whether it is needed
SMALL_BYTES = 2**24
_MOST_PROBED_FILES = 32


class OrderedInputs:
    """Reads inputs as they stand if they are in order, and else sorts them."""

    def __init__(self, inputs: Sequence[Input], on_bad_record: str, report: Callable[[float], None]) -> None:
        """`report` hears the share of the work that is done."""
        self._inputs, self._on_bad_record, self._report = inputs, on_bad_record, report
        self._headers = [each.header for each in inputs if each.header]
        self.order, self._may_overlap = order_of(self._headers), may_overlap(self._headers)
        self.has_times = not any(header.timeless for header in self._headers)
        self._size = sum(each.size for each in inputs) or 1
        self._is_sorted = False if self._size <= SMALL_BYTES else None
        # Once all was read: where a node can take over, and what the user should hear
        self.ending: Position = {}
        self.warnings: list[str] = []

    def batches(self, assume_sorted: bool) -> Iterator[Batch]:
        if self._is_sorted is None and not self._probes_are_sorted():
            self._is_sorted = False
        done = 0.0
        if self._is_sorted is None and not assume_sorted and not self.order.has_blocks:
            done = 0.1
            yield from self._glance_at_times(done)
        if self._is_sorted is None and not assume_sorted:
            start, done = done, 0.3
            try:
                for _ in self._in_file_order(start, done):
                    # Nothing to count yet, but the caller gets its chance to stop
                    yield Batch(no_edges())
            except UnsortedError:
                pass
        found = self._sorted() if self._is_sorted is False else self._in_file_order(done, 1)
        skipped = Counter[str]()
        for batch in self._without_overlaps(found) if self._may_overlap else found:
            skipped.update(batch.skipped)
            if self.order.by_block and batch.edges.height:
                self.ending = table_ending(self._headers, batch.edges)
            kept = (name for name in (*EDGE_SCHEMA, GROUP) if name in batch.edges.columns)
            yield replace(batch, edges=pl.DataFrame([batch.edges[name] for name in kept]))
        self.warnings = list(self._doubts.warnings(skipped, self._inputs[0].options)) if self._inputs else []

    def _glance_at_times(self, end: float) -> Iterator[Batch]:
        """Times alone can show that the inputs are in order. They cannot show the opposite."""
        latest, finished = no_edges()["time"], 0
        for each in self._inputs:
            for times in each.times():
                latest = pl.concat([latest.tail(1), times.drop_nulls()])
                if not latest.is_sorted():
                    return
                self._report(end * min(1, (finished + each.share_read * each.size) / self._size))
                yield Batch(no_edges())
            finished += each.size
        self._is_sorted = True

    def _without_overlaps(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        overlaps = Overlaps(self.order)
        for batch in batches:
            edges, skipped = overlaps.add(batch.edges) or (no_edges(), {})
            yield replace(batch, edges=edges, skipped=dict(Counter(batch.skipped) + Counter(skipped)))
        if rest := overlaps.finish():
            yield Batch(rest[0], skipped=rest[1])

    def _in_file_order(self, start: float, end: float) -> Iterator[Batch]:
        latest: list[pl.DataFrame] = []
        for batch in self._keyed_batches(start, end):
            if batch.edges.height:
                keys = batch.edges[self.order.keys]
                if not _is_sorted(pl.concat([*latest, keys])):
                    self._is_sorted = False
                    raise UnsortedError("the input is not in order")
                latest = [keys.tail(1)]
            yield batch
        self._is_sorted = True

    def _sorted(self) -> Iterator[Batch]:
        if self._size > SMALL_BYTES:
            log.info("The input is not in order; sorting it")
        done = 0
        with closing(Sorter(self.order.keys)) as sorter:
            for batch in self._keyed_batches(0, 0.5):
                sorter.add(batch.edges)
                yield replace(batch, edges=no_edges())
            for frame in sorter.frames():
                done += frame.height
                self._report(0.5 + 0.5 * done / sorter.rows)
                yield Batch(frame)

    def _keyed_batches(self, start: float, end: float) -> Iterator[Batch]:
        """In file order. The edges have further columns, for the order and for overlaps."""
        # An exporter that restarts writes its last items again
        recent, self._doubts = RecentIds(StreamOptions.dedupe_horizon), Doubts()
        finished = last_place = page = read = 0
        for each in self._inputs:
            for piece in each.pieces():
                if each.header and each.header.has_repeats:
                    piece = without_repeated_items(piece, recent)
                share = min(1, (finished + each.share_read * each.size) / self._size)
                self._report(start + (end - start) * share)
                batch = piece.batch(self._on_bad_record)
                self._doubts.note(piece)
                more = [_groups(piece)] if isinstance(each.options, GroupedOptions) else []
                if self.order.has_blocks:
                    # A record with no place in a block stays behind the one before it
                    more.append(block_places(piece).forward_fill().fill_null(last_place))
                    last_place = more[-1][-1] if len(more[-1]) else last_place
                if self._may_overlap:
                    marked, page = marks(piece, each.header, page)
                    more += [
                        *marked,
                        pl.int_range(read, read := read + marked.height, eager=True).alias(READ),
                    ]
                yield replace(batch, edges=batch.edges.hstack(more)) if more else batch
            finished, page = finished + each.size, page + 1

    def _probes_are_sorted(self) -> bool:
        inputs: Iterable[Input] = self._inputs[:: 1 + len(self._inputs) // _MOST_PROBED_FILES]
        pieces = (piece for each in inputs for piece in each.probes())
        keys = [
            each.decoded.edges.with_columns(block_places(each)).select(self.order.keys) for each in pieces
        ]
        return not keys or _is_sorted(pl.concat(keys).drop_nulls())


def order_of(headers: Sequence[Header]) -> Order:
    """The order of inputs with these headers."""
    has_blocks = bool(headers) and all("block" in header.roles for header in headers)
    return Order(has_blocks and all(header.has_block_order for header in headers), has_blocks)


def may_overlap(headers: Sequence[Header]) -> bool:
    """Whether repeats are looked for. In a lone edge list, only a block or a unique row could show one."""
    telling = [header for header in headers if header.tells_repeats]
    return len(telling) > 1 or any(
        header.layout != EDGE_LIST.name or header.is_unique or "block" in header.roles for header in telling
    )


def block_places(piece: Piece) -> pl.Series:
    """The BLOCK_ORDER of each edge, null where it has none."""
    edges = piece.decoded.edges
    return edges.get_column(BLOCK_ORDER, default=pl.Series(BLOCK_ORDER, dtype=pl.Int64).clear(edges.height))


def _groups(piece: Piece) -> pl.Series:
    """Spelt as ids are, so that an address is one group in any letter case. A record with none has ""."""
    edges = piece.decoded.edges
    written = edges.get_column(GROUP, default=no_text(edges.height)).cast(pl.String)
    return clean_ids(written).fill_null("").alias(GROUP)


def without_repeats(piece: Piece, recent: RecentIds) -> Piece:
    """Without the records whose id came a short while before."""
    records = piece.decoded.records
    if records["id"].null_count() == records.height:
        return piece
    # A bad record does not use up its id, so that it can be sent again once mended
    ids = records.select(pl.when(pl.col("problem").is_null()).then("id")).to_series()
    return replace(piece, decoded=rejected(piece.decoded, ~recent.fresh(ids), DUPLICATE))


def without_repeated_items(piece: Piece, recent: RecentIds) -> Piece:
    """As `without_repeats`, if the ends and the time agree too: the id may be of a thing that is resold."""
    records, edges = piece.decoded.records, piece.decoded.edges
    rest = edges.select(pl.concat_str(pl.col("time").to_physical(), "sender", "receiver", separator=" "))
    ids = records["id"] + no_text(records.height).scatter(edges["record"], rest.to_series()).fill_null("")
    decoded = replace(piece.decoded, records=records.with_columns(ids.alias("id")))
    return without_repeats(replace(piece, decoded=decoded), recent)


def _is_sorted(keys: pl.DataFrame) -> bool:
    first, *others = (column.to_physical() for column in keys)
    return first.is_sorted() and not any(((first.diff() == 0) & (each.diff() < 0)).any() for each in others)
