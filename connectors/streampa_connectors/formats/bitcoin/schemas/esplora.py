"""Transactions from Esplora and mempool.space."""

from ..transaction import Transaction, Unwanted, equal_outputs, spends
from . import fields
from .fields import Record

FORMAT = "esplora"
DESCRIPTION = "Esplora transactions"
KEYS = ("vin",)


def matches(record: Record) -> bool:
    return "vin" in record and "vout" in record and "status" in record


def transactions(record: Record) -> list[Transaction]:
    status = fields.nested(record["status"], "status")
    if status.get("confirmed") is False:
        raise Unwanted("unconfirmed")
    vin = fields.objects(record["vin"], "vin")
    coinbase = bool(vin) and (vin[0].get("is_coinbase") is True or vin[0].get("txid") == "0" * 64)
    transaction = Transaction(
        fields.text(record.get("txid"), "txid"),
        fields.seconds(status.get("block_time"), "status.block_time"),
        coinbase,
        [] if coinbase else [_input(entry) for entry in vin],
        [_node(output) for output in fields.objects(record["vout"], "vout")],
        fields.optional_whole(status.get("block_height"), "status.block_height"),
        equal_outputs=equal_outputs(len(vin), (output.get("value") for output in record["vout"])),
    )
    return [transaction]


def _input(entry: Record) -> str | None:
    if entry.get("prevout") is not None:
        return _node(fields.nested(entry["prevout"], "prevout"))
    return spends(fields.text(entry.get("txid"), "vin.txid"), fields.whole(entry.get("vout"), "vin.vout"))


def _node(output: Record) -> str | None:
    return fields.paid_node(output.get("scriptpubkey"), output.get("scriptpubkey_address"), "scriptpubkey")
