"""Records that each stand alone, such as Kafka messages and the lines of a stream, in any known shape."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...base.decoded import RECORD_EDGE_SCHEMA, RECORD_SCHEMA, Decoded
from ...base.errors import InputError
from ...base.options import ReadOptions
from ...base.source import EDGE_SCHEMA, Batch, DeadLetter, Position
from .block_times import BlockTimes
from .columns import check_options
from .json_fields import JsonFields
from .rows import decode_rows

_DAY_NANOSECONDS = 86400 * 10**9
_KEPT_BYTES = 2**20


class JsonDecoder:
    """Decodes each record by its own field names, so that no record changes how another is read."""

    def __init__(
        self, options: ReadOptions, id_field: str | None = None, block_times: BlockTimes | None = None
    ) -> None:
        self._options, self._id_field, self._block_times = options, id_field, block_times
        self._fields = JsonFields(options, id_field, timeless=block_times is not None)

    def decode(self, records: Sequence[bytes]) -> Decoded:
        found = self._fields.sort(records)
        parts: list[tuple[Sequence[int], Decoded]] = []
        for plan, (indexes, rows) in found.flat.items():
            fields, traits = plan.columns(rows)
            parts.append(
                (indexes, decode_rows(fields, plan.layout, self._options, traits, (), self._block_times))
            )
        if found.bitcoin:
            parts.append((list(found.bitcoin), self._decode_bitcoin(list(found.bitcoin.values()))))
        if found.refused or not parts:
            parts.append((list(found.refused), refusals(list(found.refused.values()))))
        return parts[0][1] if len(parts) == 1 else _interleaved(parts)

    def _decode_bitcoin(self, records: list[dict[str, Any]]) -> Decoded:
        from ..bitcoin.messages import decode_bitcoin

        decoded = decode_bitcoin(records, self._options)
        ids = [record.get(self._id_field or "item_id") for record in records]
        texts = pl.Series("id", [str(id_) if isinstance(id_, str | int) else None for id_ in ids], pl.String)
        return replace(decoded, records=decoded.records.with_columns(texts.fill_null(decoded.records["id"])))


class RecordDecoder:
    """Decodes live records. It marks a bad one and never raises on it."""

    def __init__(self, options: ReadOptions, id_field: str | None = None) -> None:
        check_options(options)
        self._decode: Callable[[Sequence[bytes]], Decoded] = JsonDecoder(options, id_field).decode
        if options.format in ("csv", "tsv"):
            from .delimited import delimited_messages

            self._decode = delimited_messages(options)

    def decode(self, records: Sequence[bytes]) -> Decoded:
        decoded = without_future(self._decode(records))
        if decoded.edges.width == len(RECORD_EDGE_SCHEMA):
            return decoded
        return replace(decoded, edges=decoded.edges.select(RECORD_EDGE_SCHEMA.names()))


def refusals(verdicts: Sequence[tuple[str, str | None]]) -> Decoded:
    """Records that give no edge, each with its reason and, if it is bad, the cause."""
    records = pl.DataFrame([(None, None, *verdict) for verdict in verdicts], RECORD_SCHEMA, orient="row")
    return Decoded(records, pl.DataFrame(schema=RECORD_EDGE_SCHEMA))


def without_future(decoded: Decoded) -> Decoded:
    """Mark what is dated more than a day ahead as bad: it would freeze the clock."""
    times = decoded.records["time"].to_physical()
    limit, latest = time.time_ns() + _DAY_NANOSECONDS, times.max()
    if not isinstance(latest, int) or latest <= limit:
        return decoded
    ahead = (times > limit).fill_null(False)
    cause = "it is dated more than a day ahead. Check the producer's clock and --time-unit"
    decoded = rejected(decoded, ahead, "future_time", cause)
    return replace(decoded, records=decoded.records.with_columns(pl.when(~ahead).then("time")))


def rejected(decoded: Decoded, unwanted: pl.Series, reason: str, cause: str | None = None) -> Decoded:
    """Take the edges of the `unwanted` records away, and count those records under `reason`."""
    if not unwanted.any():
        return decoded
    records = decoded.records.with_columns(
        skipped=pl.when(unwanted).then(pl.lit(reason)).otherwise("skipped"),
        problem=pl.when(unwanted).then(pl.lit(cause, pl.String)).otherwise("problem"),
    )
    return Decoded(records, decoded.edges.filter(~unwanted.gather(decoded.edges["record"])))


def batch_from(
    decoded: Decoded,
    records: Sequence[bytes],
    place: Callable[[int], str],
    position: Callable[[], Position] = dict,
    on_bad_record: str | None = "skip",
) -> Batch:
    """Count what was skipped and keep the bad records, or raise at the first one if told to "fail".

    Row `i` of `decoded.records` was decoded from `records[i]`, which lies at `place(i)`.
    """
    rows = decoded.records
    skipped: Mapping[str, int] = {}
    dead_letters = []
    if rows["skipped"].null_count() < rows.height:
        skipped = dict(rows["skipped"].drop_nulls().value_counts().sort("skipped").iter_rows())
        bad = rows.with_row_index().filter(pl.col("problem").is_not_null())
        for index, reason, cause in bad.select("index", "skipped", "problem").iter_rows():
            if on_bad_record == "fail":
                raise InputError(
                    f"{place(index)}: {cause.rstrip('.')}.\n"
                    "To leave out bad records, give --on-bad-record skip."
                )
            dead_letters.append(DeadLetter(place(index), reason, cause, records[index][:_KEPT_BYTES]))
    tallies = {name: int(rows[name].sum()) for name in rows.columns if name not in RECORD_SCHEMA}
    edges = pl.DataFrame([decoded.edges[name] for name in EDGE_SCHEMA])
    return Batch(edges, position, skipped, tallies, dead_letters)


def _interleaved(parts: Sequence[tuple[Sequence[int], Decoded]]) -> Decoded:
    """Join parts, each given with the indexes that its records have in the whole."""
    records, edges = [], []
    for indexes, part in parts:
        places = pl.Series("record", indexes, pl.UInt32)
        records.append(part.records.with_columns(places))
        edges.append(part.edges.with_columns(places.gather(part.edges["record"])))
    whole = pl.concat(records, how="diagonal").sort("record").drop("record")
    return Decoded(
        whole.with_columns(pl.exclude(RECORD_SCHEMA.names()).fill_null(0)),
        pl.concat(edges, how="diagonal").sort("record", maintain_order=True),
    )
