"""Dumps as text. They are ASCII, but a shell or an editor may have saved them in a wider encoding."""

import codecs
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.streams import decompressed, open_binary, open_raw

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def encoding_of(head: bytes, options: ReadOptions) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if options.encoding:
        try:
            b" ".decode(options.encoding, "replace")
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding {options.encoding} is unknown. Give one such as utf-8.") from None
        return options.encoding
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"


@contextmanager
def open_text(path: Path, options: ReadOptions) -> Iterator[tuple[TextIO, Callable[[], int]]]:
    """The text, with any line ending as \\n, and a function that tells the offset in the file."""
    with open_binary(path) as stream:
        encoding = encoding_of(stream.read(4), options)
    with open_raw(path) as raw, io.TextIOWrapper(decompressed(raw, str(path)), encoding, "replace") as text:
        yield text, raw.tell


def printable(place: Path | str) -> str:
    """A file's name need not be valid Unicode."""
    return str(place).encode(errors="backslashreplace").decode()
