"""JSON records, sorted by their field names into columns. Fields that play no role are never converted."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from operator import attrgetter
from typing import Any

import msgspec
import polars as pl

from ...base import limits
from ...base.options import ReadOptions
from ...reading.ids import Traits
from ..layout import Chain
from ..registry import CHAINS, LAYOUTS, holds_no_transfers
from .headers import Header, find_header, plain_name

BLANK = "blank"

_Scalar = str | int | float | None
_read_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
# msgspec's errors are ValueErrors only from 0.21 on
_FAULTS = (ValueError, msgspec.DecodeError, RecursionError)
_MOST_FIELDS = 200
# Python writes these where JSON has no such number, most often in an amount that plays no role
_NOT_A_NUMBER = re.compile(rb'(?P<string>"(?:[^"\\]++|\\.)*+"?)|NaN|-?Infinity')


class Refusal(Exception):
    """A record gives no edge: the reason, and the cause if it is bad."""

    def __init__(self, reason: str, cause: str | None = None) -> None:
        self.verdict = reason, cause


class FieldDecoder:
    """How to read the records that have one set of field names."""

    def __init__(self, header: Header) -> None:
        self.header = header
        used = {f"f{index}": _Scalar for index in header.roles.values()}
        self.read_used = self._decoder(used, only=False)
        # It accepts only flat records with these very fields, which would all be given this decoder
        every = {f"f{index}": _Scalar | bool for index in range(len(header.names))}
        self.read_same = self._decoder({**every, **used}, only=True)

    def _decoder(self, fields: dict[str, Any], only: bool) -> Any:
        names = {key: self.header.names[int(key[1:])] for key in fields}
        struct = msgspec.defstruct(
            "Record", fields.items(), rename=names, forbid_unknown_fields=only, gc=False
        )
        return msgspec.json.Decoder(struct).decode

    def columns(self, rows: Sequence[Any]) -> tuple[pl.DataFrame, Traits]:
        values = {role: list(map(attrgetter(f"f{index}"), rows)) for role, index in self.header.roles.items()}
        columns = {role: _column(column, role == "time") for role, column in values.items()}
        try:
            traits = Traits.of("|".join(values["sender"] + values["receiver"]).encode(), b"")
        except (TypeError, KeyError):
            # Not all ids are text, or a contract creation has no receiver field
            traits = Traits()
        return pl.DataFrame(columns), traits


@dataclass
class Grouped:
    """The records of one batch, by their index in it."""

    flat: dict[FieldDecoder, tuple[Sequence[int], list[Any]]] = field(default_factory=dict)
    chains: dict[str, dict[int, dict[str, Any]]] = field(default_factory=dict)
    refused: dict[int, tuple[str, str | None]] = field(default_factory=dict)


class JsonFields:
    """Groups records by their field names, and keeps a decoder for each group."""

    def __init__(self, options: ReadOptions, id_field: str | None, timeless: bool = False) -> None:
        """With `timeless`, a block number may stand in for the time."""
        self._options, self._id_field, self._timeless = options, id_field, timeless
        self._decoder_for = lru_cache(maxsize=256)(self._make_decoder)
        self._last: FieldDecoder | None = None

    def sort(self, records: Sequence[bytes]) -> Grouped:
        within_limit = max(map(len, records), default=0) <= limits.MAX_RECORD_BYTES
        if self._last is not None and within_limit:
            try:
                return Grouped({self._last: (range(len(records)), list(map(self._last.read_same, records)))})
            except _FAULTS:
                pass
        result = Grouped()
        groups: dict[FieldDecoder, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
        for index, record in enumerate(records):
            try:
                decoder, row = self._read(record, within_limit)
            except Refusal as refusal:
                result.refused[index] = refusal.verdict
                continue
            if isinstance(decoder, Chain):
                result.chains.setdefault(decoder.name, {})[index] = row
            else:
                groups[decoder][0].append(index)
                groups[decoder][1].append(row)
        result.flat.update(groups)
        return result

    def _read(self, record: bytes, within_limit: bool) -> tuple[FieldDecoder | Chain, Any]:
        if self._last is not None and within_limit:
            try:
                return self._last, self._last.read_same(record)
            except _FAULTS:
                pass
        if refusal := limits.json_refusal(record):
            raise Refusal("over_limit", refusal)
        record = record.removeprefix(b"\xef\xbb\xbf")
        if not record or record.isspace():
            raise Refusal(BLANK)
        if b"NaN" in record or b"Infinity" in record:
            record = _NOT_A_NUMBER.sub(lambda found: found["string"] or b"null", record)
        try:
            keys = _read_keys(record)
            decoder = self._decoder_for(tuple(keys)[:_MOST_FIELDS])
            if isinstance(decoder, Refusal):
                return _chain_record(record, decoder)
            row = decoder.read_used(record)
        except _FAULTS as error:
            raise Refusal(
                "bad_json", f"it is not a JSON object of the right form ({str(error)[:100]})"
            ) from None
        self._last = decoder
        return decoder, row

    def _make_decoder(self, names: tuple[str, ...]) -> FieldDecoder | Refusal:
        # msgspec cannot name a field with such characters, so it plays no role
        names = tuple(name for name in names if name.isprintable() and not set(name) & set('"\\'))
        try:
            header = find_header(names, self._options, self._id_field)
        except ValueError as error:
            return Refusal("unknown_shape", str(error))
        missing = set(header.missing)
        if "sender" in missing and holds_no_transfers(set(map(plain_name, names)), is_message=True):
            return Refusal("not_a_transfer")
        if LAYOUTS[header.layout].omits_receiver and "receiver" not in self._options.columns:
            missing.discard("receiver")
        if missing == {"time"} and "block" in header.roles:
            cause = "it has a block number but no time. Replay it with the blocks file of the same export"
            return FieldDecoder(header) if self._timeless else Refusal("no_time", cause)
        return Refusal("unknown_shape", header.ask_for_columns()) if missing else FieldDecoder(header)


def _chain_record(record: bytes, otherwise: Refusal) -> tuple[Chain, dict[str, Any]]:
    content: dict[str, Any] = msgspec.json.decode(record)
    for chain in CHAINS:
        if chain.recognises(content):
            return chain, content
    raise Refusal(*otherwise.verdict)


def _column(values: list[_Scalar], keep_integers: bool) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    if types <= {str}:
        return pl.Series(values, dtype=pl.String)
    if types == {int}:
        numbers = pl.Series(values, dtype=pl.Int64, strict=False)
        if not numbers.has_nulls():
            return numbers if keep_integers else numbers.cast(pl.String)
    return pl.Series([_text(value, keep_integers) for value in values], dtype=pl.String)


def _text(value: _Scalar, is_time: bool) -> str | None:
    if isinstance(value, float) and value.is_integer():
        # Past 2**53 a float has lost digits: an id then keeps its exponent, which marks it as ruined
        return str(int(value)) if is_time or abs(value) < 2**53 else f"{value:e}"
    return None if value is None else str(value)
