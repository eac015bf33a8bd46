"""blockchain.info: its websocket messages, and its replies for a transaction, a block or an address."""

from ..transaction import Transaction, Unwanted, equal_outputs
from . import fields
from .fields import Record

FORMAT = "blockchain-info"
DESCRIPTION = "blockchain.info transactions"
KEYS = ("mrkl_root", "prev_out", "utx")


def matches(record: Record) -> bool:
    if "op" in record:
        return record["op"] in ("utx", "block") and isinstance(record.get("x"), dict)
    listed = record.get("tx") or record.get("txs")
    first = listed[0] if isinstance(listed, list) else record
    return isinstance(first, dict) and isinstance(first.get("out"), list) and "inputs" in first


def transactions(record: Record) -> list[Transaction]:
    if "op" in record:
        if record["op"] != "utx":
            raise Unwanted("not_a_transaction")
        return [_transaction(record["x"], record["x"].get("time"))]
    if "tx" in record:
        height = fields.optional_whole(record.get("height"), "height")
        block = fields.optional_text(record.get("hash"), "hash")
        return [
            _transaction(tx, record.get("time"))._replace(height=height, position=position, block=block)
            for position, tx in enumerate(fields.objects(record["tx"], "tx"))
        ]
    return [_transaction(tx, tx.get("time")) for tx in fields.objects(record.get("txs", [record]), "txs")]


def _transaction(tx: Record, time: object) -> Transaction:
    spent = [entry.get("prev_out") for entry in fields.objects(tx.get("inputs"), "inputs")]
    coinbase = len(spent) == 1 and (not spent[0] or fields.nested(spent[0], "prev_out").get("n") == 2**32 - 1)
    return Transaction(
        fields.optional_text(tx.get("hash"), "hash"),
        fields.seconds(time, "time"),
        coinbase,
        [] if coinbase else [_node(fields.nested(output, "prev_out")) for output in spent],
        [_node(output) for output in fields.objects(tx.get("out"), "out")],
        fields.optional_whole(tx.get("block_height"), "block_height"),
        equal_outputs=equal_outputs(len(spent), (output.get("value") for output in tx["out"])),
    )


def _node(output: Record) -> str | None:
    if output.get("script") is None and output.get("addr") is None and "value" in output:
        return None
    return fields.paid_node(output.get("script"), output.get("addr"), "script")
