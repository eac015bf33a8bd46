"""Limits on one record. They lie well above real data, and keep a damaged input from using up memory."""

import re
from itertools import accumulate

MAX_RECORD_BYTES = 128 * 2**20
MAX_NESTING = 64
MAX_ID_BYTES = 1024
MAX_COLUMNS = 2000
# What is trimmed from the ends of an id or a cell
PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"

TOO_LARGE = f"the record is larger than the limit of {MAX_RECORD_BYTES // 2**20} MiB"
TOO_DEEP = f"the record is nested deeper than the limit of {MAX_NESTING} levels"
ID_TOO_LONG = f"an id is longer than the limit of {MAX_ID_BYTES} bytes"

_ESCAPE = re.compile(rb'\\[\\"]')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH_CHANGE = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}


def json_refusal(record: bytes) -> str | None:
    """Why a JSON record is past the limits, or None. It does not parse the record."""
    if len(record) > MAX_RECORD_BYTES:
        return TOO_LARGE
    if record.count(b"[") + record.count(b"{") <= MAX_NESTING:
        return None
    # Two quotes in a row enclose no bracket, whether they open or close a string
    structure = _ESCAPE.sub(b"", record).translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    brackets = b"".join(structure.split(b'"')[::2])
    depths = accumulate(map(_DEPTH_CHANGE.__getitem__, brackets))
    return TOO_DEEP if any(map(MAX_NESTING.__lt__, depths)) else None
