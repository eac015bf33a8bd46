"""One blk*.dat file: each block follows a magic number and its length, and the whole may be XORed."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base.errors import InputError
from ....reading.streams import open_raw
from ..networks import BY_MAGIC
from ..raw import HEADER_BYTES, MAX_BLOCK_BYTES, parse_block
from ..transaction import BadRecord

_FRAME_BYTES = 8
_SEARCH_BYTES = 2**16


class Found(NamedTuple):
    """Where a block lies in its file."""

    offset: int
    size: int
    # None if the block is cut or damaged
    header: bytes | None


class BlockFile:
    """An open file, read through its XOR key."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._key = _xor_key(path.with_name("xor.dat"))
        self._file = open_raw(path)
        self.size = os.fstat(self._file.fileno()).st_size

    def close(self) -> None:
        self._file.close()

    def read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        data = self._file.read(size)
        if not self._key:
            return data
        phase = offset % len(self._key)
        mask = np.frombuffer(self._key * (len(data) // len(self._key) + 2), np.uint8, len(data), phase)
        return (np.frombuffer(data, np.uint8) ^ mask).tobytes()

    def magic(self) -> bytes | None:
        """The first magic number near the start, or None if the file is still blank."""
        head = self.read(0, _SEARCH_BYTES)
        if places := {head.find(magic): magic for magic in BY_MAGIC if magic in head}:
            return places[min(places)]
        self._file.seek(0)
        if not any(self._file.read(_SEARCH_BYTES)):
            return None
        key = "the xor.dat beside it is not its key" if self._key else "no key is beside it"
        raise InputError(
            f"{self.path} starts with no block of a known network, and {key}. Core 28 and later XORs its "
            "block files: copy xor.dat from the node's blocks folder next to them, uncompressed."
        )

    def blocks(self, magic: bytes) -> Iterator[Found]:
        """Every block in the file, passing over stray bytes and the zeros that Core reserves at the end."""
        place = self._find(magic, 0)
        # Parsing is bounded by the file's size, however many false starts it holds
        budget = 8 * self.size
        while place is not None:
            start = self.read(place + 4, 4 + HEADER_BYTES)
            offset, size = place + _FRAME_BYTES, int.from_bytes(start[:4], "little")
            fits = HEADER_BYTES < size <= MAX_BLOCK_BYTES and offset + size <= self.size
            if fits and self.read(offset + size, 4) == magic:
                yield Found(offset, size, start[4:])
                place = offset + size
                continue
            # No block follows, so a crash may have left this one half written
            budget -= size * fits
            whole = fits and budget >= 0 and self._parses(offset, size)
            yield Found(offset, size, start[4:] if whole else None)
            place = self._find(magic, offset + size if whole else place + 4)

    def _parses(self, offset: int, size: int) -> bool:
        try:
            parse_block(self.read(offset, size))
        except BadRecord:
            return False
        return True

    def _find(self, magic: bytes, place: int) -> int | None:
        span = 256
        while place < self.size:
            found = self.read(place, span + len(magic)).find(magic)
            if found >= 0:
                return place + found
            place, span = place + span, min(2 * span, _SEARCH_BYTES)
        return None


def _xor_key(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with open_raw(path) as file:
        key = file.read(9)
    if len(key) != 8:
        raise InputError(f"{path} is not a key of 8 bytes. Copy it again from the node's blocks folder.")
    return key if any(key) else b""
