"""The flat record inside a JSON object that is nested, or wrapped in an envelope. Values stay as written."""

import re
from collections.abc import Collection

import msgspec
from msgspec import Raw

from ..layout import NOT_A_NEW_ROW, Refusal

Members = dict[str, Raw]

read_members = msgspec.json.Decoder(Members).decode
# msgspec's errors are ValueErrors only from 0.21 on
FAULTS = (ValueError, msgspec.DecodeError, RecursionError)
# How a path in --columns may begin, though the envelope is taken off
ENVELOPE_PATH = re.compile(r"^(payload\.)?(after\.)?")

# Python writes these where JSON has no such number, most often in an amount that plays no role
_NOT_A_NUMBER = re.compile(rb'(?P<string>"(?:[^"\\]++|\\.)*+"?)|NaN|-?Infinity')
# The key by which MongoDB, Avro or DynamoDB gives the type of a lone value
_TYPE_KEY = re.compile(r"\$\w+|string|long|int|double|float|boolean|bytes|S|N|BOOL")
_SECONDS = ({"seconds", "nanos"}, {"seconds", "nanoseconds"}, {"_seconds", "_nanoseconds"})
# Where dumps of topics and queues keep a message, perhaps as a string
_BODIES = ("payload", "value", "message", "body", "Body", "data")
_MOST_DEPTH = 6


def strict_json(record: bytes) -> bytes:
    """With null for NaN and Infinity."""
    if b"NaN" in record or b"Infinity" in record:
        return _NOT_A_NUMBER.sub(lambda found: found["string"] or b"null", record)
    return record


def begins(value: Raw, mark: bytes) -> bool:
    return memoryview(value)[:1] == mark


def text_of(value: Raw) -> str:
    """A value as a cell of CSV would hold it."""
    if begins(value, b'"'):
        return msgspec.json.decode(value, type=str).strip()
    return "" if bytes(value) == b"null" else bytes(value).decode(errors="replace")


def opened(members: Members, wanted: Collection[str]) -> bytes | None:
    """The row in an envelope, with the envelope's own fields that are `wanted`; None if this is none.

    A change that adds no row is a Refusal.
    """
    if "op" in members and ("after" in members or "before" in members):  # Debezium
        is_new = text_of(members["op"]).lower() in ("c", "r", "i", "insert")
        row = _object_in(members.get("after")) if is_new else None
    elif members.keys() >= {"database", "table", "type", "data"}:  # Maxwell
        row = _object_in(members["data"]) if text_of(members["type"]).endswith("insert") else None
    elif members.keys() >= {"schema", "payload"}:  # Kafka Connect
        row = _object_in(members["payload"])
    else:
        bodies = [members[key] for key in _BODIES if key in members and begins(members[key], b'"')]
        bodies += [members[key] for key in ("payload", "value") if key in members and "topic" in members]
        if "payload" in members and len(members) == 1:
            bodies.append(members["payload"])
        if "jsonrpc" in members or "subscription" in members:
            bodies += [members[key] for key in ("result", "params") if key in members]
        if (row := next(filter(None, map(_object_in, bodies)), None)) is None:
            return None
    if row is None:
        raise Refusal(NOT_A_NEW_ROW)
    paths = {ENVELOPE_PATH.sub("", path) for path in wanted}
    if not any(path.partition(".")[0] in members for path in paths):
        return row
    outer = {path: value for path, value in flattened(members).items() if path in paths}
    return msgspec.json.encode(outer | read_members(row))


def flattened(members: Members, depth: int = 0) -> Members:
    """With the fields of nested objects under paths such as `from.hash`."""
    flat = {}
    for name, value in members.items():
        inner = _without_type(value) if depth < _MOST_DEPTH else value
        if isinstance(inner, Raw):
            flat[name] = inner
        elif name in ("err", "error") and inner:
            flat[name] = Raw(b"true")
        else:
            flat |= {f"{name}.{path}": each for path, each in flattened(inner, depth + 1).items()}
    return flat


def _without_type(value: Raw) -> Raw | Members:
    while begins(value, b"{"):
        inner = read_members(value)
        if inner.keys() in _SECONDS:
            whole, part = (text_of(inner[key]) for key in sorted(inner, reverse=True))
            return Raw(msgspec.json.encode(f"{whole}.{part:0>9}"))
        if len(inner) != 1 or not _TYPE_KEY.fullmatch(next(iter(inner))):
            return inner
        (value,) = inner.values()
    return value


def _object_in(value: Raw | None) -> bytes | None:
    if value is None or begins(value, b"{"):
        return value and bytes(value)
    text = text_of(value) if begins(value, b'"') else ""
    return strict_json(text.encode()) if text.startswith('{"') and text.endswith("}") else None
