"""The edges of many inputs in their final order: by block and position if all have them, else by time."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import polars as pl

from ...base.errors import UnsortedError
from ...base.options import StreamOptions
from ...base.source import EDGE_SCHEMA, Batch, Position, no_edges
from ...formats.decoding.ending import table_ending
from ...formats.decoding.lines import Piece
from ...formats.decoding.records import rejected
from ...formats.decoding.rows import BLOCK_ORDER
from ...reading.repeats import RecentIds
from ...reading.sorting import Sorter
from .inputs import Input

log = logging.getLogger(__name__)

# Up to this many bytes on disk, sorting costs less than finding out whether it is needed
SMALL_BYTES = 2**24
_MOST_PROBED_FILES = 32


class OrderedInputs:
    """Reads inputs as they stand if they are in order, and else sorts them."""

    def __init__(self, inputs: Sequence[Input], on_bad_record: str, report: Callable[[float], None]) -> None:
        """`report` hears the share of the work that is done."""
        self._inputs, self._on_bad_record, self._report = inputs, on_bad_record, report
        self._headers = headers = [each.header for each in inputs if each.header]
        self.by_block = bool(headers) and all(header.has_block_order for header in headers)
        self._key = BLOCK_ORDER if self.by_block else "time"
        # The key and the time of the edge that comes last
        self._latest = (-1, 0)
        self._size = sum(each.size for each in inputs) or 1
        self._is_sorted = False if self._size <= SMALL_BYTES else None

    def batches(self, assume_sorted: bool, as_spans: bool = False) -> Iterator[Batch]:
        if self._is_sorted is None and not self._probes_are_sorted():
            self._is_sorted = False
        done = 0.0
        if self._is_sorted is None and not assume_sorted:
            done = 0.3
            try:
                for _ in self._in_file_order(0, done, as_spans=True):
                    # Nothing to count yet, but the caller gets its chance to stop
                    yield Batch(no_edges())
            except UnsortedError:
                pass
        yield from self._sorted() if self._is_sorted is False else self._in_file_order(done, 1, as_spans)

    def ending(self) -> Position:
        """Where a node can take over, once all was read."""
        return table_ending(self._headers, *self._latest) if self.by_block and self._latest[0] >= 0 else {}

    def _in_file_order(self, start: float, end: float, as_spans: bool) -> Iterator[Batch]:
        latest = None
        for batch, keys in self._keyed_batches(start, end, as_spans):
            if len(keys):
                if not keys.is_sorted() or (latest is not None and keys[0] < latest):
                    self._is_sorted = False
                    raise UnsortedError("the input is not in order")
                latest = keys[-1]
            yield batch
        self._is_sorted = True

    def _sorted(self) -> Iterator[Batch]:
        if self._size > SMALL_BYTES:
            log.info("The input is not in order; sorting it")
        done = 0
        with closing(Sorter([self._key])) as sorter:
            for batch, keys in self._keyed_batches(0, 0.5):
                sorter.add(batch.edges.with_columns(keys) if self.by_block else batch.edges)
                yield replace(batch, edges=no_edges())
            for frame in sorter.frames():
                done += frame.height
                self._report(0.5 + 0.5 * done / sorter.rows)
                yield Batch(frame.select(EDGE_SCHEMA.names()))

    def _keyed_batches(
        self, start: float, end: float, as_spans: bool = False
    ) -> Iterator[tuple[Batch, pl.Series]]:
        # An exporter that restarts writes its last items again
        recent = RecentIds(StreamOptions.dedupe_horizon)
        finished, last_key = 0, 0
        for each in self._inputs:
            for piece in each.pieces(as_spans):
                if each.header and each.header.has_repeats:
                    piece = without_repeats(piece, recent)
                keys = self._keys(piece)
                if keys.has_nulls():
                    # A record with no place in a block stays behind the one before it
                    keys = keys.forward_fill().fill_null(last_key)
                last_key = keys[-1] if len(keys) else last_key
                if self.by_block and (row := keys.arg_max()) is not None:
                    time = piece.decoded.edges["time"].to_physical()[row]
                    self._latest = max(self._latest, (keys[row], time))
                self._report(
                    start + (end - start) * min(1, (finished + each.share_read * each.size) / self._size)
                )
                yield piece.batch(self._on_bad_record), keys
            finished += each.size

    def _keys(self, piece: Piece) -> pl.Series:
        edges = piece.decoded.edges
        if self._key in edges.columns:
            return edges[self._key].to_physical()
        return pl.Series(self._key, dtype=pl.Int64).clear(edges.height)

    def _probes_are_sorted(self) -> bool:
        inputs: Iterable[Input] = self._inputs[:: 1 + len(self._inputs) // _MOST_PROBED_FILES]
        keys = [self._keys(piece).drop_nulls() for each in inputs for piece in each.probes()]
        return not keys or pl.concat(keys).is_sorted()


def without_repeats(piece: Piece, recent: RecentIds) -> Piece:
    records = piece.decoded.records
    if records["id"].null_count() == records.height:
        return piece
    # A bad record does not use up its id, so that it can be sent again once mended
    ids = records.select(pl.when(pl.col("problem").is_null()).then("id")).to_series()
    return replace(piece, decoded=rejected(piece.decoded, ~recent.fresh(ids), "duplicate"))
