"""Live records that each stand alone, such as Kafka messages and the lines of a stream."""

import time
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ...base import limits
from ...base.decoded import RECORD_EDGE_SCHEMA, Decoded
from ...base.errors import InputError
from ...base.options import EDGE_ROLES, ReadOptions
from ..registry import EDGE_LIST, check_options
from .delimited import DelimitedDecoder
from .headers import Header
from .records import JsonDecoder, rejected
from .tables import Table

_DAY_NANOSECONDS = 86400 * 10**9
# No header says how many fields a row has, so up to this many may follow the last one that is used
_WIDTH = 1000


class RecordDecoder:
    """Decodes messages: JSON, or with --format csv or tsv one row each. It never raises on a bad one."""

    def __init__(self, options: ReadOptions, id_field: str | None = None) -> None:
        check_options(options)
        self._json = JsonDecoder(options, id_field)
        self._rows = DelimitedDecoder(_table(options), options) if options.format in ("csv", "tsv") else None

    def decode(self, records: Sequence[bytes]) -> Decoded:
        if self._rows:
            # An open quote makes a bad record of a message that is not one line within the limit
            lines = (record.rstrip(b"\r\n") for record in records)
            rows = [b'"' if b"\n" in line or len(line) > limits.MAX_RECORD_BYTES else line for line in lines]
            decoded = self._rows.decode(self._rows.regular(b"\n".join([*rows, b""])))
        else:
            decoded = self._json.decode(records)
        if decoded.edges.width > len(RECORD_EDGE_SCHEMA):
            decoded = replace(decoded, edges=decoded.edges.select(RECORD_EDGE_SCHEMA.names()))
        return without_future(decoded)


def _table(options: ReadOptions) -> Table:
    places = {"sender": "1", "receiver": "2", "time": "3", **options.columns}
    if len({at for at in places.values() if at.isdecimal() and 0 < int(at) <= _WIDTH}) < 3:
        raise InputError(
            "Delimited messages have no header. Give positions, as in --columns sender=1,receiver=2,time=3."
        )
    header = Header(EDGE_LIST.name, (), {role: int(places[role]) - 1 for role in EDGE_ROLES})
    return Table("\t" if options.format == "tsv" else ",", _WIDTH, header, False)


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
