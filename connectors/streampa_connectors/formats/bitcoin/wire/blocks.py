"""Where the parts of a block lie. Each length is checked against the data before it is used."""

from typing import NamedTuple

import numpy as np

from ....base.compiling import compiled, helper
from ..raw import HEADER_BYTES, MAX_BLOCK_BYTES, SMALLEST_TRANSACTION
from ..transaction import FEWEST_MIXERS, BadRecord, equal_outputs
from . import Bytes, Ints
from .sha256 import PADDING_BYTES, WORK_WORDS, hash_twice

_SMALLEST_INPUT, _SMALLEST_OUTPUT = 41, 9
_CUT, _UNKNOWN_FLAG = -1, -2


class ScannedBlock(NamedTuple):
    """A block whose transactions match its header."""

    data: bytes
    # For each transaction: how many inputs and outputs it has; and its id, in wire order
    counts: Ints
    txids: Bytes
    # For each input: where its outpoint starts, and the span of its script or else of its last witness item
    inputs: Ints
    # For each output: the span of its script, and its amount
    outputs: Ints

    @property
    def parent(self) -> bytes:
        return self.data[4:36]

    def equal_outputs(self) -> Ints:
        """That field of each transaction."""
        found, ends = np.zeros(len(self.counts), np.int64), self.counts[:, 1].cumsum()
        for tx in np.flatnonzero(self.counts.min(axis=1) >= FEWEST_MIXERS).tolist():
            inputs, outputs = self.counts[tx].tolist()
            found[tx] = equal_outputs(inputs, self.outputs[ends[tx] - outputs : ends[tx], 2].tolist())
        return found


def scan_block(data: bytes) -> ScannedBlock:
    """Raises BadRecord unless `data` is exactly one block whose transactions match its header."""
    size = len(data)
    if size > MAX_BLOCK_BYTES:
        raise BadRecord(f"the block is larger than the limit of {MAX_BLOCK_BYTES:,} bytes")
    counts = np.empty((size // SMALLEST_TRANSACTION, 2), np.int64)
    txids = np.empty((len(counts), 32), np.uint8)
    inputs, outputs = (
        np.empty((size // least, 3), np.int64) for least in (_SMALLEST_INPUT, _SMALLEST_OUTPUT)
    )
    buffer, work = np.empty(size + PADDING_BYTES, np.uint8), np.empty(WORK_WORDS, np.int64)
    end, txs, spent, made = _scan(np.frombuffer(data, np.uint8), counts, txids, inputs, outputs, buffer, work)
    if end == _CUT:
        raise BadRecord("the block is cut short, or a length in it is damaged")
    if end == _UNKNOWN_FLAG:
        raise BadRecord(f"a transaction has the unknown flag {txs}")
    if end < size:
        raise BadRecord(f"{size - end:,} bytes follow the block's last transaction")
    if txs:
        _merkle_root(txids[:txs].copy(), buffer, work)
    if not txs or buffer[:32].tobytes() != data[36:68]:
        raise BadRecord("the block's transactions do not match the merkle root in its header")
    return ScannedBlock(data, counts[:txs], txids[:txs], inputs[:spent], outputs[:made])


@helper
def compact_size(data: Bytes, place: int, item_bytes: int) -> tuple[int, int]:
    """A count of items, and the place after it. If they cannot fit, it is 0 and the place is past the end."""
    size = len(data)
    if place >= size:
        return 0, size + 1
    count, place = int(np.int64(data[place])), place + 1
    if count >= 0xFD:
        width, count = 1 << count - 0xFC, 0
        if place + width > size:
            return 0, size + 1
        for at in range(width):
            count = min(count << 8 | int(np.int64(data[place + width - 1 - at])), 2**40)
        place += width
    return (count, place) if place + count * item_bytes <= size else (0, size + 1)


@compiled
def _scan(
    data: Bytes, counts: Ints, txids: Bytes, inputs: Ints, outputs: Ints, buffer: Bytes, work: Ints
) -> tuple[int, int, int, int]:
    """Where the block ends or why it cannot be read, and how many rows of each table were filled."""
    size, spent, made, one = len(data), 0, 0, int(np.int64(1))
    txs, place = compact_size(data, one * HEADER_BYTES, one * SMALLEST_TRANSACTION)
    for tx in range(txs):
        start = place
        if start + 6 > size:
            return _CUT, 0, 0, 0
        has_witness = data[start + 4] == 0
        if has_witness and data[start + 5] != 1:
            return _UNKNOWN_FLAG, int(np.int64(data[start + 5])), 0, 0
        body = start + (6 if has_witness else 4)
        counts[tx, 0], place = compact_size(data, body, one * _SMALLEST_INPUT)
        for _ in range(counts[tx, 0]):
            length, script = compact_size(data, place + 36, one)
            if script + length + 4 > size:
                return _CUT, 0, 0, 0
            inputs[spent, 0], inputs[spent, 1], inputs[spent, 2] = place, script, script + length
            spent, place = spent + 1, script + length + 4
        counts[tx, 1], place = compact_size(data, place, one * _SMALLEST_OUTPUT)
        for _ in range(counts[tx, 1]):
            length, script = compact_size(data, place + 8, one)
            if script > size:
                return _CUT, 0, 0, 0
            amount = 0
            for at in range(8):
                amount |= int(np.int64(data[place + at])) << 8 * at
            outputs[made, 0], outputs[made, 1], outputs[made, 2] = script, script + length, amount
            made, place = made + 1, script + length
        body_end = place
        for row in range(spent - counts[tx, 0] if has_witness else spent, spent):
            has_script = inputs[row, 1] < inputs[row, 2]
            items, place = compact_size(data, place, one)
            for _ in range(items):
                length, item = compact_size(data, place, one)
                place = item + length
                if not has_script:
                    inputs[row, 1], inputs[row, 2] = item, place
        if place + 4 > size:
            return _CUT, 0, 0, 0
        length = 0
        for first, last in ((start, start + 4), (body, body_end), (place, place + 4)):
            for at in range(first, last):
                buffer[length] = data[at]
                length += 1
        hash_twice(buffer, length, work)
        for at in range(32):
            txids[tx, at] = buffer[at]
        place += 4
    return _CUT if place > size else place, txs, spent, made


@compiled
def _merkle_root(level: Bytes, buffer: Bytes, work: Ints) -> None:
    """Leaves the root at the start of `buffer`."""
    count = len(level)
    while count > 1:
        for left in range(0, count, 2):
            for at in range(32):
                buffer[at], buffer[32 + at] = level[left, at], level[min(left + 1, count - 1), at]
            hash_twice(buffer, int(np.int64(64)), work)
            for at in range(32):
                level[left // 2, at] = buffer[at]
        count = (count + 1) // 2
    for at in range(32):
        buffer[at] = level[0, at]
