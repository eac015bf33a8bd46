"""JSON records of any known format, and what becomes of decoded records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from ...base.decoded import RECORD_EDGE_SCHEMA, RECORD_SCHEMA, Decoded
from ...base.errors import InputError
from ...base.options import USUAL_ID_FIELD, ReadOptions
from ...base.source import EDGE_SCHEMA, Batch, DeadLetter, Position
from ..layout import Chain
from ..registry import CHAINS
from .block_times import BlockTimes
from .json_fields import MESSAGES, JsonFields, JsonReading
from .rows import decode_rows

_KEPT_BYTES = 2**20


class JsonDecoder:
    """Decodes each record by its own field names, so that no record changes how another is read."""

    def __init__(
        self,
        options: ReadOptions,
        id_field: str | None = None,
        block_times: BlockTimes | None = None,
        reading: JsonReading = MESSAGES,
    ) -> None:
        self._options, self._id_field, self._block_times = options, id_field, block_times
        self._fields = JsonFields(options, id_field, reading)

    def decode(self, records: Sequence[bytes]) -> Decoded:
        found = self._fields.sort(records)
        parts: list[tuple[Sequence[int], Decoded]] = []
        for decoder, (indexes, rows) in found.flat.items():
            fields, traits = decoder.columns(rows)
            parts.append(
                (indexes, decode_rows(fields, decoder.header, self._options, traits, (), self._block_times))
            )
        for chain in CHAINS:
            if own := found.chains.get(chain.name):
                parts.append((list(own), self._decode_chain(chain, list(own.values()))))
        if found.refused or not parts:
            parts.append((list(found.refused), refusals(list(found.refused.values()))))
        return parts[0][1] if len(parts) == 1 else _interleaved(parts)

    def _decode_chain(self, chain: Chain, records: list[dict[str, Any]]) -> Decoded:
        decoded = chain.decode(records, self._options)
        ids = [record.get(self._id_field or USUAL_ID_FIELD) for record in records]
        texts = pl.Series("id", [str(id_) if isinstance(id_, str | int) else None for id_ in ids], pl.String)
        return replace(decoded, records=decoded.records.with_columns(texts.fill_null(decoded.records["id"])))


def refusals(verdicts: Sequence[tuple[str, str | None]]) -> Decoded:
    """Records that give no edge, each with its reason and, if it is bad, the cause."""
    records = pl.DataFrame([(None, None, *verdict) for verdict in verdicts], RECORD_SCHEMA, orient="row")
    return Decoded(records, pl.DataFrame(schema=RECORD_EDGE_SCHEMA))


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
    record: Callable[[int], bytes],
    place: Callable[[int], str],
    position: Callable[[], Position] = dict,
    on_bad_record: str | None = "skip",
) -> Batch:
    """Count what was skipped and keep the bad records, or raise at the first one if told to "fail".

    Row `i` of `decoded.records` was decoded from `record(i)`, which lies at `place(i)`.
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
            dead_letters.append(DeadLetter(place(index), reason, cause, record(index)[:_KEPT_BYTES]))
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
