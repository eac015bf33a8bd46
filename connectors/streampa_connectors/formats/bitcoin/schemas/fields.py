"""Checked values from a record. Each function raises BadRecord with the field's name."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ....base.limits import MAX_ID_BYTES, PADDING
from ....reading.time_text import time_of
from ..addresses import stated_node
from ..networks import MAINNET, ChainParams
from ..transaction import BadRecord

Record = dict[str, Any]

# A block header holds its time in 32 bits
TIME_LIMIT = 2**32
# Beyond letters and digits: Blockchair's d-1a2b, and the bitcoincash:q… of a fork
_WORD = re.compile(r"[\w:.-]+")


# The transactions of a block share their time
_nanoseconds = lru_cache(maxsize=16, typed=True)(time_of)


def _bad(name: str, value: object, wanted: str) -> BadRecord:
    if value is None:
        return BadRecord(f"`{name}` is missing")
    shown = ascii(value)[:60] if isinstance(value, str | int | float) else f"a {type(value).__name__}"
    return BadRecord(f"`{name}` is {shown}, not {wanted}")


def text(value: object, name: str) -> str:
    if isinstance(value, str):
        word = value.strip(PADDING)
        if 0 < len(word) <= MAX_ID_BYTES and word.isascii() and (word.isalnum() or _WORD.fullmatch(word)):
            return word
    raise _bad(name, value, "a hash or an address")


def optional_text(value: object, name: str) -> str | None:
    return None if value is None or value == "" else text(value, name)


def whole(value: object, name: str) -> int:
    """A count. BigQuery writes integers as text, and pandas as floats."""
    number = value
    if (isinstance(value, str) and value.isdecimal() and len(value) < 20) or (
        isinstance(value, float) and value.is_integer()
    ):
        number = int(value)
    if type(number) is int and 0 <= number < 2**32:
        return number
    raise _bad(name, value, "a whole number")


def optional_whole(value: object, name: str) -> int | None:
    return None if value is None else whole(value, name)


def seconds(value: object, name: str) -> int:
    """Unix seconds, from a date or from a Unix time in any unit."""
    with suppress(ValueError, TypeError):
        if 0 < (moment := _nanoseconds(value) // 10**9) < TIME_LIMIT:
            return moment
    raise _bad(name, value, "a Unix time or a date such as 2009-01-12 03:30:25")


def objects(value: object, name: str) -> list[Record]:
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return value
    raise _bad(name, value, "a list of objects")


def nested(value: object, name: str) -> Record:
    if isinstance(value, dict):
        return value
    raise _bad(name, value, "an object")


def script(value: Any, name: str) -> bytes:
    try:
        return bytes.fromhex(value)
    except (TypeError, ValueError):
        raise _bad(name, value, "a script in hex") from None


def paid_node(script_hex: object, address: object, name: str, network: ChainParams = MAINNET) -> str | None:
    """The node of an output, by its script (the field `name`) if it has one, and else by its address."""
    stated = optional_text(address, "address")
    if stated and not script_hex:
        return stated
    return stated_node(script(script_hex, name), stated, network)
