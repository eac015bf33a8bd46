"""The nodes of many scripts at once. The common kinds are spelled here, and the rest by `script_node`."""

import numpy as np

from ....base.compiling import compiled, helper
from ..addresses import script_node
from ..networks import ChainParams
from ..spelling import BASE58, BECH32, BECH32M, GENERATOR, prefix_checksum
from . import Bytes, Ints
from .sha256 import PADDING_BYTES, WORK_WORDS, hash_twice

_BASE58, _BECH32 = (np.frombuffer(letters.encode(), np.uint8) for letters in (BASE58, BECH32))
_FEEDBACK = np.array(
    [np.bitwise_xor.reduce(np.array(GENERATOR) * (top >> np.arange(5) & 1)) for top in range(32)]
)
_LEFT_OVER, _NEWLINE, _ONE = b"?\n1"
_LONGEST_AFTER_PREFIX = 73


def node_lines(scripts: bytes, spans: Ints, network: ChainParams) -> bytes:
    """A line for each span: the node that the script there pays, or nothing."""
    starts, ends, prefix = spans[:, 0].copy(), spans[:, 1].copy(), network.witness_prefix
    text = np.empty(len(spans) * (len(prefix) + _LONGEST_AFTER_PREFIX), np.uint8)
    versions = network.pubkey_prefix[0], network.script_prefix[0], prefix_checksum(prefix)
    data, letters = np.frombuffer(scripts, np.uint8), np.frombuffer(prefix.encode(), np.uint8)
    room = np.empty(PADDING_BYTES, np.uint8), np.empty(WORK_WORDS, np.int64)
    used, left = _spell(data, starts, ends, versions, letters, text, *room)
    pieces = text[:used].tobytes().split(bytes([_LEFT_OVER]))
    for number, (start, end) in enumerate(zip(starts[:left].tolist(), ends[:left].tolist(), strict=True)):
        pieces[number] += (script_node(scripts[start:end], network) or "").encode()
    return b"".join(pieces)


@compiled
def _spell(
    data: Bytes,
    starts: Ints,
    ends: Ints,
    versions: tuple[int, int, int],
    prefix: Bytes,
    text: Bytes,
    buffer: Bytes,
    work: Ints,
) -> tuple[int, int]:
    """The length of the text, and how many scripts were left over. Their spans move to the front."""
    used = left = 0
    for row in range(len(starts)):
        at, end = starts[row], ends[row]
        size = end - at
        first, second = (data[at], data[at + 1]) if size >= 2 else (np.uint8(255), np.uint8(255))
        is_pubkey_hash = size == 25 and first == 0x76 and second == 0xA9 and data[at + 2] == 20
        has_program = 4 <= size <= 42 and second == size - 2
        if is_pubkey_hash and data[end - 2] == 0x88 and data[end - 1] == 0xAC:
            used = _base58check(versions[0], data, at + 3, text, used, buffer, work)
        elif size == 23 and first == 0xA9 and second == 20 and data[end - 1] == 0x87:
            used = _base58check(versions[1], data, at + 2, text, used, buffer, work)
        elif has_program and (0x51 <= first <= 0x60 or (first == 0 and size in (22, 34))):
            for letter in range(len(prefix)):
                text[used + letter] = prefix[letter]
            text[used + len(prefix)] = _ONE
            used = _bech32(versions[2], data, at, end, text, used + len(prefix) + 1)
        elif first != 0x6A:  # OP_RETURN
            starts[left], ends[left], text[used] = at, end, _LEFT_OVER
            used, left = used + 1, left + 1
        text[used] = _NEWLINE
        used += 1
    return used, left


@helper
def _base58check(
    version: int, data: Bytes, at: int, text: Bytes, used: int, buffer: Bytes, work: Ints
) -> int:
    buffer[0] = version
    for place in range(20):
        buffer[1 + place] = data[at + place]
    hash_twice(buffer, int(np.int64(21)), work)
    # The 25 bytes become 7 words, which are divided down into 35 digits
    zeros, work[0] = int(version == 0), version
    for word in range(1, 7):
        work[word] = 0
    for place in range(24):
        byte = int(np.int64(data[at + place] if place < 20 else buffer[place - 20]))
        work[1 + place // 4] = work[1 + place // 4] << 8 | byte
        zeros += byte == 0 and zeros == place + 1
    for group in range(7):
        rest = 0
        for word in range(7):
            rest = rest << 32 | work[word]
            work[word] = rest // 58**5
            rest -= work[word] * 58**5
        for digit in range(5):
            buffer[34 - 5 * group - digit] = rest % 58
            rest //= 58
    top = 0
    while top < 35 and buffer[top] == 0:
        top += 1
    for place in range(top - zeros, 35):
        text[used] = _ONE if place < top else _BASE58[buffer[place]]
        used += 1
    return used


@helper
def _bech32(checksum: int, data: Bytes, at: int, end: int, text: Bytes, used: int) -> int:
    version = max(int(np.int64(data[at])) - 0x50, 0)
    held, bits, at = version, 5, at + 2
    while bits > 0 or at < end:
        if bits < 5 and at < end:
            held, bits, at = held << 8 & 0xFFFF | int(np.int64(data[at])), bits + 8, at + 1
        symbol = (held << 5 >> bits) & 31
        checksum = (checksum & 0x1FFFFFF) << 5 ^ symbol ^ _FEEDBACK[checksum >> 25]
        text[used] = _BECH32[symbol]
        used, bits = used + 1, bits - 5
    for _ in range(6):
        checksum = (checksum & 0x1FFFFFF) << 5 ^ _FEEDBACK[checksum >> 25]
    checksum ^= BECH32M if version else 1
    for place in range(6):
        text[used + place] = _BECH32[checksum >> 25 - 5 * place & 31]
    return used + 6
