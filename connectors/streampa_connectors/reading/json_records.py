"""JSON records from lines, arrays or documents that follow each other, one at a time."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TextIO

from ..base.errors import InputError
from ..base.limits import MAX_RECORD_BYTES, TOO_DEEP, TOO_LARGE

_CHUNK = 2**20
# What lies between records. \x1a ends old DOS files, and joined files keep their byte-order marks.
_FILLER = re.compile(r"[\s,\x1a\ufeff]*")
_DECODE = json.JSONDecoder().raw_decode


class JsonRecord(NamedTuple):
    line: int
    text: str
    value: object = None
    problem: str | None = None


def json_records(stream: TextIO, path: Path) -> Iterator[JsonRecord]:
    """After a record that is not JSON, reading goes on at the next line that starts one."""
    window = _Window(stream)
    open_arrays = 0
    while first := window.next_character():
        if first == "[" or (first == "]" and open_arrays):
            open_arrays += 1 if first == "[" else -1
            window.take(window.start + 1)
            continue
        line = window.line
        value, end, problem = window.decode()
        if problem is None:
            yield JsonRecord(line, window.take(end), value)
            continue
        following = window.next_record()
        if following is None:
            raise InputError(
                f"{path}, line {line}: {problem}, and no record follows in reach. Export it again."
            )
        yield JsonRecord(line, window.take(following), problem=problem)
        if not window.next_character():
            return
    if open_arrays:
        yield JsonRecord(window.line, "", problem="the file is cut short: its array is never closed")


class _Window:
    """The part of the text that holds the current record."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._text = ""
        self._indent = ""
        self.start = 0
        self.line = 1

    def take(self, end: int) -> str:
        taken = self._text[self.start : end]
        self.start = end
        self.line += taken.count("\n")
        return taken

    def next_character(self) -> str:
        while True:
            filler = _FILLER.match(self._text, self.start)
            assert filler is not None
            if "\n" in self.take(filler.end()):
                self._indent = filler[0].rpartition("\n")[2]
            if self.start < len(self._text) or not self._grow():
                return self._text[self.start : self.start + 1]

    def decode(self) -> tuple[object, int, str | None]:
        """The value here and where it ends, or what is wrong with it."""
        while True:
            try:
                value, end = _DECODE(self._text, self.start)
                return value, end, None
            except json.JSONDecodeError as error:
                # A cut may fall inside a string, or in a short token such as `false`
                cut = error.msg.startswith("Unterminated") or error.pos > len(self._text) - 16
                if not cut:
                    return None, 0, f"it is not valid JSON ({error.msg.removesuffix(' at').lower()})"
            except RecursionError:
                return None, 0, TOO_DEEP
            except ValueError:
                return None, 0, "a number in it has too many digits"
            if not self._grow():
                return None, 0, TOO_LARGE if self._full() else "it is not valid JSON, or is cut short"

    def next_record(self) -> int | None:
        """Where the next record with this one's indent starts, else the end of the file; None if too far."""
        while (found := self._text.find(f"\n{self._indent}{{", self.start)) < 0:
            if not self._grow():
                return None if self._full() else len(self._text)
        return found

    def _full(self) -> bool:
        return len(self._text) - self.start >= MAX_RECORD_BYTES

    def _grow(self) -> bool:
        if self._full():
            return False
        held = len(self._text) - self.start
        # Growing fourfold keeps small the cost of parsing a large record again and again
        more = self._stream.read(min(max(_CHUNK, 3 * held), MAX_RECORD_BYTES - held))
        if more:
            # Ending on a whole line means that a record of JSON lines is parsed only once
            more += self._stream.readline(32 * _CHUNK)
            self._text, self.start = self._text[self.start :] + more, 0
        return bool(more)
