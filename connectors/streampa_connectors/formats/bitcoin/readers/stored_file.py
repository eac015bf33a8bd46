"""A file of Core's blocks folder: each record follows a magic number and a length, and all may be XORed."""

import os
import weakref
from pathlib import Path

import numpy as np

from ....base.errors import InputError
from ....reading.streams import open_raw

FRAME_BYTES = 8
SEARCH_BYTES = 2**16


class StoredFile:
    """An open file, read through its XOR key. It stays readable if the node deletes it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.key = _xor_key(path.with_name("xor.dat"))
        # A buffer would go on showing zeros where the node has written since
        self._file = path.open("rb", buffering=0)
        weakref.finalize(self, self._file.close)

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def read(self, offset: int, size: int) -> bytes:
        data = self._read_plain(offset, size)
        if not self.key:
            return data
        phase = offset % len(self.key)
        mask = np.frombuffer(self.key * (len(data) // len(self.key) + 2), np.uint8, len(data), phase)
        return (np.frombuffer(data, np.uint8) ^ mask).tobytes()

    def is_blank(self, offset: int, size: int) -> bool:
        """Whether this is room that Core has reserved and not yet written, or lies past the end."""
        return not any(self._read_plain(offset, size))

    def find(self, magic: bytes, place: int) -> int | None:
        """Where the next magic number is."""
        span = 256
        while data := self.read(place, span + len(magic)):
            if (found := data.find(magic)) >= 0:
                return place + found
            place, span = place + span, min(2 * span, SEARCH_BYTES)
        return None

    def _read_plain(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        data = self._file.read(size)
        while len(data) < size and (more := self._file.read(size - len(data))):
            data += more
        return data


def _xor_key(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with open_raw(path) as file:
        key = file.read(9)
    if len(key) != 8:
        raise InputError(f"{path} is not a key of 8 bytes. Copy it again from the node's blocks folder.")
    return key if any(key) else b""
