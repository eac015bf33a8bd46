"""The bytes of one growing file or pipe, as they come, to records."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.headers import check_header
from ...formats.decoding.lines import LineFormat, LineReader, Piece, json_example
from ...formats.decoding.tables import Table, continued, detect_table
from ...formats.decoding.time_columns import TIME_PARTS, written_times
from ...reading.cells import split_cells
from ...reading.marks import HEAD_BYTES, Bookmark, last_bytes
from ...reading.sniff import Preview
from ...reading.text import SAMPLE_BYTES, Chunk, LineCutter
from ...reading.time_format import AmbiguousDatesError, settle_time_format

log = logging.getLogger(__name__)

# A bad first line must not stop a stream, so detection fails only once it has seen this many
_LINES_TO_DECIDE = 10


class LiveLines:
    """Detects the format from the first lines, then decodes lines as they come."""

    def __init__(
        self, name: str, options: ReadOptions, id_field: str | None, earlier: LineFormat | None
    ) -> None:
        """`earlier` is the format of the file that this one follows, whose header it may lack."""
        self._name, self._options, self._id_field, self._earlier = name, options, id_field, earlier
        self.format: LineFormat | None = None
        self._undecided = self._head = self._tail = b""
        self._offset = 0
        self._has_warned = False

    def resume(self, mark: Bookmark, head: bytes, tail: bytes, line_format: LineFormat | None) -> None:
        """Go on from `mark`, given the first bytes of the file and those just before the mark."""
        self._head, self._tail, self._offset = head[: min(mark.offset, HEAD_BYTES)], tail, mark.offset
        line_format = line_format or self._detect(head, is_whole=len(head) <= mark.offset)
        if line_format is None:
            raise InputError(f"{self._name} has no records where the state says it has. Use a new --state.")
        self._start(line_format, mark.line)

    def mark(self, path: str) -> Bookmark | None:
        """The place after the last record that was given out, if any was."""
        if not self._offset:
            return None
        return Bookmark.at(path, self._head, self._offset, self._reader.line, self._tail)

    def feed(self, data: bytes) -> Iterator[Piece]:
        self._head += data[: HEAD_BYTES - len(self._head)]
        if self.format is None:
            self._undecided += data
            data = self._decide(is_whole=False)
        if data:
            for chunk in self._cutter.feed(data):
                yield from self._read(chunk)

    def finish(self, *, is_closed: bool, can_grow: bool) -> Iterator[Piece]:
        """Deal with a last line that has no ending. A closed pipe has ended it; a file may have cut it."""
        if self.format is None and (data := self._decide(is_whole=True)):
            for chunk in self._cutter.feed(data):
                yield from self._read(chunk)
        for chunk in self._cutter.rest() if self.format else ():
            if is_closed or chunk.is_too_large or self._is_inside_line() or self._is_whole(chunk):
                yield from self._read(chunk)
            elif can_grow:
                log.warning("%s ends in half a line, which will be read once it is complete", self._name)
            else:
                self._advance(chunk)
                yield self._reader.refuse(chunk.raw, "half_line", "the file ended before this line did")

    def _decide(self, is_whole: bool) -> bytes:
        """Try to detect the format. Once that works, return all the bytes that were waiting for it."""
        must_decide = is_whole or len(self._undecided) >= SAMPLE_BYTES
        try:
            line_format = self._detect(self._undecided[:SAMPLE_BYTES], is_whole)
        except InputError as error:
            if must_decide or self._undecided.count(b"\n") >= _LINES_TO_DECIDE:
                raise
            if not self._has_warned:
                log.warning("Waiting for more lines, because of this: %s", error)
            self._has_warned = True
            return b""
        if line_format is None:
            return b""
        self._start(line_format, 0)
        data, self._undecided = self._undecided, b""
        return data

    def _detect(self, head: bytes, is_whole: bool) -> LineFormat | None:
        preview = Preview(head, self._name, self._options.encoding, is_whole)
        if preview.is_compressed:
            raise InputError(f"{self._name} is compressed. Decompress it on its way in, as with zcat.")
        container = preview.container(self._options.format)
        if container == "parquet":
            raise InputError(f"{self._name} is Parquet, which cannot be followed. Use replay.")
        if not (is_whole or preview.text.endswith("\n") or len(head) == SAMPLE_BYTES):
            return None
        if container == "json":
            raise InputError(
                f"{self._name} is JSON that is not one record a line, so it cannot be followed. Use replay."
            )
        if container == "jsonl":
            example = json_example(preview.text.encode().split(b"\n"), self._name, self._options)
            # A stream is not given up for its first lines
            example = example if example and not example.missing else None
            return self._with_time_format(LineFormat(preview.form, example=example), head)
        table = self._table(preview.text)
        if table is None or not "".join(preview.text.split("\n")[table.top_lines :]).strip():
            preview.refuse_if_full()
            return None
        check_header(table.header, self._name, self._options)
        return self._with_time_format(LineFormat(preview.form, table), head)

    def _with_time_format(self, line_format: LineFormat, head: bytes) -> LineFormat:
        name, options = self._name, self._options
        reader = LineReader(line_format, options, None)
        fields = (each for chunk in LineCutter(line_format.form).feed(head) for each in reader.fields(chunk))
        try:
            return replace(
                line_format, time_format=settle_time_format(map(written_times, fields), name, options)
            )
        except AmbiguousDatesError:
            if self._earlier is None or self._earlier.time_format is None:
                raise
            return replace(line_format, time_format=self._earlier.time_format)

    def _table(self, sample: str) -> Table | None:
        earlier = self._earlier and self._earlier.table
        if earlier and (table := continued(earlier, sample)):
            return table
        if (table := detect_table(sample, self._name, self._options)) is None:
            return None
        table = structs.replace(table, header=table.header.for_stream(self._options))
        if self._id_field is None:
            return table
        names = table.header.names
        wanted = [at for at, name in enumerate(names) if self._id_field in (name, str(at + 1))]
        if not wanted:
            raise InputError(f"{self._name} has no column {self._id_field!r}. Mend --id-field.")
        header = structs.replace(table.header, roles={**table.header.roles, "id": wanted[0]})
        return structs.replace(table, header=header)

    def _start(self, line_format: LineFormat, line: int) -> None:
        log.info("Watching %s: %s", self._name, line_format.describe())
        self.format = line_format
        self._cutter = LineCutter(line_format.form)
        self._reader = LineReader(line_format, self._options, self._name, line=line, id_field=self._id_field)

    def _read(self, chunk: Chunk) -> Iterator[Piece]:
        assert self.format is not None
        if self._is_inside_line() and not chunk.is_too_large:
            end = self._cutter.line_end(chunk.raw, backwards=False) or chunk.size
            rest, chunk = Chunk(chunk.raw[:end], end), Chunk(chunk.raw[end:], chunk.size - end)
            self._advance(rest)
            self._reader.line -= 1
            cause = "its start was read as a whole record before this part was written"
            text = self.format.form.to_utf8(rest.raw).strip()
            yield self._reader.refuse(text, *(("half_line", cause) if text else ("blank", None)))
        if chunk.size:
            self._advance(chunk)
            yield from self._reader.read(chunk)

    def _advance(self, chunk: Chunk) -> None:
        self._offset += chunk.size
        self._tail = last_bytes(self._tail, chunk.tail or chunk.raw)

    def _is_inside_line(self) -> bool:
        assert self.format is not None
        form = self.format.form
        return bool(self._offset) and not self._tail.endswith(form.newline.encode(form.encoding))

    def _is_whole(self, chunk: Chunk) -> bool:
        """Whether a line with no ending gives the edge that it would give with more to come."""
        assert self.format is not None
        form, table = self.format.form, self.format.table
        trial = LineReader(self.format, self._options, None, line=self._reader.line)
        if any(piece.decoded.records["problem"].drop_nulls().len() for piece in trial.read(chunk)):
            return False
        line, previous = (form.to_utf8(raw).decode(errors="replace") for raw in (chunk.raw, self._tail))
        if table is None or line.endswith(("\n", '"')):
            return True
        cells = split_cells(line, table.separator) or []
        if len(cells) > max(table.header.roles.values()) + 1:
            return True
        last_before = previous.rstrip().rpartition(table.separator)[2].strip()
        is_time = len(cells) - 1 in map(table.header.roles.get, ("time", *TIME_PARTS))
        return is_time and len(cells[-1]) == len(last_before) >= 10
