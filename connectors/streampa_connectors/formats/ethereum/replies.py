"""A node's logs and blocks, as the flat fields that `decode_rows` takes."""

from collections.abc import Iterable, Mapping, Sequence

import msgspec
import polars as pl

from ..decoding.filters import Rule
from ..layout import Refusal

TRANSFER_TOPIC = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

# Nodes write numbers in hex, and libraries that save their replies often in decimal
Quantity = str | int | None

_WORD = 64
_TEXTS = ("sender", "receiver", "token", "hash", "unwanted")
_NUMBERS = ("time", "block", "index")
_UNWANTED = ("removed_log", "not_a_transfer", "unconfirmed", "failed_transaction", "contract_creation")
_ADDRESSES = pl.col("sender", "receiver").str.contains("^0[xX][0-9a-fA-F]{40}$")

# The `first_rules` for these fields
REPLY_RULES = (
    *(Rule(reason, pl.col("unwanted") == reason) for reason in _UNWANTED),
    Rule("bad_id", ~pl.all_horizontal(_ADDRESSES), lambda row: "an end is not an address of 40 hex digits"),
)


class EventLog(msgspec.Struct, rename="camel", gc=False):
    """An entry of an `eth_getLogs` reply."""

    address: str
    topics: tuple[str, ...]
    data: str = "0x"
    block_number: Quantity = None
    block_hash: str | None = None
    block_timestamp: Quantity = None
    transaction_hash: str | None = None
    log_index: Quantity = None
    removed: bool | None = None


class BlockTransaction(msgspec.Struct, rename="camel", gc=False):
    """A transaction within a block."""

    sender: str | None = msgspec.field(default=None, name="from")
    to: str | None = None
    hash: str | None = None
    value: Quantity = None
    transaction_index: Quantity = None


class FullBlock(msgspec.Struct, rename="camel", gc=False):
    """An `eth_getBlockByNumber` reply with whole transactions."""

    number: Quantity
    timestamp: Quantity
    transactions: list[BlockTransaction]
    hash: str | None = None
    parent_hash: str | None = None


def quantity(written: Quantity) -> int | None:
    """The number, or None if it is none."""
    if not isinstance(written, str):
        return written
    try:
        return int(written, 16 if written[:2] in ("0x", "0X") else 10)
    except ValueError:
        return None


def log_fields(logs: Sequence[EventLog], amounts: bool = True) -> pl.DataFrame:
    """A row for each log. Its `time` is in seconds, and null where the node gave none, or 0."""
    transfers = [
        log.topics if len(log.topics) > 2 and log.topics[0] == TRANSFER_TOPIC else _transfer_words(log)
        for log in logs
    ]
    fields = _frame(
        sender=["0x" + words[1][-40:] if words else None for words in transfers],
        receiver=["0x" + words[2][-40:] if words else None for words in transfers],
        token=[log.address for log in logs],
        hash=[log.transaction_hash for log in logs],
        unwanted=[
            _why_unwanted(log, words) if log.removed or not words or log.block_number is None else None
            for log, words in zip(logs, transfers, strict=True)
        ],
        time=[log.block_timestamp for log in logs],
        block=[log.block_number for log in logs],
        index=[log.log_index for log in logs],
    )
    return _with_amounts(fields, map(_amount, logs, transfers)) if amounts else fields


def saved_transfer(members: Mapping[str, msgspec.Raw]) -> dict[str, Quantity] | None:
    """A log that was saved from a node, as a row of token transfers. None if this is no such log."""
    if not members.keys() >= {"address", "topics", "blockNumber"}:
        return None
    # Etherscan has its own name for the time
    stamp = {"blockTimestamp": members["timeStamp"]} if "timeStamp" in members else {}
    log = msgspec.json.decode(msgspec.json.encode({**stamp, **members}), type=EventLog)
    words = _transfer_words(log)
    if log.removed or not words or log.block_number is None:
        raise Refusal(_why_unwanted(log, words))
    seconds = quantity(log.block_timestamp)
    return {
        "from": "0x" + words[1][-40:],
        "to": "0x" + words[2][-40:],
        **({"blockTimestamp": seconds} if seconds else {}),
        "blockNumber": log.block_number,
        "logIndex": log.log_index,
        "blockHash": log.block_hash,
        "transactionHash": log.transaction_hash,
        "contractAddress": log.address,
        "value": _amount(log, words),
    }


def block_fields(
    blocks: Sequence[FullBlock], failed: Mapping[str | None, bool] | None = None, amounts: bool = True
) -> pl.DataFrame:
    """A row for each transaction. A block does not say which `failed`: their receipts do, by hash."""
    placed = [(block, place, tx) for block in blocks for place, tx in enumerate(block.transactions)]
    fields = _frame(
        sender=[tx.sender for _, _, tx in placed],
        receiver=[tx.to for _, _, tx in placed],
        token=[None] * len(placed),
        hash=[tx.hash for _, _, tx in placed],
        unwanted=[
            "failed_transaction" if failed and failed.get(tx.hash) else None if tx.to else "contract_creation"
            for _, _, tx in placed
        ],
        time=[block.timestamp for block, _, _ in placed],
        block=[block.number for block, _, _ in placed],
        index=[place if tx.transaction_index is None else tx.transaction_index for _, place, tx in placed],
    )
    return _with_amounts(fields, (quantity(tx.value) for _, _, tx in placed)) if amounts else fields


def _transfer_words(log: EventLog) -> tuple[str, ...]:
    """The event and its three arguments, which the earliest tokens put in the data; else nothing."""
    if not log.topics or log.topics[0].lower() != TRANSFER_TOPIC:
        return ()
    if len(log.topics) > 2:
        return log.topics
    if len(log.data) != 2 + _WORD * (4 - len(log.topics)):
        return ()
    return (*log.topics, *(log.data[start : start + _WORD] for start in range(2, len(log.data), _WORD)))


def _why_unwanted(log: EventLog, words: Sequence[str]) -> str:
    return "removed_log" if log.removed else "unconfirmed" if words else "not_a_transfer"


def _amount(log: EventLog, words: Sequence[str]) -> int | None:
    if len(log.topics) == 4:
        return 1  # The last topic names one item, and is no amount
    return quantity("0x" + words[3] if len(words) == 4 else log.data[: 2 + _WORD])


def _with_amounts(fields: pl.DataFrame, amounts: Iterable[int | None]) -> pl.DataFrame:
    # As text, since they exceed 64 bits
    texts = [None if amount is None else str(amount) for amount in amounts]
    return fields.with_columns(pl.Series("amount", texts, pl.String))


def _frame(**columns: Sequence[Quantity]) -> pl.DataFrame:
    texts = [pl.Series(name, columns[name], pl.String) for name in _TEXTS]
    numbers = [_numbers(name, columns[name]) for name in _NUMBERS]
    return pl.DataFrame(texts + numbers).with_columns(pl.when(pl.col("time") > 0).then("time"))


def _numbers(name: str, values: Sequence[Quantity]) -> pl.Series:
    # Few of them differ
    known = {value: quantity(value) for value in set(values)}
    small = {value: n if n is not None and 0 <= n < 2**63 else None for value, n in known.items()}
    return pl.Series(name, [small[value] for value in values], pl.Int64)
