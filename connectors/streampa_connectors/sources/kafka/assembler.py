"""Messages to records before the merge, and records to a batch after it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ...base.decoded import Decoded
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Position, no_edges
from ...formats.decoding.messages import RecordDecoder
from ...formats.decoding.records import batch_from, rejected
from ...reading.repeats import RecentIds
from .merge import NO_TIME, cut, event_times
from .unpack import Messages

# Columns that carry a bad record's origin and bytes through the merge
_PLACE, _RAW = "kafka_place", "kafka_raw"


class Assembler:
    """Decodes messages, drops repeats and keeps the clock."""

    def __init__(self, topic: str, options: ReadOptions, stream: StreamOptions, stored: Position) -> None:
        self._topic, self._on_bad_record = topic, options.on_bad_record
        self._decoder = RecordDecoder(options, stream.id_field)
        self._recent = RecentIds(stream.dedupe_horizon, stored.get("recent_ids", ""))
        self._clock: int = stored.get("clock", NO_TIME)
        self._gaps = 0

    def note_gap(self) -> None:
        self._gaps += 1

    def decode(self, fetched: Sequence[tuple[int, Messages]]) -> Iterator[Decoded]:
        """Decode the messages of several partitions in one go, and yield the part of each that has any."""
        values = [value for _, messages in fetched for value in messages.values]
        texts = [value or b"" for value in values]
        decoded = self._decoder.decode(texts)
        if None in values:
            decoded = rejected(decoded, pl.Series([value is None for value in values]), "tombstone")
        start = 0
        for partition, messages in fetched:
            stop = start + len(messages.offsets)
            if stop > start:
                yield self._mark_bad(cut(decoded, start, stop), partition, messages)
            start = stop

    def batch(self, released: Decoded | None, place: Position) -> Batch:
        """Drop repeats from the records just released, and count the late ones."""
        batch = Batch(no_edges()) if released is None else self._admit(released)
        if self._gaps:
            batch = replace(batch, tallies={**batch.tallies, "gaps": self._gaps})
            self._gaps = 0
        clock, recent_ids = self._clock, self._recent.snapshot()
        return replace(batch, position=lambda: {**place, "clock": clock, "recent_ids": recent_ids()})

    def _mark_bad(self, decoded: Decoded, partition: int, messages: Messages) -> Decoded:
        for offset, cause in messages.damaged.items():
            decoded = rejected(decoded, pl.Series(messages.offsets) == offset, "damaged_batch", cause)
        bad = decoded.records["problem"].is_not_null()
        if not bad.any():
            return decoded
        place = pl.lit(f"{self._topic}, partition {partition}, offset ") + pl.Series(messages.offsets).cast(
            str
        )
        records = decoded.records.with_columns(
            # A bad record's time must not hold up its partition, nor its id shut out a mended copy.
            pl.when(~bad).then(pl.col("time", "id")).name.keep(),
            pl.when(bad).then(place).alias(_PLACE),
            pl.when(bad).then(pl.Series(messages.values, dtype=pl.Binary)).alias(_RAW),
        )
        return replace(decoded, records=records)

    def _admit(self, decoded: Decoded) -> Batch:
        records = decoded.records
        places, raw = [], []
        if _PLACE in records.columns:
            places, raw = records[_PLACE].to_list(), records[_RAW].to_list()
            records = records.drop(_PLACE, _RAW)
        decoded = rejected(replace(decoded, records=records), ~self._recent.fresh(records["id"]), "duplicate")
        batch = batch_from(decoded, raw.__getitem__, places.__getitem__, on_bad_record=self._on_bad_record)
        late = self._count_late(decoded.records)
        return replace(batch, tallies={**batch.tallies, "late_records": late}) if late else batch

    def _count_late(self, records: pl.DataFrame) -> int:
        times = event_times(records)[records["skipped"].is_null().to_numpy()]
        if len(times) == 0:
            return 0
        clocks = np.maximum(np.maximum.accumulate(times), self._clock)
        self._clock = int(clocks[-1])
        return int(np.count_nonzero(times < clocks))
