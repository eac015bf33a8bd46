"""Finds the edges in plain delimited text without copying an id, which is much of a parser's cost.

Text is plain if each line has every field, ids are of ASCII letters and digits, and times are whole numbers
of one length. Nothing in it needs trimming, skipping or mending. Any other text is left to `delimited`.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...base.limits import MAX_ID_BYTES
from ...base.options import EDGE_ROLES, ReadOptions
from ...base.source import Spans
from ...reading.cells import SPACES
from ...reading.ids import LONGEST_MISSING, MISSING
from ...reading.times import parse_times
from ..registry import EDGE_LIST
from .filters import filter_rules
from .headers import CARRIED
from .tables import COMMENT_MARKS, Table

_Bytes = NDArray[np.int8]
_Places = NDArray[np.int64]

_NEWLINE, _SPACE, _ZERO = b"\n 0"
_MEANINGFUL_ANYWHERE = list(("".join(COMMENT_MARKS) + '"').encode())
_MOST_TIME_DIGITS = 18
_LOWER_CASE_BIT = 0x20
# By an id's first two bytes
_BEGINS_MISSING = np.zeros((128, 128), np.bool_)
_BEGINS_MISSING[tuple(np.array([list(word[:2].encode()) for word in MISSING if word[1:]]).T)] = True


def may_be_plain(table: Table, options: ReadOptions) -> bool:
    header = table.header
    is_filtered = filter_rules(options) or options.entities or options.since or options.until
    is_converted = options.time_format or table.float_ids or header.bipartite or header.offset
    is_simple = header.layout == EDGE_LIST.name and header.roles.keys() - {*CARRIED, "id"} == set(EDGE_ROLES)
    return is_simple and not (is_filtered or is_converted)


def plain_spans(text: bytes, table: Table, options: ReadOptions) -> Spans | None:
    """The edges of whole lines, or None if they are not plain."""
    codes = np.frombuffer(text, np.int8)
    ends = _field_ends(codes, table)
    if ends is None:
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    if table.separator == SPACES and not lengths.all():  # A run of spaces is one separator.
        return None
    sender, receiver, time = (slice(table.header.roles[role], None, table.width) for role in EDGE_ROLES)
    id_starts = np.concatenate([starts[sender], starts[receiver]])
    id_lengths = np.concatenate([lengths[sender], lengths[receiver]])
    if id_lengths.min() == 0 or id_lengths.max() > MAX_ID_BYTES or _has_hex_capitals(text, codes, id_starts):
        return None
    if _has_missing(text, codes, id_starts, id_lengths):
        return None
    numbers = _whole_numbers(codes, starts[time], lengths[time])
    if numbers is None or (times := parse_times(pl.Series(numbers), options)).has_nulls():
        return None
    return Spans(times, text, id_starts, id_lengths)


def _field_ends(codes: _Bytes, table: Table) -> _Places | None:
    """The place of the separator or line ending after each field."""
    separator = ord(table.separator)
    # Below "0" lie control characters, spaces, quotes, signs, points and, as signed bytes, all but ASCII.
    is_marked = codes < _ZERO
    if separator >= _ZERO:
        is_marked |= codes == separator
    places = np.flatnonzero(is_marked)
    marks = codes[places]
    is_end = (marks == separator) | (marks == _NEWLINE)
    if not is_end.all():
        strays = np.flatnonzero(~is_end)
        fields = (strays - np.arange(len(strays))) % table.width
        if (
            marks[strays].min() < _SPACE
            or np.isin(marks[strays], _MEANINGFUL_ANYWHERE).any()
            or np.isin(fields, [table.header.roles[role] for role in EDGE_ROLES]).any()
        ):
            return None
        places, marks = places[is_end], marks[is_end]
    is_line_end = marks == _NEWLINE
    lines = np.count_nonzero(is_line_end)
    is_regular = len(places) == lines * table.width and is_line_end[table.width - 1 :: table.width].all()
    return places if lines and is_regular else None


def _has_hex_capitals(text: bytes, codes: _Bytes, id_starts: _Places) -> bool:
    """Whether an id may be a 0x address that needs lower-casing."""
    if not any(letter in text for letter in b"ABCDEFX"):
        return False
    from_zero = id_starts[codes[id_starts] == _ZERO]
    return bool((codes[from_zero + 1] | _LOWER_CASE_BIT == ord("x")).any())


def _has_missing(text: bytes, codes: _Bytes, starts: _Places, lengths: _Places) -> bool:
    """Whether an id is a spelling of "missing", all of which hold an N."""
    if b"N" not in text and b"n" not in text:
        return False
    places = np.flatnonzero(lengths <= LONGEST_MISSING)
    places = places[_BEGINS_MISSING[codes[starts[places]], codes[starts[places] + 1]]]
    return any(text[starts[at] : starts[at] + lengths[at]].decode() in MISSING for at in places)


def _whole_numbers(codes: _Bytes, starts: _Places, lengths: _Places) -> _Places | None:
    length = lengths.item(0)
    if not 0 < length <= _MOST_TIME_DIGITS or (lengths != length).any():
        return None
    from_each_byte = np.ndarray(len(codes) - length + 1, f"V{length}", codes, strides=(1,))
    digits = from_each_byte[starts].view(np.int8).reshape(-1, length) - _ZERO
    if digits.max() > 9:
        return None
    numbers: _Places = digits @ 10 ** np.arange(length - 1, -1, -1)
    return numbers
