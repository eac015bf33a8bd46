"""JSON records from lines, arrays or documents that follow each other, one at a time."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..base.errors import InputError
from ..base.limits import MAX_RECORD_BYTES, TOO_DEEP, TOO_LARGE

# What lies between records. \x1a ends old DOS files, and joined files keep their byte-order marks.
_FILLER = re.compile(r"[\s,\x1a\ufeff]*")
_SCALAR_FIELD = r'"[^"\\]*+"\s*+:\s*+(?:"(?:[^"\\]|\\.)*+"|[-+.\w]++)'
# An API's reply holds the array under one key, beside fields such as a status
_WRAPPER = re.compile(
    rf'\s*+\{{\s*+(?:{_SCALAR_FIELD}\s*+,\s*+)*+"(?:result|data|edges|transactions|transfers|records|rows)"'
    r"\s*+:\s*+(?=\[\s*[{\]])"
)
_WRAPPER_END = re.compile(rf"(?:\s*+,\s*+{_SCALAR_FIELD})*+\s*+\}}")
_LOOKAHEAD = 2**16


class JsonRecord(NamedTuple):
    """One record and the line on which it begins; or, with a `problem`, text that is not one."""

    line: int
    text: str
    value: object = None
    problem: str | None = None

    def raw(self) -> bytes:
        return self.text.encode("utf-8", "surrogateescape")


def is_wrapped_array(text: str, at: int = 0) -> bool:
    """Whether an API's reply begins here, and not a record that happens to hold an array."""
    found = _WRAPPER.match(text, at)
    return found is not None and not re.search(r'(?i)"(sender|src|from|from_address)"', found[0])


def json_records(
    pieces: Iterator[str], name: str, line: int, *, flat: bool, whole_up_to: int = 0
) -> Iterator[JsonRecord]:
    """After a record that is not JSON, reading goes on at the next line that starts one.

    `flat` records may lie in an API's reply, and their numbers stay text, so that no amount is too large.
    A reply of up to `whole_up_to` characters comes as one record, for the caller to look into.
    """
    numbers = str if flat else None
    window = _Window(pieces, json.JSONDecoder(parse_int=numbers, parse_float=numbers), line)
    open_arrays, in_wrapper = 0, False
    while first := window.next_character():
        if flat and not open_arrays and window.is_at_long_reply(whole_up_to):
            in_wrapper = window.skip(_WRAPPER)
        elif first == "[" or (first == "]" and open_arrays):
            open_arrays += 1 if first == "[" else -1
            window.take(window.start + 1)
            if in_wrapper and not open_arrays and not window.skip(_WRAPPER_END):
                raise InputError(
                    f"{name}, line {window.line}: more follows the records. Keep only their array."
                )
            in_wrapper &= open_arrays > 0
        else:
            yield (record := window.record(name))
            if record.problem and not window.next_character():
                return
    if open_arrays:
        yield JsonRecord(window.line, "", problem="the file is cut short: its array is never closed")


class _Window:
    """The part of the text that holds the current record."""

    def __init__(self, pieces: Iterator[str], decoder: json.JSONDecoder, line: int) -> None:
        self._pieces, self._decoder, self._indent = pieces, decoder, ""
        self.text, self.start, self.line = "", 0, line

    def take(self, end: int) -> str:
        taken, self.start = self.text[self.start : end], end
        self.line += taken.count("\n")
        return taken

    def skip(self, pattern: re.Pattern[str]) -> bool:
        found = pattern.match(self.text, self.start)
        if found and "\n" in self.take(found.end()):
            self._indent = found[0].rpartition("\n")[2]
        return found is not None

    def next_character(self) -> str:
        while self.skip(_FILLER) and len(self.text) - self.start < _LOOKAHEAD and self._grow():
            pass
        return self.text[self.start : self.start + 1]

    def is_at_long_reply(self, longest_whole: int) -> bool:
        if not is_wrapped_array(self.text, self.start):
            return False
        return not longest_whole or self._decode(longest_whole)[2] is not None

    def record(self, name: str) -> JsonRecord:
        line = self.line
        value, end, problem = self._decode()
        while problem and (end := self.text.find(f"\n{self._indent}{{", self.start)) < 0:
            if self._is_full():
                raise InputError(f"{name}, line {line}: {problem}, and no record follows in reach. Mend it.")
            if not self._grow():
                return JsonRecord(line, self.take(len(self.text)), None, problem)
        return JsonRecord(line, self.take(end), value, problem)

    def _decode(self, most: int | None = None) -> tuple[object, int, str | None]:
        """The value here and where it ends, or what is wrong with it."""
        while True:
            try:
                return *self._decoder.raw_decode(self.text, self.start), None
            except json.JSONDecodeError as error:
                # A cut may fall inside a string, or in a short token such as `false`
                if not error.msg.startswith("Unterminated") and error.pos <= len(self.text) - 16:
                    line = self.line + self.text.count("\n", self.start, error.pos)
                    return None, 0, f"the JSON is broken in line {line} ({error.msg.removesuffix(' at')})"
            except RecursionError:
                return None, 0, TOO_DEEP
            except ValueError:
                return None, 0, "a number in it has too many digits"
            if (most and len(self.text) - self.start > most) or not self._grow():
                return None, 0, TOO_LARGE if self._is_full() else "the JSON is broken, or cut short"

    def _is_full(self) -> bool:
        return len(self.text) - self.start >= MAX_RECORD_BYTES

    def _grow(self) -> bool:
        """At least double what is held, so that a long record is not parsed over and over."""
        more, wanted = [], len(self.text) - self.start
        while not self._is_full() and wanted >= 0 and (piece := next(self._pieces, None)) is not None:
            more.append(piece)
            wanted -= len(piece)
        if more:
            self.text, self.start = "".join([self.text[self.start :], *more]), 0
        return bool(more)
