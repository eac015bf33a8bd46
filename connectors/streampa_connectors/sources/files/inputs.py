"""One finite input of flat records, and the kinds of file that hold them as text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import polars as pl
from msgspec import structs

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...base.source import EDGE_SCHEMA, no_edges
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.headers import Header
from ...formats.decoding.json_fields import JsonFields, JsonReading
from ...formats.decoding.lines import LineFormat, LineReader, Piece, json_columns, json_example
from ...formats.decoding.profiles import SAMPLE_ROWS
from ...formats.decoding.records import JsonDecoder, rejected
from ...formats.decoding.replies import SeveralListsError, records_in
from ...reading.files import DataFile
from ...reading.marks import HEAD_BYTES, Bookmark, last_bytes
from ...reading.streams import open_raw
from ...reading.text import CHUNK_BYTES, SAMPLE_BYTES, Chunk, LegacyText, TextForm
from ...reading.time_text import YEAR_1990

_PROBES = 16
_PROBE_BYTES = 2**15
_RECORDS_IN_A_PIECE = 20_000
_FIRST_EDGES = 50
# A longer reply is read as it streams, if its records lie directly under a usual key
_WHOLE_REPLY = 2**25


class Input(ABC):
    """Flat records that can be read more than once."""

    name: str
    size: int
    options: ReadOptions
    # What holds the records, in words
    container: str
    # Of the first record, where records differ; None if none was recognised
    header: Header | None = None
    block_times: BlockTimes | None = None
    share_read = 0.0

    def describe(self) -> str:
        dates = self.options.time_format and f"dates {self.options.time_format}"
        return "; ".join(
            filter(None, (self.container, self.header.describe() if self.header else None, dates))
        )

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The records."""

    @abstractmethod
    def fields(self) -> Iterator[pl.DataFrame]:
        """The columns that play a role, as they were written."""

    def times(self) -> Iterator[pl.Series]:
        """The edges' times in order, perhaps among nulls and the times of records that give no edge."""
        return (piece.decoded.edges["time"] for piece in self.pieces())

    def probes(self) -> Iterator[Piece]:
        """A few records from here and there, in order."""
        return islice(self.pieces(), 1)

    def go_by_blocks(self) -> None:
        """Do without times: the blocks give the order."""
        assert self.header is not None
        self.header = structs.replace(self.header, timeless=True)


class FileInput(Input):
    """An input that a state can know again by its first bytes."""

    # Whether every record has the header's fields
    is_table = True
    # False for a file with only a header, which looks like the start of any other
    has_records = True
    # The roles of JSON records, where their values chose them
    _example: Header | None = None

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions) -> None:
        self.file, self.name, self.size = file, file.name, file.size
        self.options, self.head = options, head[:HEAD_BYTES]
        # Moves to the end of a file of lines once all of it was read
        self.mark = Bookmark.at(str(file.path.absolute()), head)

    @cached_property
    def first_edges(self) -> pl.DataFrame:
        pieces = (piece.decoded.edges.select(EDGE_SCHEMA.names()) for piece in islice(self.pieces(), 1))
        return pl.concat([no_edges(), *pieces]).head(_FIRST_EDGES).rechunk()

    @property
    def _json_reading(self) -> JsonReading:
        timeless = bool(self.header and self.header.timeless)
        return JsonReading(True, timeless or self.block_times is not None, timeless, self._example)

    def _learn_json_header(self, records: list[bytes]) -> None:
        self.is_table, self._example = False, json_example(records, self.name, self.options)
        reading = JsonReading(is_finite=True, has_blocks=True, example=self._example)
        found = JsonFields(self.options, None, reading).sort(records).flat
        self.header = next((decoder.header for decoder in found), None)


