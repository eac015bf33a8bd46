"""The records inside a JSON reply, wherever it keeps them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import msgspec
from msgspec import Raw

from ..layout import USUAL_FIELDS
from .names import plain_name, time_rank
from .nesting import FAULTS, Members, begins, read_members, strict_json, text_of

# Whether an object has the ends of an edge and, if the flag is set, also a time or a block
IsRecord = Callable[[Members, bool], bool]

_read_items = msgspec.json.Decoder(list[Raw]).decode
_LIST_NAME = re.compile("results?|data|rows|items|records|edges|links|transactions|transfers|txs")
_HEADINGS = ("columns", "columnNames", "column_names", "fields", "headers", "meta")
_BLOCK_NUMBERS = ("number", "height", *USUAL_FIELDS["block"].split())
_ITEMS_TRIED = 20


class SeveralListsError(Exception):
    """A reply holds unlike lists of records, and nothing tells which is meant."""


def records_in(reply: bytes, is_record: IsRecord) -> list[bytes] | None:
    """None if this is itself a record, or holds none."""
    with suppress(*FAULTS):
        members = read_members(strict_json(reply))
        found = _records(members, is_record)
        if found is None and not is_record(members, False):
            # Fields with unknown names, or a page with nothing on it
            lists = [_read_items(value) for name, value, _ in _lists(members) if _LIST_NAME.fullmatch(name)]
            lists = [items for items in lists if not items or begins(items[0], b"{")]
            lists.sort(key=len)
            return list(map(bytes, lists[-1])) if lists else None
        return found
    return None


def _records(members: Members, is_record: IsRecord) -> list[bytes] | None:
    if is_record(members, True):
        return _from_columns(members)
    found: list[tuple[str, list[bytes]]] = []
    for name, value, owner in _lists(members):
        items = _with_names(_read_items(value), owner)
        tried = [read_members(item) for item in items[:_ITEMS_TRIED] if item.startswith(b"{")]
        if any(is_record(each, False) for each in tried):
            found.append((name, _with_block(items, tried[0], owner)))
        elif tried:
            inner = (_records(read_members(item), is_record) for item in items if item.startswith(b"{"))
            found.append((name, [record for records in inner for record in records or ()]))
    found = [(name, records) for name, records in found if records]
    if len({frozenset(read_members(records[0])) for _, records in found}) > 1:
        usual = [each for each in found if _LIST_NAME.fullmatch(each[0])]
        if len(usual) != 1:
            raise SeveralListsError(f"both {found[0][0][:30]!r} and {found[1][0][:30]!r} hold records")
        found = usual
    return [record for _, records in found for record in records] or None


def _lists(members: Members) -> Iterator[tuple[str, Raw, Members]]:
    """Each list that lies in no other, with its name and the object that has it."""
    for name, value in members.items():
        if begins(value, b"["):
            yield name, value, members
        elif begins(value, b"{"):
            yield from _lists(read_members(value))


def _with_names(items: Sequence[Raw], owner: Members) -> list[bytes]:
    """Rows that are lists become objects, if the names of their columns lie beside them."""
    headings = next((owner[key] for key in _HEADINGS if key in owner and begins(owner[key], b"[")), None)
    if headings is None or not items or not all(begins(item, b"[") for item in items):
        return list(map(bytes, items))
    names = [
        text_of(read_members(each).get("name", each) if begins(each, b"{") else each)
        for each in _read_items(headings)
    ]
    return [msgspec.json.encode(dict(zip(names, _read_items(item), strict=False))) for item in items]


def _from_columns(members: Members) -> list[bytes] | None:
    """The rows of an object whose every field is a column, as pandas writes a frame."""
    columns: list[Sequence[Raw]] = []
    for value in members.values():
        if begins(value, b"["):
            columns.append(_read_items(value))
        elif begins(value, b"{") and all(map(str.isdigit, islice(cells := read_members(value), 100))):
            columns.append(list(cells.values()))
        else:
            return None
    if len(set(map(len, columns))) != 1 or len(columns) < 2:
        return None
    return [msgspec.json.encode(dict(zip(members, row, strict=True))) for row in zip(*columns, strict=True)]


def _with_block(items: list[bytes], first: Members, owner: Members) -> list[bytes]:
    """Records take the time and the block of the block or transaction that holds them, if they lack it."""
    own = {plain_name(name): value for name, value in owner.items()}
    if not own.keys() & {*_BLOCK_NUMBERS, "hash", "signature"}:
        return items
    theirs = set(map(plain_name, first))
    lacking = {}
    if not any(time_rank(name) is not None for name in first):
        lacking["blockTimestamp"] = USUAL_FIELDS["time"].split()
    if theirs.isdisjoint(USUAL_FIELDS["block"].split()):
        lacking["blockNumber"] = list(_BLOCK_NUMBERS)
    given = {key: own[name] for key, names in lacking.items() for name in reversed(names) if name in own}
    if not given:
        return items
    start = msgspec.json.encode(given)[:-1] + b","
    return [start + item[1:] if item.startswith(b"{") and b'"' in item else item for item in items]
