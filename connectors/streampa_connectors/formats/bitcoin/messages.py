"""Bitcoin records that each stand alone: messages on a topic, or lines of a pipe."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...base.errors import InputError
from ...base.options import ReadOptions
from .schemas import schema_of, transactions_of
from .transaction import BadRecord, Transaction, Unwanted, outputs_by_outpoint, pending, resolve

if TYPE_CHECKING:
    from ...base.decoded import Decoded
    from ...reading.time_range import TimeRange


def is_bitcoin_record(record: dict[str, Any]) -> bool:
    return schema_of(record) is not None


def refuse_transfer_filters(options: ReadOptions) -> None:
    """Stop at the options that only a record with one sender and one amount could obey."""
    if options.min_amount is not None:
        raise InputError(
            "--min-amount does not apply to Bitcoin: a transaction does not say how much one input pays "
            "one output. Drop --min-amount."
        )
    if options.skip_mints:
        raise InputError(
            "--skip-mints does not apply to Bitcoin, where a coinbase never makes an edge. Drop --skip-mints."
        )


def decode_bitcoin(records: Sequence[dict[str, Any]], options: ReadOptions) -> "Decoded":
    """The edges of each record, whatever the others hold. A bad record is reported, never raised."""
    import polars as pl

    from ...base.decoded import RECORD_EDGE_SCHEMA, RECORD_SCHEMA, Decoded
    from ...base.source import TIME
    from ...reading.time_range import time_range
    from .linking import link, to_frame

    refuse_transfer_filters(options)
    transactions: list[Transaction] = []
    owners: list[int] = []
    rows, span = [], time_range(options)
    for number, record in enumerate(records):
        found, row = _read(record, span)
        transactions += found
        owners += [number] * len(found)
        rows.append(row)
    schema = {**RECORD_SCHEMA, **dict.fromkeys(("time", "inputs", "unresolved_inputs"), pl.Int64())}
    table = pl.DataFrame(rows, schema=schema, orient="row").with_row_index("record")

    linked = link(to_frame(transactions), options)
    owner = pl.Series("record", owners, pl.UInt32)
    # A block's first transaction is its coinbase, so its last says more about why there is no edge
    reason = pl.when(pl.col("skipped").null_count() == 0).then(pl.col("skipped").last())
    outcomes = linked.outcomes.with_columns(owner).group_by("record")
    table = table.join(
        outcomes.agg(pl.col("wide_transactions").sum(), reason=reason),
        "record",
        "left",
        maintain_order="left",
    ).with_columns(
        (pl.col("time") * 10**9).cast(TIME),
        pl.col("wide_transactions").fill_null(0),
        skipped=pl.coalesce("skipped", "reason"),
    )
    edges = linked.rows.with_columns(owner.gather(linked.rows["row"])).select(RECORD_EDGE_SCHEMA.names())
    return Decoded(table.drop("record", "reason"), edges)


def _read(record: object, span: "TimeRange") -> tuple[list[Transaction], tuple[object, ...]]:
    """The transactions to link, and the record's time, id, skipped, problem, inputs and unresolved inputs."""
    try:
        found = transactions_of(record)
    except Unwanted as unwanted:
        return [], (None, None, str(unwanted), None, 0, 0)
    except BadRecord as cause:
        return [], (None, None, "bad_record", str(cause), 0, 0)
    if not found:
        return [], (None, None, "not_a_transaction", None, 0, 0)
    first = found[0]
    identity = first.txid if len(found) == 1 else first.block
    reasons = {span.reason(tx.time * 10**9) for tx in found}
    if None not in reasons:
        return [], (first.time, identity, span.reason(first.time * 10**9), None, 0, 0)
    inputs, unresolved = sum(len(tx.inputs) for tx in found), 0
    if any(pending(tx.inputs) for tx in found):
        own = {key: node for tx in found for key, node in outputs_by_outpoint(tx.txid, tx.outputs).items()}
        resolved = [resolve(tx.inputs, own.get) for tx in found]
        unresolved = sum(result.unresolved for result in resolved)
        if missing := next((result.missing for result in resolved if result.missing), None):
            problem = (
                f"the input that spends {missing} has no address: "
                "send getblock at verbosity 3, or bitcoin-etl's output after its enrich step"
            )
            return [], (first.time, identity, "unresolved_input", problem, inputs, unresolved)
        found = [tx._replace(inputs=result.inputs) for tx, result in zip(found, resolved, strict=True)]
    return found, (first.time, identity, None, None, inputs, unresolved)
