"""What a record shape makes of records that each stand alone: messages, or lines of a stream."""

from dataclasses import dataclass

import polars as pl

from .source import EDGE_SCHEMA, TIME

RECORD_SCHEMA = pl.Schema({"time": TIME, "id": pl.String(), "skipped": pl.String(), "problem": pl.String()})
RECORD_EDGE_SCHEMA = pl.Schema({"record": pl.UInt32(), **EDGE_SCHEMA})


@dataclass(frozen=True)
class Decoded:
    """Records and their edges, kept apart so that a transport can merge, drop or hold back whole records.

    `records` has one row per record, in order: its event `time`; its `id`, if it has one; `skipped`, the
    reason why it gives no edge; and `problem`, the cause in words when it is bad and not merely unwanted.
    Any further column is an integer tally of that record. `edges` points to those rows by `record`.
    """

    records: pl.DataFrame
    edges: pl.DataFrame
