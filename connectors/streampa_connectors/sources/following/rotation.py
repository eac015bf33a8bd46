"""A watched file and the files that rotation makes of it."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...reading.marks import HEAD_BYTES, TAIL_BYTES, Bookmark, last_bytes
from ...reading.streams import decompressed, open_raw
from ...reading.text import CHUNK_BYTES, SAMPLE_BYTES

_PACKED = r"(?:\.(?:gz|zst|bz2|xz|zip))?"
_STAMP = r"[._-][0-9][0-9T._:-]*?"


class OpenFile:
    """One file, which stays the same file whatever happens to its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._raw = open_raw(path)
        try:
            self._stream = decompressed(self._raw, str(path))
            self.head = self._stream.read(SAMPLE_BYTES)
        except BaseException:
            self._raw.close()
            raise
        self.inode = self.stat().st_ino
        self.tail, self._offset = b"", 0
        # What a compressed file gave for `head`, since it cannot go back
        self._unread = b"" if self._stream is self._raw else self.head

    def close(self) -> None:
        self._raw.close()

    def stat(self) -> os.stat_result:
        return os.fstat(self._raw.fileno())

    def bytes_behind(self) -> int:
        return max(0, self.stat().st_size - (self._offset if self._stream is self._raw else self._raw.tell()))

    def go_to(self, mark: Bookmark) -> bool:
        """Move forward to `mark`, and tell whether the file has the same bytes there."""
        if self._stream is self._raw:
            self._offset = max(0, mark.offset - TAIL_BYTES)
        while self._offset < mark.offset and self.read(min(CHUNK_BYTES, mark.offset - self._offset)):
            pass
        return self._offset == mark.offset and mark.fits_tail(self.tail)

    def read(self, most: int = CHUNK_BYTES) -> bytes | None:
        """The next bytes, or None if those before them are no longer what was read."""
        if self._stream is self._raw:
            # One read takes both, so that a truncation cannot slip in between
            known = len(self.tail)
            most = min(most, self.bytes_behind())
            data = os.pread(self._raw.fileno(), known + most, self._offset - known)
            start = os.pread(self._raw.fileno(), min(self._offset, HEAD_BYTES), 0)
            if not data.startswith(self.tail) or not start.startswith(
                self.head[: min(self._offset, HEAD_BYTES)]
            ):
                return None
            data = data[known:]
            if self._offset < HEAD_BYTES:
                self.head = (
                    max(self.head, start + data[:HEAD_BYTES], key=len)
                    if self._offset
                    else data[:SAMPLE_BYTES]
                )
        else:
            data, self._unread = self._unread[:most] or self._stream.read(most), self._unread[most:]
        self._offset += len(data)
        self.tail = last_bytes(self.tail, data)
        return data


def inode_at(path: Path) -> int | None:
    """None unless a file with some content is there."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_ino if stat.st_size else None


def open_marked(path: Path, mark: Bookmark, inode: int | None) -> OpenFile | None:
    """The file that begins as `mark` says: the one at `path`, or what rotation made of it."""
    name, stem, suffix = (re.escape(part) for part in (path.name, path.stem, path.suffix))
    rotated = re.compile(f"{name}[._~-].*|{stem}(?:{_STAMP}|[._-](?:old|bak|rotated)){suffix}{_PACKED}")
    others = [(stat.st_ino != inode, -stat.st_size, file) for file, stat in _siblings(path)]
    likely = [file for is_other, _, file in sorted(others) if not is_other or rotated.fullmatch(file.name)]
    for file in [path, *likely]:
        if file.is_file() and os.access(file, os.R_OK):
            found = OpenFile(file)
            if mark.fits_head(found.head):
                return found
            found.close()
    return None


def open_successor(path: Path, current: OpenFile, finished: Sequence[Bookmark]) -> OpenFile | None:
    """The file that was written next: a younger rotated one, or else the one at `path`."""
    with suppress(OSError):
        if path.stat().st_ino == current.inode:
            return None
    siblings = dict(_siblings(path))
    name = next((file for file, stat in siblings.items() if stat.st_ino == current.inode), current.path).name
    # Names such as edges-2.csv are common, so they count only where rotation is seen to make them
    kin = f"{re.escape(path.name)}({_STAMP}){_PACKED}"
    if not name.startswith(path.name) and re.fullmatch(inner := _stamped_stem(path), name):
        kin = inner

    def age(name: str, stat: os.stat_result) -> tuple[int, float]:
        stamp = re.fullmatch(kin, name)
        number = int(re.sub("[^0-9]", "", stamp[1])) if stamp else 0
        # Where the clock is too coarse to tell: a low count is young, and so is a high date
        return stat.st_mtime_ns, -number if number < 1000 else number

    younger = sorted(
        (age(file.name, stat), file)
        for file, stat in siblings.items()
        if re.fullmatch(kin, file.name) and age(file.name, stat) > age(name, current.stat())
    )
    for _, file in younger:
        found = OpenFile(file) if inode_at(file) else None
        if found and not any(mark.fits_head(found.head) for mark in finished):
            return found
        if found:
            found.close()
    return OpenFile(path) if inode_at(path) else None


def _stamped_stem(path: Path) -> str:
    return f"{re.escape(path.stem)}({_STAMP}){re.escape(path.suffix)}{_PACKED}"


def _siblings(path: Path) -> Iterator[tuple[Path, os.stat_result]]:
    try:
        files = list(path.parent.iterdir())
    except OSError:
        return
    for file in files:
        try:
            if file != path and file.is_file():
                yield file, file.stat()
        except OSError:
            continue
