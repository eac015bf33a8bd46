"""One finite input of flat records, and the kinds of file that hold them as text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.headers import Header
from ...formats.decoding.json_fields import JsonFields
from ...formats.decoding.lines import LineFormat, LineReader, Piece, json_columns
from ...formats.decoding.records import JsonDecoder, rejected
from ...reading.files import DataFile
from ...reading.marks import HEAD_BYTES, Bookmark, last_bytes
from ...reading.streams import open_raw
from ...reading.text import CHUNK_BYTES, Chunk, LegacyText, TextForm
from ...reading.time_text import YEAR_1990

_PROBES = 16
_PROBE_BYTES = 2**15
_RECORDS_IN_A_PIECE = 20_000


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
    def pieces(self, as_spans: bool = False) -> Iterator[Piece]:
        """The records. With `as_spans`, plain text may give its edges as spans."""

    @abstractmethod
    def fields(self) -> Iterator[pl.DataFrame]:
        """The columns that play a role, as they were written."""

    def probes(self) -> Iterator[Piece]:
        """A few records from here and there, in order."""
        return islice(self.pieces(), 1)


class FileInput(Input):
    """An input that a state can know again by its first bytes."""

    # Whether every record has the header's fields
    is_table = True
    # False for a file with only a header, which looks like the start of any other
    has_records = True

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions) -> None:
        self.file, self.name, self.size = file, file.name, file.size
        self.options, self.head = options, head[:HEAD_BYTES]
        # Moves to the end of a file of lines once all of it was read
        self.mark = Bookmark.at(str(file.path.absolute()), head)

    def _learn_json_header(self, records: list[bytes]) -> None:
        self.is_table = False
        found = JsonFields(self.options, None, timeless=True).sort(records).flat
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
            self._learn_json_header(form.to_utf8(head).split(b"\n", 100)[:100])

    @property
    def can_seek(self) -> bool:
        """Whether reading can begin at any line."""
        return self.line_format.form == TextForm() and self.file.starts_with(self.head)

    def pieces(self, as_spans: bool = False) -> Iterator[Piece]:
        reader, before, offset, tail = self._reader(), None, self.file.span.start, b""
        for chunk in self.file.chunks(self.line_format.form):
            offset, tail = offset + chunk.size, last_bytes(tail, chunk.tail or chunk.raw)
            self.share_read = self.file.bytes_read / self.size
            for piece in reader.read(chunk, as_spans and chunk.is_ended):
                yield piece if chunk.is_ended or before is None else _without_cut_time(piece, before)
                before = piece
        yield from reader.finish()
        self.mark = Bookmark.at(self.mark.path, self.head, offset, reader.line, tail)

    def fields(self) -> Iterator[pl.DataFrame]:
        reader = LineReader(self.line_format, self.options, None)
        for chunk in self.file.chunks(self.line_format.form):
            yield from reader.fields(chunk)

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

    def _reader(self) -> LineReader:
        line = self.file.line
        return LineReader(
            self.line_format, self.options, self.name, line=line, block_times=self.block_times, multiline=True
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
    """JSON that is not one record a line: an array, or objects spread over lines."""

    def __init__(self, file: DataFile, head: bytes, options: ReadOptions, form: TextForm) -> None:
        super().__init__(file, head, options)
        self._form, self._legacy = form, LegacyText(self.name)
        self.container = f"JSON{form.describe()}"
        self._learn_json_header(next(self._groups(100))[1])

    def pieces(self, as_spans: bool = False) -> Iterator[Piece]:
        decoder, first = JsonDecoder(self.options, None, self.block_times), 1
        for lines, records in self._groups(_RECORDS_IN_A_PIECE):

            def place(row: int, lines: list[int] = lines, first: int = first) -> str:
                return f"{self.name}, line {lines[row]}, record {first + row}"

            self.share_read = self.file.bytes_read / self.size
            yield Piece(decoder.decode(records), records.__getitem__, place)
            first += len(records)

    def fields(self) -> Iterator[pl.DataFrame]:
        for _, records in self._groups(_RECORDS_IN_A_PIECE):
            yield from json_columns(records, self.options)

    def _groups(self, most: int) -> Iterator[tuple[list[int], list[bytes]]]:
        lines, records, size = [], [], 0
        for record in self.file.json_records(self._form, flat=True):
            if record.problem:
                raise InputError(
                    f"{self.name}, line {record.line}: {record.problem}. Mend it, or fetch it again."
                )
            lines.append(record.line)
            records.append(self._legacy.mend(record.raw()))
            size += len(record.text)
            if len(records) == most or size > CHUNK_BYTES:
                yield lines, records
                lines, records, size = [], [], 0
        yield lines, records