class LinesInput(FileInput):
    """Delimited text or JSON lines."""

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions, line_format: LineFormat) -> None:
        super().__init__(file, head, options)
        self.line_format = line_format
        table, form = line_format.table, line_format.form
        self.container = (table.describe() if table else "JSON lines") + form.describe()
        if table:
            self.header = table.header
            self.has_records = any(map(bytes.strip, form.to_utf8(head).split(b"\n")[table.top_lines :]))
        else:
            self._learn_json_header(form.to_utf8(head).split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS])

    @property
    def can_seek(self) -> bool:
        """Whether reading can begin at any line."""
        return self.line_format.form == TextForm() and self.file.starts_with(self.head)

    def pieces(self) -> Iterator[Piece]:
        reader, before, offset, tail = self._reader(), None, self.file.span.start, b""
        for chunk in self.file.chunks(self.line_format.form):
            offset, tail = offset + chunk.size, last_bytes(tail, chunk.tail or chunk.raw)
            self.share_read = self.file.bytes_read / self.size
            for piece in reader.read(chunk):
                yield piece if chunk.is_ended or before is None else _without_cut_time(piece, before)
                before = piece
        yield from reader.finish()
        self.mark = Bookmark.at(self.mark.path, self.head, offset, reader.line, tail)

    def fields(self) -> Iterator[pl.DataFrame]:
        reader = LineReader(self.line_format, self.options, None, reading=self._json_reading)
        for chunk in self.file.chunks(self.line_format.form):
            yield from reader.fields(chunk)

    def times(self) -> Iterator[pl.Series]:
        reader = self._reader()
        for chunk in self.file.chunks(self.line_format.form):
            self.share_read = self.file.bytes_read / self.size
            yield from reader.times(chunk)
        yield from (piece.decoded.edges["time"] for piece in reader.finish())

    def probes(self) -> Iterator[Piece]:
        if self.size < max(CHUNK_BYTES, _PROBE_BYTES) or not self.can_seek:
            yield from super().probes()
            return
        reader = self._reader()
        with open_raw(self.file.path) as raw:
            for number in range(_PROBES + 1):
                raw.seek((self.size - _PROBE_BYTES) * number // _PROBES)
                data = raw.read(_PROBE_BYTES)
                lines = data[data.find(b"\n") + 1 if number else 0 : data.rfind(b"\n") + 1]
                yield from reader.read(Chunk(lines, len(lines)))

    def go_by_blocks(self) -> None:
        super().go_by_blocks()
        if table := self.line_format.table:
            self.line_format = replace(self.line_format, table=structs.replace(table, header=self.header))

    def _reader(self) -> LineReader:
        return LineReader(
            self.line_format,
            self.options,
            self.name,
            line=self.file.line,
            block_times=self.block_times,
            multiline=True,
            reading=self._json_reading,
        )


def _without_cut_time(last: Piece, before: Piece) -> Piece:
    """A file that ends inside a Unix time would seem to have an edge from the 1970s."""
    earlier = before.decoded.records["time"].to_physical().drop_nulls()
    if earlier.is_empty() or (earlier < YEAR_1990).any():
        return last
    is_cut = (last.decoded.records["time"].to_physical() < YEAR_1990).fill_null(False)
    cause = "the file seems to end in the middle of this time. Fetch it again, or end the line"
    return replace(last, decoded=rejected(last.decoded, is_cut, "half_line", cause))


class DocumentInput(FileInput):
    """JSON that is not one record a line: an array, objects spread over lines, or replies."""

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions, form: TextForm) -> None:
        super().__init__(file, head, options)
        self._form, self._legacy = form, LegacyText(self.name)
        self.container = f"JSON{form.describe()}"
        self._learn_json_header(next(self._groups(SAMPLE_ROWS)).records)

    def pieces(self) -> Iterator[Piece]:
        decoder, first = JsonDecoder(self.options, None, self.block_times, self._json_reading), 1
        for lines, records, pages in self._groups(_RECORDS_IN_A_PIECE):

            def place(row: int, lines: list[int] = lines, first: int = first) -> str:
                return f"{self.name}, line {lines[row]}, record {first + row}"

            self.share_read = self.file.bytes_read / self.size
            yield Piece(decoder.decode(records), records.__getitem__, place, pages=pages)
            first += len(records)

    def fields(self) -> Iterator[pl.DataFrame]:
        for group in self._groups(_RECORDS_IN_A_PIECE):
            yield from json_columns(group.records, self.options, self._json_reading)

    def _groups(self, most: int) -> Iterator["_Group"]:
        group, size = _Group([], [], []), 0
        for line, record, is_new_page in self._records():
            group.pages.extend([len(group.records)] * is_new_page)
            group.lines.append(line)
            group.records.append(record)
            size += len(record)
            if len(group.records) == most or size > CHUNK_BYTES:
                yield group
                group, size = _Group([], [], []), 0
        yield group

    def _records(self) -> Iterator[tuple[int, bytes, bool]]:
        """Each with its line, and whether it is the first of a reply."""
        fields = JsonFields(self.options, None)
        for record in self.file.json_records(self._form, flat=True, whole_up_to=_WHOLE_REPLY):
            place = f"{self.name}, line {record.line}"
            if record.problem:
                raise InputError(f"{place}: {record.problem}. Mend it, or fetch it again.")
            text, values = self._legacy.mend(record.raw()), record.value
            is_nested = isinstance(values, dict) and not {list, dict}.isdisjoint(map(type, values.values()))
            try:
                inner = records_in(text, fields.is_record) if is_nested else None
            except SeveralListsError as error:
                raise InputError(f"{place}: {error}. Keep only the list of the edges.") from None
            if inner is None:
                yield record.line, text, False
            yield from ((record.line, each, not at) for at, each in enumerate(inner or ()))


class _Group(NamedTuple):
    lines: list[int]
    records: list[bytes]
    pages: list[int]


def is_reply(text: str, options: ReadOptions) -> bool:
    """Whether what looks like JSON lines begins with a reply, or with a line that is too long to tell."""
    line, ending, _ = text.lstrip().partition("\n")
    if not ending and len(line.encode()) > SAMPLE_BYTES - 100:
        return True
    try:
        return records_in(line.encode(), JsonFields(options, None).is_record) is not None
    except SeveralListsError:
        return True
