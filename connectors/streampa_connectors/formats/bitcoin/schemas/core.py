"""Bitcoin Core's `getblock` replies at verbosity 2 and 3, and its verbose transactions."""

from ..networks import MAINNET, ChainParams
from ..transaction import BadRecord, Transaction, Unwanted, equal_outputs, spends
from . import fields
from .fields import Record

FORMAT = "bitcoin-core"
DESCRIPTION = "Bitcoin Core getblock JSON"
KEYS = ("merkleroot", "scriptPubKey", "vin")


def matches(record: Record) -> bool:
    record = _reply(record)
    if "tx" in record:
        return "merkleroot" in record or ("height" in record and "vin" in _first(record["tx"]))
    return "vin" in record and "scriptPubKey" in _first(record.get("vout"))


def transactions(record: Record, network: ChainParams = MAINNET) -> list[Transaction]:
    record = _reply(record)
    if record.get("confirmations") == -1:
        raise Unwanted("stale_block")
    if "tx" not in record:
        if record.get("blocktime") is None:
            raise Unwanted("unconfirmed")
        return [_transaction(record, network, fields.seconds(record["blocktime"], "blocktime"))]
    if isinstance(record["tx"], list) and any(isinstance(tx, str) for tx in record["tx"][:1]):
        raise BadRecord("the block lists only the ids of its transactions: run getblock with verbosity 3")
    time = fields.seconds(record.get("time"), "time")
    height = fields.whole(record.get("height"), "height")
    block = fields.optional_text(record.get("hash"), "hash")
    return [
        _transaction(tx, network, time, height, position, block)
        for position, tx in enumerate(fields.objects(record["tx"], "tx"))
    ]


def output_nodes(tx: Record, network: ChainParams) -> list[str | None]:
    return [_node(output, network) for output in fields.objects(tx.get("vout"), "vout")]


def _transaction(
    tx: Record,
    network: ChainParams,
    time: int,
    height: int | None = None,
    position: int | None = None,
    block: str | None = None,
) -> Transaction:
    vin = fields.objects(tx.get("vin"), "vin")
    coinbase = bool(vin) and "coinbase" in vin[0]
    inputs = [] if coinbase else [_input(entry, network) for entry in vin]
    txid = fields.text(tx.get("txid"), "txid")
    outputs = output_nodes(tx, network)
    equal = equal_outputs(len(inputs), (output.get("value") for output in tx["vout"]))
    return Transaction(txid, time, coinbase, inputs, outputs, height, position, block, equal)


def _input(entry: Record, network: ChainParams) -> str | None:
    if entry.get("prevout") is not None:
        return _node(fields.nested(entry["prevout"], "prevout"), network)
    return spends(fields.text(entry.get("txid"), "vin.txid"), fields.whole(entry.get("vout"), "vin.vout"))


def _node(output: Record, network: ChainParams) -> str | None:
    script = fields.nested(output.get("scriptPubKey"), "scriptPubKey")
    address, listed = script.get("address"), script.get("addresses")
    if isinstance(listed, list) and len(listed) == 1:
        address = listed[0]
    return fields.paid_node(script.get("hex"), address, "scriptPubKey.hex", network)


def _reply(record: Record) -> Record:
    """curl saves the JSON-RPC envelope too."""
    result = record.get("result")
    return result if isinstance(result, dict) else record


def _first(items: object) -> Record:
    return items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}
