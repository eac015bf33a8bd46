"""Blocks in Bitcoin's wire format: what their first bytes tell, and their transactions."""

import struct
from hashlib import sha256
from itertools import islice
from typing import NamedTuple

from .addresses import script_node
from .networks import ChainParams
from .transaction import Transaction, spends

HEADER_BYTES = 80
MAX_BLOCK_BYTES = 4_000_000
SMALLEST_TRANSACTION = 51
NO_HASH = bytes(32)
# BIP 34 put the height in the coinbase, but mainnet's blocks of version 2 follow it only from here
FIRST_STATED_HEIGHT = 227_931

_UINT32 = struct.Struct("<I").unpack_from
_COINBASE_OUTPOINT = NO_HASH + b"\xff\xff\xff\xff"


class RawTransaction(NamedTuple):
    """What a transaction spends and pays, as bytes."""

    # Hashes are in wire order, the reverse of how they are shown
    txid: bytes
    # Each is a txid and a 4-byte output number
    outpoints: list[bytes]
    scripts: list[bytes]
    equal_outputs: int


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


def hash_of(block: bytes) -> str:
    return shown(double_hash(block[:HEADER_BYTES]))


def time_of(block: bytes) -> int:
    return int(_UINT32(block, 68)[0])


def leading_count(data: bytes) -> int:
    """The count that a list of transactions, or of what they spend, begins with."""
    return _number(data, 0)[0] if data else 0


def stated_height(block: bytes) -> int | None:
    """The number that the coinbase begins with, if the block's version says that it is the height."""
    place = coinbase_script_offset(block)
    if place is None or place >= len(block) or _UINT32(block)[0] < 2:
        return None
    opcode = block[place]
    if 0x51 <= opcode <= 0x60:
        return opcode - 0x50
    return int.from_bytes(block[place + 1 : place + 1 + opcode], "little") if 1 <= opcode <= 3 else None


def work(header: bytes) -> int:
    """The expected number of hashes behind a header."""
    target = _target(header)
    return 2**256 // (target + 1) if target else 0


def meets_target(header: bytes) -> bool:
    """Whether it has Bitcoin's proof of work."""
    return int.from_bytes(double_hash(header), "little") <= _target(header)


def _target(header: bytes) -> int:
    mantissa, exponent = int.from_bytes(header[72:75], "little"), header[75]
    return mantissa << 8 * exponent >> 24 if mantissa < 2**23 else 0


def coinbase_script_offset(data: bytes) -> int | None:
    """Where the coinbase's script starts, if these first bytes look like a block."""
    if len(data) < HEADER_BYTES + SMALLEST_TRANSACTION:
        return None
    place = _number(data, HEADER_BYTES)[1] + 4
    place += 2 * (data[place] == 0)
    return place + 38 if data.startswith(b"\x01" + _COINBASE_OUTPOINT, place) else None


def parse_block(data: bytes) -> RawBlock:
    """Raises BadRecord unless `data` is exactly one block whose transactions match its header."""
    from .wire.blocks import scan_block  # Every run sniffs with this module, and few need the compiler

    block = scan_block(data)
    outpoints = (data[start : start + 36] for start in block.inputs[:, 0].tolist())
    scripts = (data[start:end] for start, end in block.outputs[:, :2].tolist())
    txids, equal = block.txids.tobytes(), block.equal_outputs().tolist()
    transactions = [
        RawTransaction(
            txids[32 * tx : 32 * tx + 32],
            [*islice(outpoints, inputs)],
            [*islice(scripts, outputs)],
            equal[tx],
        )
        for tx, (inputs, outputs) in enumerate(block.counts.tolist())
    ]
    height = stated_height(data)
    trusted = height if (height or 0) >= FIRST_STATED_HEIGHT else None
    return RawBlock(hash_of(data), time_of(data), trusted, transactions)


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
            equal,
        )
        for position, (txid, outpoints, scripts, equal) in enumerate(block.transactions)
    ]


def _number(data: bytes, place: int) -> tuple[int, int]:
    first = data[place]
    if first < 0xFD:
        return first, place + 1
    end = place + 1 + 2 ** (first - 0xFC)
    return int.from_bytes(data[place + 1 : end], "little"), end
