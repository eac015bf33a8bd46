"""What a token's contract says that it is called."""

import logging
from collections.abc import Sequence
from contextlib import suppress

from ..node.failures import Refused
from ..node.rpc import Rpc

_SYMBOL = "0x95d89b41"
_WORD = 32
_MOST_NAMED, _LONGEST = 3, 32

_log = logging.getLogger(__name__)


def title_of(rpc: Rpc, tokens: Sequence[str]) -> str:
    """Their symbols, if they are few and each has one. It warns of an address that holds no contract."""
    codes = rpc.ask([("eth_getCode", token, "latest") for token in tokens])
    for token, code in zip(tokens, codes, strict=True):
        if bytes(code.result) == b'"0x"':
            _log.warning("Node %s has no contract at %s. Check --token, and the chain.", rpc.address, token)
    with suppress(Refused, ValueError):
        if len(tokens) <= _MOST_NAMED:
            answers = rpc.ask([("eth_call", {"to": token, "data": _SYMBOL}, "latest") for token in tokens])
            symbols = [symbol(bytes.fromhex(answer.value(str)[2:])) for answer in answers]
            return " + ".join(symbols) if all(symbols) else ""
    return ""


def symbol(returned: bytes) -> str:
    """An ABI string, or the one word of early tokens, as a short printable line."""
    if len(returned) > _WORD:
        start = int.from_bytes(returned[:_WORD]) + _WORD
        returned = returned[start : start + int.from_bytes(returned[start - _WORD : start])]
    letters = returned[: 4 * _LONGEST].decode(errors="ignore")
    return " ".join("".join(each if each.isprintable() else " " for each in letters).split())[:_LONGEST]
