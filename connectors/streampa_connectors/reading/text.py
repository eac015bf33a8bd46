"""Text in any encoding and with any line ending, cut into chunks of whole UTF-8 lines."""

import codecs
import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..base import limits
from ..base.errors import InputError
from .marks import last_bytes
from .streams import is_tar

log = logging.getLogger(__name__)

SAMPLE_BYTES = 2**18
CHUNK_BYTES = 2**23
# A line costs memory however short it is, so a chunk has about this many at most
_MOST_LINES = 2**20
_STRIDE = 4093

# UTF-32's mark begins with UTF-16's, so it comes first
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_NOT_TEXT = {
    OLD_WORKBOOK: "is an Excel workbook. Save the sheet as CSV",
    b"SQLite format 3": "is a database. Export the edges as CSV or Parquet",
    b"ARROW1": "is an Arrow file. Save it as Parquet",
    b"Obj\x01": "is an Avro file. Export it as Parquet or JSON lines",
    b"7z\xbc\xaf": "is a 7z archive. Unpack it",
    b"version https://git-lfs": "is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`",
    b"/annex/objects/": "is a git-annex pointer, not the data. Fetch the file with `git annex get`",
    b"\x93NUMPY": "is a NumPy array. Save it as CSV or Parquet",
    b"\x89HDF": "is an HDF5 file. Save the edges as CSV or Parquet",
    b"Rar!\x1a": "is a RAR archive. Unpack it",
    b"%PDF": "is a PDF document. Export the data as CSV",
}
_CONTROL = bytes(set(range(32)) - set(b"\0\t\n\r\x01\x1a\x1f"))
_WINDOWS = {0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 256)}


@dataclass(frozen=True)
class TextForm:
    """A text's encoding and line ending."""

    encoding: str = "utf-8"
    newline: str = "\n"

    def describe(self) -> str:
        return "" if self.encoding == "utf-8" else f" in {self.encoding}"

    def decode(self, pieces: Iterable[bytes]) -> Iterator[str]:
        """Text with \\n for any line ending. Bytes that are not UTF-8 stay, as surrogates."""
        errors = "surrogateescape" if self.encoding == "utf-8" else "backslashreplace"
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.encoding)(errors), True)
        yield from map(decoder.decode, pieces)
        yield decoder.decode(b"", True)

    def to_utf8(self, raw: bytes) -> bytes:
        """Lines that end in \\n. Bytes that are not UTF-8 stay, unless another encoding is known."""
        if self.encoding != "utf-8":
            # An escape keeps two ids apart where a replacement character would merge them
            raw = raw.decode(self.encoding, "backslashreplace").encode()
        if b"\r" in raw:
            raw = raw.replace(b"\r\n", b"\n")
            if b"\r" in raw:
                raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return raw.replace(codecs.BOM_UTF8, b"") if b"\xef" in raw else raw


def detect_form(head: bytes, name: str, encoding: str | None) -> TextForm:
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{name} {what}.")
    if is_tar(head):
        raise InputError(f"{name} is a tar archive. Unpack it and give the folder.")
    found = _marked_encoding(head) or _named_encoding(encoding)
    text = head.decode(found, "replace")
    start = text[:4096].encode()
    controls = len(start) - len(start.translate(None, _CONTROL))
    characters = min(len(text), 4096)
    # Text in an unknown code page is no valid UTF-8 either, but it has no control characters
    is_garbled = text.count("\ufffd", 0, 4096) > characters // 10 and controls > characters // 100
    if is_garbled or controls > 2 + len(start) // 20:
        raise InputError(
            f"{name} is binary: neither text nor Parquet nor a known dump. Check that it is the right file."
        )
    if re.match(r"(?i)\s*<(!doctype html|html)", text.lstrip("\ufeff")):
        raise InputError(f"{name} is a web page, not the data. Download the file itself.")
    return TextForm(found, "\r" if text.count("\r") > 2 * text.count("\n") + 1 else "\n")


def _marked_encoding(head: bytes) -> str | None:
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for encoding in _WIDE:
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if b"\0" in head[:64]:
        for encoding in _WIDE:
            start = head[:256].decode(encoding, "replace")
            if sum("\0" < character < "\x7f" for character in start) > 0.7 * len(start):
                return encoding
    return None


