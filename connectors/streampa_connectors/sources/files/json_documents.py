"""JSON that is not one record a line: an array, or objects spread over lines. It is read as a stream."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator

from ...base import limits
from ...base.errors import InputError

_SCALAR_FIELD = r'"[^"\\]*+"\s*+:\s*+(?:"(?:[^"\\]|\\.)*+"|[-+.\w]++)'
# An API's reply holds the array under one key, beside fields such as a status
_WRAPPER = re.compile(
    rf'\s*+\{{\s*+(?:{_SCALAR_FIELD}\s*+,\s*+)*+"(?:result|data|edges|transactions|transfers|records|rows)"'
    r"\s*+:\s*+(?=\[\s*[{\]])"
)
_WRAPPER_END = re.compile(rf"(?:\s*+,\s*+{_SCALAR_FIELD})*+\s*+\}}")
_OBJECT_START = re.compile(r'^[ \t]*+\[?\s*+\{\s*+"', re.M)
_ARRAY_START = re.compile(r"\[\s*+([{\[]|\]?\s*+$)")
_GAP = re.compile(r"[\s,\ufeff]*+")
# Numbers stay text, so that no amount is too large
_scan = json.JSONDecoder(parse_int=str, parse_float=str).raw_decode
_LOOKAHEAD = 2**16


def is_json_document(sample: str) -> bool:
    """Whether an object opens near the start, even after some stray line, or an array opens the text."""
    start = "\n".join(sample.lstrip()[:2000].split("\n")[:4])
    return bool(_OBJECT_START.search(start) or _ARRAY_START.match(start))


def is_wrapped_array(sample: str) -> bool:
    found = _WRAPPER.match(sample)
    return found is not None and not re.search(r'(?i)"(sender|src|from|from_address)"', found[0])


def split_document(pieces: Iterable[bytes], encoding: str, name: str) -> Iterator[tuple[int, bytes]]:
    """Each record, with the line on which it begins."""
    text = _Text(pieces, encoding)
    in_array = in_wrapper = False
    while text.skip_gap():
        if not in_array and is_wrapped_array(text.ahead(_LOOKAHEAD)):
            in_wrapper = text.skip(_WRAPPER)
        elif not in_array and text.ahead(1) == "[":
            in_array = True
            text.take(text.at + 1)
        elif in_array and text.ahead(1) == "]":
            text.take(text.at + 1)
            if in_wrapper and not text.skip(_WRAPPER_END):
                raise InputError(
                    f"{name}, line {text.line}: more follows the records. Keep only their array."
                )
            in_array = in_wrapper = False
        else:
            yield text.line, text.value(name).encode("utf-8", "surrogateescape")
    if in_array:
        raise InputError(
            f"{name}, line {text.line}: the JSON array is cut short. Fetch or copy the file again."
        )


class _Text:
    def __init__(self, pieces: Iterable[bytes], encoding: str) -> None:
        self._pieces = codecs.iterdecode(
            pieces, encoding, "surrogateescape" if encoding == "utf-8" else "backslashreplace"
        )
        self._text, self.at, self.line = "", 0, 1

    def ahead(self, size: int) -> str:
        return self._text[self.at : self.at + size]

    def take(self, end: int) -> str:
        taken, self.at = self._text[self.at : end], end
        self.line += taken.count("\n")
        return taken

    def skip(self, pattern: re.Pattern[str]) -> bool:
        found = pattern.match(self._text, self.at)
        if found:
            self.take(found.end())
        return found is not None

    def skip_gap(self) -> bool:
        """Move to the next value or bracket, and tell whether there is one."""
        self.skip(_GAP)
        while len(self._text) - self.at < _LOOKAHEAD and self._extend():
            self.skip(_GAP)
        return self.at < len(self._text)

    def value(self, name: str) -> str:
        while True:
            try:
                return self.take(_scan(self._text, self.at)[1])
            except RecursionError:
                raise InputError(f"{name}, line {self.line}: {limits.TOO_DEEP}. Check the file.") from None
            except json.JSONDecodeError as error:
                line = self.line + self._text.count("\n", self.at, error.pos)
                may_be_cut = error.msg.startswith("Unterminated") or len(self._text) - error.pos < 16
                if len(self._text) - self.at > limits.MAX_RECORD_BYTES:
                    raise InputError(
                        f"{name}, line {self.line}: {limits.TOO_LARGE}. Check the file."
                    ) from None
                if not (may_be_cut and self._extend()):
                    raise InputError(
                        f"{name}, line {line}: the JSON is broken ({error.msg}). Mend it."
                    ) from None

    def _extend(self) -> bool:
        """At least double what is held, so that a long record is not scanned over and over."""
        rest = self._text[self.at :]
        more: list[str] = []
        for piece in self._pieces:
            more.append(piece)
            if sum(map(len, more)) > len(rest):
                break
        self._text, self.at = "".join([rest, *more]), 0
        return bool(more)
