"""Transactions of bitcoin-etl, and of the BigQuery and AWS data sets that follow its schema."""

from ..addresses import NO_ADDRESS, hash160, hash_name, script_node
from ..transaction import BadRecord, Transaction, Unwanted, equal_outputs, spends
from . import fields
from .fields import Record

FORMAT = "bitcoin-etl"
DESCRIPTION = "bitcoin-etl, BigQuery or AWS transactions"
KEYS = ("outputs", "merkle_root")
# All that is read, so that a columnar file need not decode the rest
COLUMNS = "hash block_number block_hash block_timestamp index is_coinbase inputs outputs"
ENTRY_FIELDS = "index type address addresses script_hex spent_transaction_hash spent_output_index value"


def matches(record: Record) -> bool:
    if "outputs" in record:
        in_block = "block_timestamp" in record or "block_number" in record
        return in_block and isinstance(record["outputs"], list)
    return "merkle_root" in record and "number" in record and "bits" in record


def transactions(record: Record) -> list[Transaction]:
    if "outputs" not in record:
        raise Unwanted("not_a_transaction")
    spent = _in_order(record.get("inputs") or [], "inputs")
    coinbase = record.get("is_coinbase") in (True, "true") or (not spent and not record.get("is_coinbase"))
    if not spent and record.get("is_coinbase") in (False, "false"):
        raise BadRecord("`inputs` is empty, but the transaction is not a coinbase")
    transaction = Transaction(
        fields.optional_text(record.get("hash"), "hash"),
        fields.seconds(record.get("block_timestamp"), "block_timestamp"),
        coinbase,
        [] if coinbase else [_input(entry) for entry in spent],
        [_output(entry) for entry in _in_order(record["outputs"], "outputs")],
        fields.optional_whole(record.get("block_number"), "block_number"),
        fields.optional_whole(record.get("index"), "index"),
        fields.optional_text(record.get("block_hash"), "block_hash"),
        equal_outputs(len(spent), (output.get("value") for output in record["outputs"])),
    )
    return [transaction]


def _in_order(value: object, name: str) -> list[Record]:
    entries = fields.objects(value, name)
    if len(entries) < 2 or entries[0].get("index") is None:
        return entries
    return sorted(entries, key=lambda entry: fields.whole(entry.get("index"), f"{name}.index"))


def _address(entry: Record) -> str | None:
    """The stated address. The keys of a bare multisig are not its address, so they give one hashed name."""
    stated = entry.get("addresses") or entry.get("address") or []
    listed = [
        fields.text(address, "addresses") for address in (stated if isinstance(stated, list) else [stated])
    ]
    if len(listed) > 1 or (listed and entry.get("type") == "multisig" and NO_ADDRESS not in listed[0]):
        return hash_name(",".join(listed).encode())
    return listed[0] if listed else None


def _output(entry: Record) -> str | None:
    if entry.get("type") == "nulldata":
        return None
    return fields.paid_node(entry.get("script_hex"), _address(entry), "script_hex")


def _input(entry: Record) -> str | None:
    address = _address(entry)
    if address and not address.startswith(NO_ADDRESS):
        return address
    if address and (revealed := _revealed(entry, address)):
        return revealed
    if address and entry.get("spent_transaction_hash") is None:
        return address
    txid = fields.text(entry.get("spent_transaction_hash"), "spent_transaction_hash")
    return spends(txid, fields.whole(entry.get("spent_output_index"), "spent_output_index"), address or "")


def _revealed(entry: Record, hashed_name: str) -> str | None:
    """The address behind a hashed name, where the input ends in the key or script that it was made from."""
    unlocking = fields.script(entry.get("script_hex") or "", "script_hex")
    pushed, place = b"", 0
    while place < len(unlocking):
        size, place = unlocking[place], place + 1
        if size in (0x4C, 0x4D):
            width = size - 0x4B
            size, place = int.from_bytes(unlocking[place : place + width], "little"), place + width
        pushed, place = unlocking[place : place + size], place + size
    digest = hash160(pushed)
    guesses = (b"\x76\xa9\x14" + digest + b"\x88\xac", b"\xa9\x14" + digest + b"\x87")
    return next((script_node(guess) for guess in guesses if hash_name(guess) == hashed_name), None)
