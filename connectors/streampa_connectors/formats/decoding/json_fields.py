"""JSON records, sorted by their field names into columns. Fields that play no role are never converted."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from operator import attrgetter
from typing import Any

import msgspec
import polars as pl
from msgspec.structs import replace

from ...base import limits
from ...base.options import EDGE_ROLES, GROUP, GroupedOptions, ReadOptions
from ...reading.ids import Traits
from ..layout import Chain, Refusal
from ..registry import CHAINS, FLATTENERS, LAYOUTS, holds_no_transfers
from .choosing import choose_header
from .headers import ENDS, Header
from .names import plain_name
from .nesting import FAULTS, Members, flattened, opened, read_members, strict_json, text_of
from .profiles import Sample
from .roles import completed, find_header

BLANK = "blank"

_Scalar = str | int | float | None
_Mark = _Scalar | bool | list[msgspec.Raw]
_MOST_FIELDS = 200


class FieldDecoder:
    """How to read the records that have one set of field names."""

    def __init__(self, header: Header, is_settled: bool) -> None:
        """Unless it `is_settled`, the fields of nested objects may suit better."""
        self.header, self.is_settled = header, is_settled
        roles = header.roles
        scalars = {roles.get(role) for role in (*EDGE_ROLES, "id")}
        used = {f"f{at}": _Scalar if at in scalars else _Mark for at in roles.values()}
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
        columns = {role: _column(column, role) for role, column in values.items()}
        try:
            traits = Traits.of("|".join(values["sender"] + values["receiver"]).encode(), b"")
        except (TypeError, KeyError):
            # Not all ids are text, or a contract creation has no receiver field
            traits = Traits()
        return pl.DataFrame(columns), traits


@dataclass(frozen=True)
class JsonReading:
    """What is known of an input besides each record's own names."""

    is_finite: bool = False
    # Whether a block number may stand in for the time; and whether it then gives only the order
    has_blocks: bool = False
    timeless: bool = False
    # The roles that a sample of the values gave, where names alone would give others or none
    example: Header | None = None


MESSAGES = JsonReading()


@dataclass
class Grouped:
    """The records of one batch, by their index in it."""

    flat: dict[FieldDecoder, tuple[Sequence[int], list[Any]]] = field(default_factory=dict)
    chains: dict[str, dict[int, dict[str, Any]]] = field(default_factory=dict)
    refused: dict[int, tuple[str, str | None]] = field(default_factory=dict)


