"""Base58Check and bech32. A replay of block files spends much of its time here, so both work from tables."""

import hashlib
from functools import cache, lru_cache, reduce
from operator import getitem, xor

BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
_BASE58_PAIRS = [high + low for high in BASE58 for low in BASE58]
BECH32 = "qpzry9x8gf2tvdw0s3jn54khce6mua7l"
_BECH32_PAIRS = [high + low for high in BECH32 for low in BECH32]
GENERATOR = (0x3B6A57B2, 0x26508E6D, 0x1EA119FA, 0x3D4233DD, 0x2A1462B3)
BECH32M = 0x2BC830A3
_CHECKSUM_SYMBOLS = 6


def base58check(payload: bytes) -> str:
    data = payload + hashlib.sha256(hashlib.sha256(payload).digest()).digest()[:4]
    number, digits = int.from_bytes(data), ""
    while number:
        number, pair = divmod(number, 58 * 58)
        digits = _BASE58_PAIRS[pair] + digits
    return "1" * (len(data) - len(data.lstrip(b"\0"))) + digits.lstrip("1")


def bech32(prefix: str, script: bytes) -> str:
    """The address of a witness script: bech32 for version 0, and bech32m for later ones."""
    version, program = script[0] and script[0] - 0x50, script[2:]
    size = len(program)
    # The checksum is linear, so each byte's share of it can be looked up
    checksum = reduce(xor, map(getitem, _byte_shares(size), program), _blank_checksum(prefix, version, size))
    number = int.from_bytes(program) << _padding(size) + 5 * _CHECKSUM_SYMBOLS | checksum
    length = _symbols(size)
    pairs = [_BECH32_PAIRS[number >> shift & 1023] for shift in range((length - 1) // 2 * 10, -1, -10)]
    return f"{prefix}1{BECH32[version]}{''.join(pairs)[-length:]}"


@lru_cache(maxsize=64)
def prefix_checksum(prefix: str) -> int:
    """The state of bech32's checksum after an address's prefix."""
    return _polymod(
        [*(ord(letter) >> 5 for letter in prefix), 0, *(ord(letter) & 31 for letter in prefix)], 1
    )


def _padding(size: int) -> int:
    return -8 * size % 5


def _symbols(size: int) -> int:
    """How many follow the version, for a program of `size` bytes."""
    return (8 * size + 4) // 5 + _CHECKSUM_SYMBOLS


@lru_cache(maxsize=64)
def _blank_checksum(prefix: str, version: int, size: int) -> int:
    """The checksum of a program of zeros."""
    return _polymod([version, *bytes(_symbols(size))], prefix_checksum(prefix)) ^ (BECH32M if version else 1)


@cache
def _byte_shares(size: int) -> list[list[int]]:
    """For each byte of a program and each of its values, how it changes the checksum."""
    tables = []
    for place in reversed(range(size)):
        table = [0]
        for bit in range(8):
            following, shift = divmod(8 * place + bit + _padding(size), 5)
            share = _polymod([1 << shift, *bytes(following + _CHECKSUM_SYMBOLS)], 0)
            table += [value ^ share for value in table]
        tables.append(table)
    return tables


def _polymod(symbols: list[int], state: int) -> int:
    for symbol in symbols:
        feedback = (term for bit, term in enumerate(GENERATOR) if state >> 25 + bit & 1)
        state = reduce(xor, feedback, (state & 0x1FFFFFF) << 5 ^ symbol)
    return state
