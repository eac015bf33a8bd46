"""What a file is, from its first bytes."""

import re
from functools import cached_property
from typing import Literal

from ..base.errors import InputError
from .json_records import is_wrapped_array
from .streams import compression_of
from .text import SAMPLE_BYTES, LegacyText, TextForm, detect_form

_OBJECT_START = re.compile(r'^[ \t]*+\[?\s*+\{\s*+"', re.M)
_ARRAY_START = re.compile(r"\[\s*+([{\[]|\]?\s*+$)")


class Preview:
    """The first bytes of a file or a stream, which are all of it if `is_whole`."""

    def __init__(self, head: bytes, name: str, encoding: str | None, is_whole: bool) -> None:
        self.head, self.name, self._encoding, self.is_whole = head, name, encoding, is_whole
        self.is_parquet = head.startswith(b"PAR1") and not head[4:5].isalnum()
        self.is_compressed = compression_of(head) is not None

    @cached_property
    def form(self) -> TextForm:
        """Raises InputError if this is not text."""
        return detect_form(self.head, self.name, self._encoding)

    @cached_property
    def text(self) -> str:
        """The first lines, without one that was cut short."""
        text = LegacyText().mend(self.form.to_utf8(self.head)).decode()
        return text if self.is_whole or "\n" not in text else text[: text.rindex("\n") + 1]

    def container(self, wanted: str | None = None) -> Literal["parquet", "jsonl", "json", "delimited"]:
        """What holds the records. `wanted` is the user's --format."""
        if self.is_parquet or wanted == "parquet":
            return "parquet"
        if self.is_compressed:
            raise InputError(f"{self.name} is compressed twice. Unpack it once.")
        if not self.text.strip() or wanted in ("csv", "tsv"):
            return "delimited"
        if wanted == "jsonl" or (_is_json_lines(self.text) and not is_wrapped_array(self.text)):
            return "jsonl"
        return "json" if wanted == "json" or _is_json_document(self.text) else "delimited"

    def refuse_if_full(self) -> None:
        """For a preview that shows no record: a full one will not show any later."""
        if len(self.head) >= SAMPLE_BYTES:
            raise InputError(f"{self.name} has no record in its first {SAMPLE_BYTES // 1024} KiB. Check it.")


def _is_json_lines(text: str) -> bool:
    lines = [line.strip() for line in text.split("\n", 200)[:200] if line.strip()]
    objects = [line.startswith("{") and line.endswith("}") for line in lines]
    if not lines or re.match(r"\[\s*([{\[]|$)", lines[0]):
        return False
    # A first record that is longer than the sample has no end
    is_long = "\n" not in text and lines[0].startswith("{")
    return objects[0] or is_long or sum(objects) * 3 >= len(lines)


def _is_json_document(text: str) -> bool:
    """Whether an object opens near the start, even after some stray line, or an array opens the text."""
    start = "\n".join(text.lstrip()[:2000].split("\n")[:4])
    return bool(_OBJECT_START.search(start) or _ARRAY_START.match(start))
