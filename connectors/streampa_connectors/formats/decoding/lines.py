"""Text with a record on each line, delimited or JSON, read a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

from ...base import limits
from ...base.decoded import Decoded
from ...base.errors import InputError
from ...base.options import ReadOptions
from ...base.source import Batch, Position
from ...reading.text import Chunk, LegacyText, TextForm
from .block_times import BlockTimes
from .delimited import DelimitedDecoder
from .headers import Header
from .json_fields import BLANK, JsonFields, JsonReading
from .profiles import SAMPLE_ROWS
from .records import JsonDecoder, batch_from, refusals
from .tables import Table

# For less text than this, loading the scanner takes longer than it saves.
LEAST_SCANNED = 2**19
_GLANCE_STRIDE = 101


@dataclass(frozen=True)
class Piece:
    """Some records of a file, with what it takes to report the bad ones."""

    decoded: Decoded
    record: Callable[[int], bytes]
    place: Callable[[int], str]
    # The rows at which another reply begins, which may overlap the one before
    pages: Sequence[int] = ()

    def batch(self, on_bad_record: str, position: Callable[[], Position] = dict) -> Batch:
        batch = batch_from(self.decoded, self.record, self.place, position, on_bad_record)
        return replace(batch, skipped={reason: n for reason, n in batch.skipped.items() if reason != BLANK})


@dataclass(frozen=True)
class LineFormat:
    """A watched file's format is stored with the state, so later releases must keep reading these fields."""

    form: TextForm
    # None for JSON lines
    table: Table | None = None
    time_format: str | None = None
    # Of JSON lines whose roles were chosen by their values
    example: Header | None = None

    def describe(self) -> str:
        if self.table is None:
            return f"JSON lines{self.form.describe()}"
        return f"{self.table.describe()}{self.form.describe()}; {self.table.header.describe()}"


class LineReader:
    """Decodes the chunks of one file, in order, and counts its lines."""

    def __init__(
        self,
        line_format: LineFormat,
        options: ReadOptions,
        name: str | None,
        *,
        line: int = 0,
        id_field: str | None = None,
        block_times: BlockTimes | None = None,
        multiline: bool = False,
        reading: JsonReading | None = None,
    ) -> None:
        self.line = line
        self._options = replace(options, time_format=options.time_format or line_format.time_format)
        self._form, self._name, self._multiline = line_format.form, name, multiline
        self._top_lines = line_format.table.top_lines if line_format.table else 0
        self._unfinished = b""
        self._reading = reading or JsonReading(example=line_format.example)
        self._json = JsonDecoder(self._options, id_field, block_times, self._reading)
        self._legacy = LegacyText(name)
        table = line_format.table
        self._delimited = DelimitedDecoder(table, self._options, name, block_times) if table else None

    def read(self, chunk: Chunk) -> Iterator[Piece]:
        if chunk.is_too_large:
            yield from self.finish()
            yield self.refuse(chunk.raw, "over_limit", limits.TOO_LARGE)
        else:
            yield self._scan(chunk) or self._decode(self._unfinished + self._text(chunk), self._multiline)

    def finish(self) -> Iterator[Piece]:
        if self._unfinished:
            yield self._decode(self._unfinished, more_follows=False)

    def refuse(self, line: bytes, reason: str, cause: str | None) -> Piece:
        return self._piece(refusals([(reason, cause)]), lambda row: line)

    def fields(self, chunk: Chunk) -> Iterator[pl.DataFrame]:
        """The columns that play a role, as they were written. Use this or `read`, never both."""
        text = self._text(chunk)
        if self._delimited is None:
            yield from json_columns(text.split(b"\n"), self._options, self._reading)
        elif text := self._delimited.regular(text).text:
            yield self._delimited.fields(text)

    def times(self, chunk: Chunk) -> Iterator[pl.Series]:
        """As `Input.times`. Use this or `read`, never both."""
        text = self._scannable(chunk) if self._delimited else None
        if self._delimited and text and (times := self._delimited.scan_times(text)) is not None:
            yield times
        else:
            yield from (piece.decoded.edges["time"] for piece in self.read(chunk))

    def _text(self, chunk: Chunk) -> bytes:
        text = self._form.to_utf8(chunk.raw)
        text += b"" if text.endswith(b"\n") else b"\n"
        if self.line < self._top_lines:
            *top, text = text.split(b"\n", self._top_lines - self.line)
            self.line += len(top)
        return text

    def _scannable(self, chunk: Chunk) -> bytes | None:
        is_under_way = self.line >= self._top_lines and not self._unfinished
        if not is_under_way or chunk.is_too_large or chunk.size < LEAST_SCANNED:
            return None
        return chunk.raw if self._form == TextForm() else self._form.to_utf8(chunk.raw)

    def _scan(self, chunk: Chunk) -> Piece | None:
        decoded = self._delimited.scan(text) if self._delimited and (text := self._scannable(chunk)) else None
        split = cache(lambda: self._form.to_utf8(chunk.raw).split(b"\n"))
        return self._piece(decoded, lambda row: split()[row]) if decoded else None

    def _decode(self, text: bytes, more_follows: bool) -> Piece:
        if _is_sparse(text) and (self._delimited is None or b'"' not in text):
            return self._decode_sparse(text)
        return self._decode_lines(text, more_follows)

    def _decode_sparse(self, text: bytes) -> Piece:
        """Where most lines are blank, only the others are decoded."""
        first, lines = self.line + 1, text.split(b"\n")[:-1]
        numbers = [number for number, line in enumerate(lines) if line and not line.isspace()]
        piece = self._decode_lines(b"".join(lines[number] + b"\n" for number in numbers), more_follows=False)
        self.line = first - 1 + len(lines)
        return replace(piece, place=lambda row: f"{self._name}, line {first + numbers[row]}")

    def _decode_lines(self, text: bytes, more_follows: bool) -> Piece:
        if self._delimited is None:
            lines = self._legacy.mend(text).split(b"\n")[:-1]
            return self._piece(self._json.decode(lines), lines.__getitem__)
        regular = self._delimited.regular(text, multiline=self._multiline, more_follows=more_follows)
        self._unfinished = regular.held_back(text)
        split = cache(lambda: text.split(b"\n"))  # Only if a line is asked for
        return self._piece(self._delimited.decode(regular), lambda row: split()[row])

    def _piece(self, decoded: Decoded, record: Callable[[int], bytes]) -> Piece:
        first = self.line + 1
        self.line += decoded.records.height
        return Piece(decoded, record, lambda row: f"{self._name}, line {first + row}")


def _is_sparse(text: bytes) -> bool:
    glance = text[::_GLANCE_STRIDE]
    return glance.count(b"\n") > len(glance) // 4


def json_columns(
    records: Sequence[bytes], options: ReadOptions, reading: JsonReading
) -> Iterator[pl.DataFrame]:
    """The fields of JSON records that play a role, as they were written."""
    for decoder, (_, rows) in JsonFields(options, None, reading).sort(records).flat.items():
        yield decoder.columns(rows)[0]


def json_example(records: Sequence[bytes], name: str, options: ReadOptions) -> Header | None:
    """What the values of an input's first records show about their roles that the names do not."""
    try:
        return JsonFields(options, None).example(records[:SAMPLE_ROWS])
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
