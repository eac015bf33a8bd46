"""Avro messages as JSON, so that they are read as any other record is."""

import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import msgspec

from ...base.errors import InputError
from .registry import UnusableSchema

try:
    import fastavro
    from fastavro import _read_py
except ImportError:
    raise InputError("The topic holds Avro, which needs an extra: pip install 'streampa[avro]'") from None


class AvroReader:
    """Reads the messages of one schema."""

    def __init__(self, number: int, schemas: Sequence[str]) -> None:
        """The last is the messages' own. Each may use the types of those before it."""
        self._number = number
        named: dict[str, Any] = {}
        try:
            for text in schemas:
                self._schema = fastavro.parse_schema(json.loads(text), named)
            shape = _Shape(self._schema, named)
        except Exception as error:  # fastavro's have no common base.
            raise UnusableSchema(f"cannot be used ({type(error).__name__}: {str(error)[:100]})") from None
        self._has_bytes = shape.has_bytes
        # The compiled reader has no limit on depth, and a deep message would crash the process.
        self._read = _read_py.schemaless_reader if shape.is_recursive else fastavro.schemaless_reader

    def as_json(self, body: bytes) -> bytes:
        stream = BytesIO(body)
        try:
            record = self._read(stream, self._schema, None)
            text = msgspec.json.encode(_with_hex(record) if self._has_bytes else record)
            if stream.tell() < len(body):
                raise ValueError("bytes are left over")
        except Exception:
            raise ValueError(
                f"it does not fit its Avro schema, {self._number}. Give the registry that the producer uses"
            ) from None
        return text


class _Shape:
    """What a parsed schema's messages may hold."""

    def __init__(self, schema: Any, named: dict[str, Any]) -> None:
        self.has_bytes = self.is_recursive = False
        self._named = named
        # By name, whether a record takes any room; None while its fields are looked at
        self._records: dict[str, bool | None] = {}
        self._takes_room(schema)

    def _takes_room(self, schema: Any) -> bool:
        if isinstance(schema, list):
            return bool(list(map(self._takes_room, schema)))
        if isinstance(schema, str):
            schema = self._named.get(schema, {"type": schema})
        kind = schema["type"]
        self.has_bytes |= kind in ("bytes", "fixed")
        if kind in ("record", "error"):
            name = schema["name"]
            if name not in self._records:
                self._records[name] = None
                self._records[name] = sum(self._takes_room(each["type"]) for each in schema["fields"]) > 0
            self.is_recursive |= self._records[name] is None
            return self._records[name] is not False
        if kind == "map":
            self._takes_room(schema["values"])
        if kind == "array" and not self._takes_room(schema["items"]):
            raise ValueError("an array's items take no room, so a few bytes could fill the memory")
        return bool(kind != "null" and schema.get("size") != 0)


def _with_hex(value: object) -> object:
    """Raw bytes are addresses and hashes, which every other export writes in hex."""
    if isinstance(value, dict):
        return {key: _with_hex(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_hex, value))
    return f"0x{value.hex()}" if isinstance(value, bytes) else value
