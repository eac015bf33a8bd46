"""A place in a file, with enough of its content to know the file again under any name."""

import zlib
from dataclasses import dataclass

HEAD_BYTES = 4096
TAIL_BYTES = 256


@dataclass(frozen=True)
class Bookmark:
    """Stored with the state, so later releases must keep reading these fields.

    Offsets and checks are of the decompressed bytes.
    """

    path: str
    head_bytes: int
    head_crc: int
    # The bytes and the lines before the place, and a check of the bytes just before it
    offset: int = 0
    line: int = 0
    tail_crc: int = 0

    @classmethod
    def at(cls, path: str, head: bytes, offset: int = 0, line: int = 0, tail: bytes = b"") -> "Bookmark":
        head = head[: min(offset, HEAD_BYTES) or HEAD_BYTES]
        return cls(path, len(head), zlib.crc32(head), offset, line, zlib.crc32(tail[-TAIL_BYTES:]))

    def fits_head(self, head: bytes) -> bool:
        return 0 < self.head_bytes <= len(head) and zlib.crc32(head[: self.head_bytes]) == self.head_crc

    def fits_tail(self, tail: bytes) -> bool:
        return zlib.crc32(tail[-TAIL_BYTES:]) == self.tail_crc


def last_bytes(tail: bytes, data: bytes) -> bytes:
    """The end of `tail` and then `data`, as much as a bookmark checks."""
    return (tail + data[-TAIL_BYTES:])[-TAIL_BYTES:]