def _named_encoding(encoding: str | None) -> str:
    try:
        name = codecs.lookup(encoding or "utf-8").name
        "\n".encode(name).decode(name, "backslashreplace")
    except (LookupError, UnicodeError):
        raise InputError(f"Unknown --encoding {encoding!r}. Give one such as cp1252 or shift_jis.") from None
    return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)


class LegacyText:
    """Reads the bytes that are not UTF-8 as Windows-1252, and says so once.

    Under any code page, ids that differ stay different, so only their spelling can come out wrong.
    """

    def __init__(self, name: str | None = None) -> None:
        self._unwarned = name

    def mend(self, text: bytes) -> bytes:
        if _is_utf8(text):
            return text
        if self._unwarned:
            log.warning(
                "%s is not UTF-8; reading it as Windows-1252. Give --encoding for another.", self._unwarned
            )
            self._unwarned = None
        return text.decode("utf-8", "surrogateescape").translate(_WINDOWS).encode()


def is_clean_utf8(text: bytes) -> bool:
    """Whether neither `LegacyText` nor the removal of byte order marks would change it."""
    return _is_utf8(text) and codecs.BOM_UTF8 not in text


def _is_utf8(text: bytes) -> bool:
    try:
        return text.isascii() or bool(text.decode())
    except UnicodeDecodeError:
        return False


@dataclass(frozen=True)
class Chunk:
    """Whole lines, or the start of one line that is over the limit."""

    raw: bytes
    # The bytes that it takes up in the input
    size: int
    # The last bytes of a line that is over the limit
    tail: bytes = b""
    # False for a last line that has no ending
    is_ended: bool = True

    @property
    def is_too_large(self) -> bool:
        return self.size > len(self.raw)


class LineCutter:
    """Cuts bytes, as they come, into chunks of whole lines."""

    def __init__(self, form: TextForm) -> None:
        self._newline = form.newline.encode(form.encoding)
        self._pieces: list[bytes] = []
        self._size = 0
        self._odd = self._tail = b""

    def feed(self, data: bytes) -> list[Chunk]:
        """The lines that `data` completes."""
        step = _MOST_LINES // 4
        if len(data) > _MOST_LINES and self._sampled_lines(data) > _MOST_LINES:
            return [chunk for at in range(0, len(data), step) for chunk in self.feed(data[at : at + step])]
        unit = len(self._newline)
        data = self._odd + data
        whole = len(data) - len(data) % unit
        data, self._odd = data[:whole], data[whole:]
        chunks = []
        first = self.line_end(data, backwards=False)
        if first and self._size + first > limits.MAX_RECORD_BYTES:
            self._hold(data[:first])
            chunks.append(self._take())
            data = data[first:]
        if last := self.line_end(data, backwards=True):
            is_whole = last == len(data) and not self._size
            raw = data if is_whole else b"".join([*self._pieces, memoryview(data)[:last]])
            chunks.append(Chunk(raw, self._size + last))
            self._pieces, self._size = [], 0
        self._hold(data[last:])
        return chunks

    def rest(self) -> list[Chunk]:
        """The last line, if it has no ending."""
        self._hold(self._odd)
        self._odd = b""
        return [replace(self._take(), is_ended=False)] if self._size else []

    def line_end(self, data: bytes, backwards: bool) -> int:
        """Where the first or the last line of `data` ends, or 0."""
        unit = len(self._newline)
        at = data.rfind(self._newline) if backwards else data.find(self._newline)
        while at >= 0 and at % unit:
            at = (
                data.rfind(self._newline, 0, at + unit - 1) if backwards else data.find(self._newline, at + 1)
            )
        return at + unit if at >= 0 else 0

    def _sampled_lines(self, data: bytes) -> int:
        sample = data[::_STRIDE]
        return max(sample.count(b"\n"), sample.count(b"\r")) * _STRIDE

    def _hold(self, data: bytes) -> None:
        self._size += len(data)
        self._pieces.append(data)
        self._tail = last_bytes(self._tail, data)
        if self._size > limits.MAX_RECORD_BYTES:
            self._pieces = [next(filter(None, self._pieces))[:256]]

    def _take(self) -> Chunk:
        tail = self._tail if self._size > limits.MAX_RECORD_BYTES else b""
        chunk = Chunk(b"".join(self._pieces), self._size, tail)
        self._pieces, self._size = [], 0
        return chunk
