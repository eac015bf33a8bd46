"""The data of an undo record: every output that one block spends."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....base.compiling import compiled, helper
from ..transaction import BadRecord
from . import Bytes, Ints
from .blocks import compact_size

_SMALLEST_OUTPUT = 3
# The kinds of compressed script: two of hashes, then compressed keys, then uncompressed ones, then any other
_PUBKEY_HASH, _SCRIPT_HASH, _FULL_KEY, _RAW = 0, 1, 4, 6
_CURVE_PRIME = 2**256 - 2**32 - 977


class SpentOutputs(NamedTuple):
    """What a block spends, in the order of its inputs."""

    # For each transaction after the coinbase, how many inputs it has
    counts: Ints
    scripts: bytes
    # For each output: the span of its script, and the height at which it was made
    outputs: Ints


def parse_undo(data: bytes) -> SpentOutputs:
    """Raises BadRecord unless `data` is exactly the undo data of one block."""
    size = len(data)
    counts, outputs = np.empty(size, np.int64), np.empty((size // _SMALLEST_OUTPUT, 4), np.int64)
    buffer = np.empty(2 * size, np.uint8)
    end, txs, spent, used = _scan(np.frombuffer(data, np.uint8), counts, outputs, buffer)
    if end != size:
        raise BadRecord("the undo record is cut short, or a length in it is damaged")
    scripts, outputs = bytearray(buffer[:used].data), outputs[:spent]
    for row in np.flatnonzero(outputs[:, 3]).tolist():
        script = _full_key_script(bytes(scripts[outputs[row, 0] + 1 : outputs[row, 1] - 1]))
        outputs[row, :2] = len(scripts), len(scripts) + len(script)
        scripts += script
    return SpentOutputs(counts[:txs], bytes(scripts), outputs[:, :3])


@lru_cache(maxsize=1024)
def _full_key_script(stored: bytes) -> bytes:
    """Core keeps only x and the parity of y, but the address is a hash of both."""
    x = int.from_bytes(stored[1:])
    y = pow(x**3 + 7, (_CURVE_PRIME + 1) // 4, _CURVE_PRIME)
    if x >= _CURVE_PRIME or (y * y - x**3 - 7) % _CURVE_PRIME:
        raise BadRecord("a key in the undo record is not on the curve")
    y = y if y % 2 == stored[0] % 2 else _CURVE_PRIME - y
    return b"\x41\x04" + stored[1:] + y.to_bytes(32) + b"\xac"


@helper
def _varint(data: Bytes, place: int) -> tuple[int, int]:
    """Core's VARINT, held below 2**50, and the place after it, which is past the end if it is cut."""
    number = 0
    for at in range(place, len(data)):
        byte = int(np.int64(data[at]))
        number = min(number, 2**42) << 7 | byte & 127
        if byte < 128:
            return number, at + 1
        number += 1
    return 0, len(data) + 1


@compiled
def _scan(data: Bytes, counts: Ints, outputs: Ints, scripts: Bytes) -> tuple[int, int, int, int]:
    """Where the data ends, and how much of each table was filled. A fourth column marks the full keys."""
    size, spent, used, one = len(data), 0, 0, int(np.int64(1))
    txs, place = compact_size(data, one - 1, one)
    for tx in range(txs):
        counts[tx], place = compact_size(data, place, one * _SMALLEST_OUTPUT)
        for _ in range(counts[tx]):
            code, place = _varint(data, place)
            if code > 1:  # Once the transaction's version
                place = _varint(data, place)[1]
            kind, place = _varint(data, _varint(data, place)[1])
            length = 20 if kind <= _SCRIPT_HASH else 32 if kind < _RAW else kind - _RAW
            if place + length > size:
                return -1, 0, 0, 0
            # The opcodes around what is stored, as numbers of so many bytes
            before, lead, after, trail = 0, 0, 0, 0
            if kind == _PUBKEY_HASH:
                before, lead, after, trail = 0x76A914, 3, 0x88AC, 2
            elif kind == _SCRIPT_HASH:
                before, lead, after, trail = 0xA914, 2, 0x87, 1
            elif kind < _RAW:
                before, lead, after, trail = 0x2100 + kind, 2, 0xAC, 1
            end = used + lead + length + trail
            for at in range(lead):
                scripts[used + lead - 1 - at] = before >> 8 * at & 255
            for at in range(length):
                scripts[used + lead + at] = data[place + at]
            for at in range(trail):
                scripts[end - 1 - at] = after >> 8 * at & 255
            outputs[spent, 0], outputs[spent, 1], outputs[spent, 2] = used, end, code >> 1
            outputs[spent, 3] = _FULL_KEY <= kind < _RAW
            spent, used, place = spent + 1, end, place + length
    return place, txs, spent, used
