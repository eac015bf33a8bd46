"""One finite file of flat records, in each kind of container that holds text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from ...base.options import ReadOptions
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.columns import Layout
from ...formats.decoding.json_fields import JsonFields
from ...formats.decoding.lines import LineFormat, LineReader, Piece, json_columns
from ...formats.decoding.records import JsonDecoder, rejected
from ...reading.marks import HEAD_BYTES, Mark, last_bytes
from ...reading.streams import decompressed, open_raw
from ...reading.text import CHUNK_BYTES, SAMPLE_BYTES, Chunk, LegacyText, LineCutter, TextForm
from ...reading.time_text import YEAR_1990
from .json_documents import split_document

_PROBES = 16
_PROBE_BYTES = 2**15
_RECORDS_IN_A_PIECE = 20_000


class Input(ABC):
    # What holds the records, in words
    container: str
    # Of the first record, where records differ; None if none was recognised
    layout: Layout | None = None
    # Whether every record has that layout
    is_table = True
    # False for a file with only a header, which looks like the start of any other
    has_records = True
    block_times: BlockTimes | None = None

    def __init__(self, path: Path, name: str, head: bytes, options: ReadOptions) -> None:
        self.path, self.name, self.options = path, name, options
        self.head = head[:HEAD_BYTES]
        # Every pass reads the same bytes, even if the file grows meanwhile
        self.size = path.stat().st_size
        self.bytes_read = 0
        # Moves to the end of a file of lines once all of it was read
        self.mark = Mark.at(str(path.absolute()), head)

    def describe(self) -> str:
        layout = f"; {self.layout.describe()}" if self.layout else ""
        return (
            self.container
            + layout
            + (f"; dates {self.options.time_format}" if self.options.time_format else "")
        )

    @abstractmethod
    def pieces(self) -> Iterator[Piece]: ...

    def quick_pieces(self) -> Iterator[Piece]:
        """The same, but plain text gives its edges as spans."""
        return self.pieces()

    @abstractmethod
    def fields(self) -> Iterator[pl.DataFrame]:
        """The columns that play a role, as they were written."""

    def probes(self) -> Iterator[Piece]:
        """A few records from here and there, in order."""
        return islice(self.pieces(), 1)

    def _data(self) -> Iterator[bytes]:
        with open_raw(self.path) as raw, decompressed(raw, self.name) as stream:
            wanted = SAMPLE_BYTES
            while data := stream.read(min(wanted, self.size - raw.tell()) if stream is raw else wanted):
                self.bytes_read = raw.tell()
                yield data
                wanted = CHUNK_BYTES

    def _learn_json_layout(self, records: list[bytes]) -> None:
        self.is_table = False
        plans = JsonFields(self.options, None, timeless=True).sort(records).flat
        self.layout = next((plan.layout for plan in plans), None)


class LinesInput(Input):
    def __init__(
        self, path: Path, name: str, head: bytes, options: ReadOptions, line_format: LineFormat
    ) -> None:
        super().__init__(path, name, head, options)
        self.line_format = line_format
        table, form = line_format.table, line_format.form
        self.container = (table.describe() if table else "JSON lines") + form.describe()
        if table:
            self.layout = table.layout
            self.has_records = any(map(bytes.strip, form.to_utf8(head).split(b"\n")[table.top_lines :]))
        else:
            self._learn_json_layout(form.to_utf8(head).split(b"\n", 100)[:100])

    def quick_pieces(self) -> Iterator[Piece]:
        return self.pieces(as_spans=True)

    def pieces(self, as_spans: bool = False) -> Iterator[Piece]:
        reader, before = self._reader(), None
        cutter, offset, tail = LineCutter(self.line_format.form), 0, b""
        for data in self._data():
            offset, tail = offset + len(data), last_bytes(tail, data)
            for chunk in cutter.feed(data):
                for before in reader.read(chunk, as_spans):
                    yield before
        for chunk in cutter.rest():
            for piece in reader.read(chunk):
                yield piece if before is None else _without_cut_time(piece, before)
        yield from reader.finish()
        self.mark = Mark.at(self.mark.path, self.head, offset, reader.line, tail)

    def fields(self) -> Iterator[pl.DataFrame]:
        reader, cutter = LineReader(self.line_format, self.options, None), LineCutter(self.line_format.form)
        for data in self._data():
            for chunk in cutter.feed(data):
                yield from reader.fields(chunk)
        for chunk in cutter.rest():
            yield from reader.fields(chunk)

    def probes(self) -> Iterator[Piece]:
        with open_raw(self.path) as raw:
            form = self.line_format.form
            can_seek = raw.read(len(self.head)) == self.head and form == TextForm()
            if not can_seek or self.size < CHUNK_BYTES:
                yield from super().probes()
                return
            reader = self._reader()
            for number in range(_PROBES + 1):
                raw.seek((self.size - _PROBE_BYTES) * number // _PROBES)
                data = raw.read(_PROBE_BYTES)
                lines = data[data.find(b"\n") + 1 if number else 0 : data.rfind(b"\n") + 1]
                yield from reader.read(Chunk(lines, len(lines)))

    def _reader(self) -> LineReader:
        return LineReader(
            self.line_format, self.options, self.name, block_times=self.block_times, multiline=True
        )


def _without_cut_time(last: Piece, before: Piece) -> Piece:
    """A file that ends inside a Unix time would seem to have an edge from the 1970s."""
    earlier = before.decoded.records["time"].to_physical().drop_nulls()
    if earlier.is_empty() or (earlier < YEAR_1990).any():
        return last
    is_cut = (last.decoded.records["time"].to_physical() < YEAR_1990).fill_null(False)
    cause = "the file seems to end in the middle of this time. Fetch it again, or end the line"
    return replace(last, decoded=rejected(last.decoded, is_cut, "half_line", cause))


class DocumentInput(Input):
    def __init__(self, path: Path, name: str, head: bytes, options: ReadOptions, form: TextForm) -> None:
        super().__init__(path, name, head, options)
        self._form, self._legacy = form, LegacyText(name)
        self.container = f"JSON{form.describe()}"
        self._learn_json_layout([record for _, record in islice(self._records(), 100)])

    def pieces(self) -> Iterator[Piece]:
        decoder = JsonDecoder(self.options, None, self.block_times)
        first = 1
        for lines, records in self._groups():

            def place(row: int, lines: list[int] = lines, first: int = first) -> str:
                return f"{self.name}, line {lines[row]}, record {first + row}"

            yield Piece(decoder.decode(records), records, place)
            first += len(records)

    def fields(self) -> Iterator[pl.DataFrame]:
        for _, records in self._groups():
            yield from json_columns(records, self.options)

    def _records(self) -> Iterator[tuple[int, bytes]]:
        for line, record in split_document(self._data(), self._form.encoding, self.name):
            yield line, self._legacy.mend(record)

    def _groups(self) -> Iterator[tuple[list[int], list[bytes]]]:
        lines, records, size = [], [], 0
        for line, record in self._records():
            lines.append(line)
            records.append(record)
            size += len(record)
            if len(records) == _RECORDS_IN_A_PIECE or size > CHUNK_BYTES:
                yield lines, records
                lines, records, size = [], [], 0
        yield lines, records
