"""A file that only grows, of which a checkpoint vouches for the beginning."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from crc32c import crc32c

_READ_BYTES = 1 << 24


class Extent(NamedTuple):
    """A length, and the CRC-32C of that many bytes from the start."""

    size: int = 0
    checksum: int = 0


class DamageError(Exception):
    """A file does not begin with the bytes that its extent describes."""


def read_extent(path: Path, extent: Extent, unit: int = 1) -> Iterator[bytes]:
    """The bytes of an extent, in whole multiples of `unit`. Only reaching the end verifies them."""
    if not extent.size:
        return
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise DamageError(f"{path.name} is missing") from None
    with file:
        left, checksum = extent.size, 0
        while left:
            wanted = min(left, max(1, _READ_BYTES // unit) * unit)
            data = file.read(wanted)
            if len(data) < wanted:
                raise DamageError(f"{path.name} is cut short")
            left, checksum = left - wanted, crc32c(data, checksum)
            yield data
    if checksum != extent.checksum:
        raise DamageError(f"{path.name} does not match its checksum")


def verify(path: Path, extent: Extent) -> None:
    """Raise DamageError unless the file begins as the extent says."""
    for _ in read_extent(path, extent):
        pass


class Journal:
    """Appends after a verified extent, dropping whatever was written past it."""

    def __init__(self, path: Path, extent: Extent) -> None:
        self.path, self.extent = path, extent
        self._file = path.open("ab", buffering=0)
        if path.is_file():  # Not a pipe or a device
            self._file.truncate(extent.size)

    def append(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            error.filename = str(self.path)
            raise
        self.extent = Extent(self.extent.size + len(data), crc32c(data, self.extent.checksum))

    def append_in_bulk(self, data: memoryview) -> None:
        """For much that is not read again: the system can use the same few pages of cache for all of it."""
        self.append(data)
        if hasattr(os, "posix_fadvise"):
            # Writing out begins for the new pages, and the earlier ones, by now on disk, are freed.
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()