class JsonFields:
    """Groups records by their field names, and keeps a decoder for each group."""

    def __init__(self, options: ReadOptions, id_field: str | None, reading: JsonReading = MESSAGES) -> None:
        self._options, self._id_field, self._reading = options, id_field, reading
        self._header_for = lru_cache(maxsize=256)(self._find_header)
        self._decoder_for = lru_cache(maxsize=256)(self._make_decoder)
        self._last: FieldDecoder | None = None

    def sort(self, records: Sequence[bytes]) -> Grouped:
        within_limit = max(map(len, records), default=0) <= limits.MAX_RECORD_BYTES
        if self._last is not None and within_limit:
            try:
                return Grouped({self._last: (range(len(records)), list(map(self._last.read_same, records)))})
            except FAULTS:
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

    def is_record(self, members: Members, is_whole: bool) -> bool:
        """Whether an object has the ends of an edge and, if it `is_whole`, a time or a block too."""
        try:
            if is_whole and self._is_whole(members):
                return True
            members = self._flat(members)
            if is_whole:
                return self._is_whole(members)
            header = self._header_for(_names(members))
        except Refusal:
            return True
        # An error says that there are several pairs of ends
        return isinstance(header, Refusal) or all(role in header.roles for role in ENDS)

    def example(self, records: Sequence[bytes]) -> Header | None:
        """What the values of the first records show that their names do not. It may raise a ValueError."""
        flat = []
        for record in records:
            with suppress(Refusal, *FAULTS):
                members = self._flat(read_members(_checked(record)))
                flat.append({name: text_of(value) for name, value in members.items()})
        names = _names(flat[0] if flat else {})
        rows = [[each.get(name, "") for name in names] for each in flat if not each.keys().isdisjoint(names)]
        by_names = self._header_for(names)
        is_read = isinstance(by_names, Header) and set(by_names.missing) <= {"time"}
        try:
            chosen = choose_header(names, Sample.of(rows), self._options)
        except ValueError:
            if is_read:
                raise
            return None
        if isinstance(by_names, Refusal):
            return chosen
        if chosen.missing:
            return chosen if by_names.missing else None
        return None if chosen.roles == by_names.roles and not chosen.has_codes else chosen

    def _is_whole(self, members: Members) -> bool:
        header = self._header_for(_names(members))
        return isinstance(header, Header) and (not header.missing or header.needs_block_times)

    def _read(self, record: bytes, within_limit: bool) -> tuple[FieldDecoder | Chain, Any]:
        if self._last is not None and within_limit:
            try:
                return self._last, self._last.read_same(record)
            except FAULTS:
                pass
        record = _checked(record)
        try:
            members = read_members(record)
            decoder = self._decoder_for(_names(members))
            if isinstance(decoder, FieldDecoder) and decoder.is_settled:
                with suppress(msgspec.ValidationError):
                    return self._read_with(decoder, record)
            if not self._is_whole(members) and (row := opened(members, self._options.columns.values())):
                return self._read(row, within_limit)
            if isinstance(decoder, Refusal) and (found := _chain_record(record)):
                return found
            members = _flat_row(members)
            decoder = self._decoder_for(_names(members))
            if isinstance(decoder, Refusal):
                raise Refusal(*decoder.verdict)
            return self._read_with(decoder, msgspec.json.encode(members))
        except FAULTS as error:
            cause = f"it is not a JSON object of the right form ({str(error)[:100]})"
            raise Refusal("bad_json", cause) from None

    def _read_with(self, decoder: FieldDecoder, record: bytes) -> tuple[FieldDecoder, Any]:
        row, self._last = decoder.read_used(record), decoder
        return decoder, row

    def _flat(self, members: Members) -> Members:
        while not self._is_whole(members) and (row := opened(members, self._options.columns.values())):
            members = read_members(row)
        return _flat_row(members)

    def _find_header(self, names: tuple[str, ...]) -> Header | Refusal:
        example = self._reading.example
        if example and example.names == names and not self._id_field:
            return example
        if example and not example.missing:
            own = {role: example.name_of(role) for role in example.reasons if role in example.roles}
            if set(own.values()) <= set(names):
                roles = {role: names.index(name) for role, name in own.items()}
                header = completed(names, self._options, roles, example.reasons, self._id_field)
                return replace(header, has_codes=example.has_codes)
        try:
            return find_header(names, self._options, self._id_field)
        except ValueError as error:
            return Refusal("unknown_shape", str(error))

    def _make_decoder(self, names: tuple[str, ...]) -> FieldDecoder | Refusal:
        header, reading, options = self._header_for(names), self._reading, self._options
        if isinstance(header, Refusal):
            return header
        missing = set(header.missing)
        if "sender" in missing and holds_no_transfers(set(map(plain_name, names)), is_message=True):
            return Refusal("not_a_transfer")
        if LAYOUTS[header.layout].omits_receiver and "receiver" not in options.columns:
            missing.discard("receiver")
        if missing == {"time"} and "block" in header.roles and "time" not in options.columns:
            if not reading.has_blocks:
                cause = "it has a block number but no time. Replay it with the blocks file of the same export"
                return Refusal("no_time", cause)
            header = replace(header, timeless=reading.timeless)
        elif missing:
            return Refusal("unknown_shape", header.ask_for_columns())
        filtered = {"token"} if options.tokens else set()
        filtered |= {"amount"} if options.min_amount else set()
        filtered |= {GROUP} if isinstance(options, GroupedOptions) else set()
        is_settled = header.is_certain and filtered <= header.roles.keys() and not reading.example
        return FieldDecoder(header if reading.is_finite else header.for_stream(options), is_settled)


def _checked(record: bytes) -> bytes:
    if refusal := limits.json_refusal(record):
        raise Refusal("over_limit", refusal)
    record = record.removeprefix(b"\xef\xbb\xbf")
    if not record or record.isspace():
        raise Refusal(BLANK)
    return strict_json(record)


def _names(members: Mapping[str, object]) -> tuple[str, ...]:
    return _usable(tuple(members)[:_MOST_FIELDS])


@lru_cache(maxsize=256)
def _usable(names: tuple[str, ...]) -> tuple[str, ...]:
    # msgspec cannot name a field with such characters, so it plays no role
    return tuple(name for name in names if name.isprintable() and not set(name) & set('"\\'))


def _flat_row(members: Members) -> Members:
    row = next(filter(None, (flatten(members) for flatten in FLATTENERS)), None)
    return read_members(msgspec.json.encode(row)) if row else flattened(members)


def _chain_record(record: bytes) -> tuple[Chain, dict[str, Any]] | None:
    content: dict[str, Any] = msgspec.json.decode(record)
    return next(((chain, content) for chain in CHAINS if chain.recognises(content)), None)


def _column(values: list[Any], role: str) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    if types <= {str}:
        return pl.Series(values, dtype=pl.String)
    if types == {int}:
        numbers = pl.Series(values, dtype=pl.Int64, strict=False)
        if not numbers.has_nulls():
            return numbers if role == "time" else numbers.cast(pl.String)
    return pl.Series([_text(value, role not in ENDS) for value in values], dtype=pl.String)


def _text(value: _Mark, may_be_rough: bool) -> str | None:
    if isinstance(value, float) and value.is_integer():
        # Past 2**53 a float has lost digits: an id then keeps its exponent, which marks it as ruined
        return str(int(value)) if may_be_rough or abs(value) < 2**53 else f"{value:e}"
    if isinstance(value, bool | list):
        return msgspec.json.encode(value).decode()
    return None if value is None else str(value)
