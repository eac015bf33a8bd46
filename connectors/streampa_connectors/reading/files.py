"""The data files of a folder, and the content of one: as bytes, lines or JSON records."""

import re
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from ..base.errors import InputError
from ..base.pump import pump
from .delta import LOG, live_files
from .json_records import JsonRecord, json_records
from .sniff import Preview
from .streams import decompressed, is_side_file, open_raw
from .text import CHUNK_BYTES, SAMPLE_BYTES, Chunk, LineCutter, TextForm

# Small, since a look at the first records often reads no further
_FIRST_BYTES = SAMPLE_BYTES
_STATE_FILE, _STATE_MARK = "checkpoint", b"streampa state "


def files_in(folder: Path) -> list[Path]:
    """The data files in a folder and its subfolders, in natural order. A state among these is left out."""
    found = [file for file in folder.rglob("*") if file.is_file()]
    states = {file.parent for file in found if file.name == _STATE_FILE and holds_state(file.parent)}
    states.discard(folder)
    data = (file for file in found if not is_side_file(file.relative_to(folder)))
    kept = {file for file in data if states.isdisjoint(file.parents)}
    for file in found:
        if file.name == "hoodie.properties" or (file.match("metadata/*.metadata.json") and file in kept):
            raise InputError(
                f"{file.parents[1]} is a Hudi or an Iceberg table, whose folder may hold old files. "
                "Export the table as Parquet files, and give those."
            )
    for table in {file.parents[1] for file in found if file.parent.name == LOG and file.parent != folder}:
        kept = {file for file in kept if table not in file.parents} | live_files(table)
    return sorted(kept, key=natural_order)


def holds_state(folder: Path) -> bool:
    """Whether a run keeps its state in this folder."""
    with suppress(OSError):
        if (folder / _STATE_FILE).is_file():
            with (folder / _STATE_FILE).open("rb") as file:
                return file.read(len(_STATE_MARK)) == _STATE_MARK
    return False


def size_of(path: Path) -> int:
    """0 for a file that has gone since it was listed, as a node's do when it prunes."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def natural_order(path: Path) -> list[str | int]:
    """A key by which part-2 comes before part-10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", str(path)))]


def printable(place: Path | str) -> str:
    """A file's name as valid Unicode, which it need not be."""
    return str(place).encode(errors="backslashreplace").decode()


def _ahead(pieces: Generator[bytes]) -> Iterator[bytes]:
    """After the first two, which are all that a small file has, pieces are read and unpacked on a thread."""
    yield from islice(pieces, 2)
    if third := next(pieces, None):
        with closing(pump(pieces, threading.Event(), ahead=1)) as ready:
            yield from filter(None, chain([third], ready))


class DataFile:
    """A file that may be compressed. Every pass reads the same bytes, even if it grows meanwhile."""

    def __init__(self, path: Path, encoding: str | None = None, name: str | None = None) -> None:
        self.path, self._encoding, self.name = path, encoding, printable(name or path)
        self.size, self.bytes_read = path.stat().st_size, 0
        # Set to read only some lines of a plain file: their bytes, and how many lines come before them
        self.span, self.line = range(self.size), 0

    def preview(self) -> Preview:
        with open_raw(self.path) as raw, decompressed(raw, self.name) as stream:
            head = stream.read(SAMPLE_BYTES)
        return Preview(head, self.name, self._encoding, is_whole=len(head) < SAMPLE_BYTES)

    def starts_with(self, head: bytes) -> bool:
        """Whether the bytes on disk do. Those of a preview do unless the file is compressed."""
        with open_raw(self.path) as raw:
            return raw.read(len(head)) == head

    def data(self) -> Generator[bytes]:
        with open_raw(self.path) as raw, decompressed(raw, self.name) as stream:
            wanted = _FIRST_BYTES
            if self.span.start:
                raw.seek(self.span.start)
            while data := stream.read(self._up_to_a_line_end(raw, wanted) if stream is raw else wanted):
                self.bytes_read = raw.tell()
                yield data
                wanted = CHUNK_BYTES
            if stream is raw and raw.tell() < self.span.stop:
                raise InputError(f"{self.name} became shorter while it was read. Run again on a copy.")

    def _up_to_a_line_end(self, raw: BinaryIO, wanted: int) -> int:
        """About so many bytes. Whole lines need not be copied to be cut."""
        start = raw.tell()
        raw.seek(start + wanted)
        rest = raw.read(wanted // 256).find(b"\n") + 1
        raw.seek(start)
        return min(wanted + rest, self.span.stop - start)

    def chunks(self, form: TextForm) -> Iterator[Chunk]:
        cutter = LineCutter(form)
        for data in _ahead(self.data()):
            yield from cutter.feed(data)
        yield from cutter.rest()

    def json_records(self, form: TextForm, *, flat: bool, whole_up_to: int = 0) -> Iterator[JsonRecord]:
        pieces = form.decode(self.data())
        return json_records(pieces, self.name, self.line + 1, flat=flat, whole_up_to=whole_up_to)
