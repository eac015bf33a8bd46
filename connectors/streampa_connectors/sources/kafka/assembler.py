"""Messages to records before the merge, and records to a batch after it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from ...base.decoded import Decoded
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Position, no_edges
from ...formats.decoding.messages import RecordDecoder
from ...formats.decoding.records import batch_from, rejected
from ...reading.repeats import RecentIds
from ...reading.time_range import AFTER_UNTIL, time_range
from .framing import Unframer
from .merge import cut
from .opening import Opening
from .start import has_read_a_time
from .unpack import Messages

# Columns that carry a bad record's origin and bytes through the merge
_PLACE, _RAW = "kafka_place", "kafka_raw"


class Assembler:
    """Decodes messages and drops repeats."""

    def __init__(self, topic: str, options: ReadOptions, stream: StreamOptions, stored: Position) -> None:
        self._topic, self._on_bad_record = topic, options.on_bad_record
        self._decoder = RecordDecoder(options, stream.id_field)
        self._recent = RecentIds(stream.dedupe_horizon, stored.get("recent_ids", ""))
        self._gaps = 0
        # The time from which --until has passed records over, and this run's own
        self._passed_over: int | None = stored.get("until")
        self._until = time_range(options).until
        self._unframer = Unframer(stream.schema_registry)
        self.opening = Opening(has_read_a_time(stored), options.on_bad_record)

    def note_gap(self) -> None:
        self._gaps += 1

    def decode(self, fetched: Sequence[tuple[int, Messages]]) -> list[Decoded]:
        """Decode the messages of several partitions in one go, and give the part of each that has any."""
        values = [value for _, messages in fetched for value in messages.values]
        texts, problems = self._unframer.texts([value or b"" for value in values])
        decoded = self._decoder.decode(texts)
        if problems:
            decoded = _with_problems(decoded, problems)
        if None in values:
            decoded = rejected(decoded, pl.Series([value is None for value in values]), "tombstone")
        start, parts = 0, []
        for partition, messages in fetched:
            stop = start + len(messages.offsets)
            if stop > start:
                parts.append(self._mark_bad(cut(decoded, start, stop), partition, messages))
                self.opening.note(parts[-1].records, map(partial(self._place, partition), messages.offsets))
            start = stop
        return parts

    def batch(self, released: Decoded | None, place: Position) -> Batch:
        """Drop repeats from the records just released."""
        batch = Batch(no_edges()) if released is None else self._admit(released)
        if self._gaps:
            batch = replace(batch, tallies={**batch.tallies, "gaps": self._gaps})
            self._gaps = 0
        recent_ids = self._recent.snapshot()
        place = {**place, "until": self._passed_over}
        return replace(batch, position=lambda: {**place, "recent_ids": recent_ids()})

    def _place(self, partition: int, offset: int | str) -> str:
        return f"{self._topic}, partition {partition}, offset {offset}"

    def _mark_bad(self, decoded: Decoded, partition: int, messages: Messages) -> Decoded:
        for offset, cause in messages.damaged.items():
            decoded = rejected(decoded, pl.Series(messages.offsets) == offset, "damaged_batch", cause)
        bad = decoded.records["problem"].is_not_null()
        if not bad.any():
            return decoded
        place = pl.lit(self._place(partition, "")) + pl.Series(messages.offsets).cast(str)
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
        ids = records["id"]
        if self._until is not None and AFTER_UNTIL in records["skipped"]:
            self._passed_over = self._until  # A later run may come back for these, so their ids stay free.
            ids = ids.clone().scatter((records["skipped"] == AFTER_UNTIL).arg_true(), None)
        decoded = rejected(replace(decoded, records=records), ~self._recent.fresh(ids), "duplicate")
        return batch_from(decoded, raw.__getitem__, places.__getitem__, on_bad_record=self._on_bad_record)


def _with_problems(decoded: Decoded, problems: Mapping[int, str]) -> Decoded:
    """Give the causes to records that were decoded as blank in their stead."""
    skipped, problem = (decoded.records[name].clone() for name in ("skipped", "problem"))
    skipped.scatter(list(problems), "bad_schema")
    problem.scatter(list(problems), list(problems.values()))
    return replace(decoded, records=decoded.records.with_columns(skipped, problem))
