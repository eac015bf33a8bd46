"""Blocks in Bitcoin's wire format. Each length is checked against the data before it is used."""

import struct
from hashlib import sha256
from typing import NamedTuple

from .addresses import script_node
from .networks import ChainParams
from .transaction import BadRecord, Transaction, spends

HEADER_BYTES = 80
MAX_BLOCK_BYTES = 4_000_000
NO_HASH = bytes(32)

_UINT32 = struct.Struct("<I").unpack_from
_COINBASE_OUTPOINT = NO_HASH + b"\xff\xff\xff\xff"
_SMALLEST_INPUT, _SMALLEST_OUTPUT, _SMALLEST_TRANSACTION = 41, 9, 51
# BIP 34 put the height in the coinbase, but blocks that call themselves version 2 follow it only from here
_FIRST_STATED_HEIGHT = 227_931


class RawTransaction(NamedTuple):
    """What a transaction spends and pays, as bytes."""

    # Hashes are in wire order, the reverse of how they are shown
    txid: bytes
    # Each is a txid and a 4-byte output number
    outpoints: list[bytes]
    scripts: list[bytes]


class RawBlock(NamedTuple):
    """A parsed block whose outputs are not yet named."""

    hash: str
    time: int
    # What the coinbase says, where that can be trusted
    height: int | None
    transactions: list[RawTransaction]


def double_hash(data: bytes) -> bytes:
    return sha256(sha256(data).digest()).digest()


def shown(wire_hash: bytes) -> str:
    return wire_hash[::-1].hex()


def work(header: bytes) -> int:
    """The expected number of hashes behind a header."""
    mantissa, exponent = int.from_bytes(header[72:75], "little"), header[75]
    target = mantissa << 8 * exponent >> 24
    return 2**256 // (target + 1) if target and mantissa < 2**23 else 0


def coinbase_script_offset(data: bytes) -> int | None:
    """Where the coinbase's script starts, if these first bytes look like a block."""
    if len(data) < HEADER_BYTES + _SMALLEST_TRANSACTION:
        return None
    place = _number(data, HEADER_BYTES)[1] + 4
    place += 2 * (data[place] == 0)
    return place + 38 if data.startswith(b"\x01" + _COINBASE_OUTPOINT, place) else None


def parse_block(data: bytes) -> RawBlock:
    """Raises BadRecord unless `data` is exactly one block whose transactions match its header."""
    if len(data) > MAX_BLOCK_BYTES:
        raise BadRecord(f"the block is larger than the limit of {MAX_BLOCK_BYTES:,} bytes")
    try:
        count, place = _count(data, HEADER_BYTES, _SMALLEST_TRANSACTION)
        transactions = []
        for _ in range(count):
            transaction, place = _transaction(data, place)
            transactions.append(transaction)
    except (IndexError, OverflowError):
        raise BadRecord("the block is cut short, or a length in it is damaged") from None
    if place < len(data):
        raise BadRecord(f"{len(data) - place:,} bytes follow the block's last transaction")
    if not transactions or _merkle_root([tx.txid for tx in transactions]) != data[36:68]:
        raise BadRecord("the block's transactions do not match the merkle root in its header")
    return RawBlock(
        shown(double_hash(data[:HEADER_BYTES])), _UINT32(data, 68)[0], _height(data), transactions
    )


def named(block: RawBlock, height: int | None, network: ChainParams) -> list[Transaction]:
    """The block's transactions, with their outputs as nodes and their inputs still to be looked up."""
    return [
        Transaction(
            shown(txid),
            block.time,
            position == 0,
            [spends(shown(spent[:32]), _UINT32(spent, 32)[0]) for spent in outpoints] if position else [],
            [script_node(script, network) for script in scripts],
            height,
            position,
            block.hash,
        )
        for position, (txid, outpoints, scripts) in enumerate(block.transactions)
    ]


def _transaction(data: bytes, start: int) -> tuple[RawTransaction, int]:
    # One-byte lengths are read in line: calls would double the time
    has_witness = data[start + 4] == 0
    if has_witness and data[start + 5] != 1:
        raise BadRecord(f"a transaction has the unknown flag {data[start + 5]}")
    body = start + (6 if has_witness else 4)
    count, place = _count(data, body, _SMALLEST_INPUT)
    outpoints = []
    for _ in range(count):
        outpoints.append(data[place : place + 36])
        size = data[place + 36]
        size, place = (size, place + 37) if size < 0xFD else _number(data, place + 36)
        place += size + 4
    count, place = _count(data, place, _SMALLEST_OUTPUT)
    scripts = []
    for _ in range(count):
        size = data[place + 8]
        size, place = (size, place + 9) if size < 0xFD else _number(data, place + 8)
        scripts.append(data[place : place + size])
        place += size
    if has_witness:
        body_end = place
        for _ in outpoints:
            count, place = _count(data, place, 1)
            for _ in range(count):
                size = data[place]
                size, place = (size, place + 1) if size < 0xFD else _number(data, place)
                place += size
        hashed = data[start : start + 4] + data[body:body_end] + data[place : place + 4]
    else:
        hashed = data[start : place + 4]
    if place + 4 > len(data):
        raise IndexError
    return RawTransaction(double_hash(hashed), outpoints, scripts), place + 4


def _number(data: bytes, place: int) -> tuple[int, int]:
    first = data[place]
    if first < 0xFD:
        return first, place + 1
    end = place + 1 + 2 ** (first - 0xFC)
    return int.from_bytes(data[place + 1 : end], "little"), end


def _count(data: bytes, place: int, smallest_item: int) -> tuple[int, int]:
    count = data[place]
    count, place = (count, place + 1) if count < 0xFD else _number(data, place)
    if place + count * smallest_item > len(data):
        raise IndexError
    return count, place


def _merkle_root(level: list[bytes]) -> bytes:
    while len(level) > 1:
        level.append(level[-1])
        level = [double_hash(level[left] + level[left + 1]) for left in range(0, len(level) - 1, 2)]
    return level[0]


def _height(data: bytes) -> int | None:
    place = coinbase_script_offset(data)
    if place is None or _UINT32(data)[0] < 2 or data[place] != 3:
        return None
    height = int.from_bytes(data[place + 1 : place + 4], "little")
    return height if height >= _FIRST_STATED_HEIGHT else None
