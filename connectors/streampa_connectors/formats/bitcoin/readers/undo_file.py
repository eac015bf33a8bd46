"""The records of one rev*.dat file. Each ends in a hash of its data and of its block's parent."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..raw import double_hash, leading_count
from .stored_file import FRAME_BYTES, StoredFile

_CHECKSUM_BYTES = 32
# Core's limit on what it reads in one piece
_MOST_BYTES = 2**25
_SPENDS_NOTHING = b"\0"


class _Record(NamedTuple):
    offset: int
    size: int
    checksum: bytes
    # Not counting the coinbase
    transactions: int

    @property
    def end(self) -> int:
        return self.offset + self.size + _CHECKSUM_BYTES


class UndoFile:
    """Finds a block's record. They are in the order in which blocks were connected, and name no block."""

    def __init__(self, file: StoredFile, magic: bytes) -> None:
        self._file = file
        # Where the file ends inside a record
        self.cut_at: int | None = None
        self._by_count: defaultdict[int, list[_Record]] = defaultdict(list)
        self._last: _Record | None = None
        for record in self._scan(magic):
            self._by_count[record.transactions].append(record)
            self._last = record
        self._empty = {record.checksum for record in self._by_count[0]}
        self._reached = 0

    def find(self, parent: bytes, count: int, every: bool) -> list[bytes]:
        """The data of a record for a child of `parent` with `count` transactions, or of `every` such one."""
        if not count:
            return [_SPENDS_NOTHING] if double_hash(parent + _SPENDS_NOTHING) in self._empty else []
        records, found = self._by_count[count], []
        # Along a chain, the record that is wanted follows the one before
        first = 0 if every else bisect_left(records, (self._reached,))
        for number in range(first, first + len(records)):
            record = records[number % len(records)]
            if (data := self._checked(record, parent)) is not None:
                found.append(data)
                self._reached = record.end
                if not every:
                    break
        return found

    def ends_soundly(self, parents: Callable[[int], Iterable[bytes]]) -> bool:
        """Whether the end is as a node leaves it. `parents` gives those of blocks, by their transactions."""
        last = self._last
        if self.cut_at is not None or not self._file.is_blank(last.end if last else 0, FRAME_BYTES):
            return False
        if last is None or self._file.is_blank(last.end - 4, 4):  # It is being written
            return True
        return any(self._checked(last, parent) is not None for parent in parents(last.transactions + 1))

    def _checked(self, record: _Record, parent: bytes) -> bytes | None:
        data = self._file.read(record.offset, record.size)
        return data if double_hash(parent + data) == record.checksum else None

    def _scan(self, magic: bytes) -> Iterator[_Record]:
        file, end = self._file, self._file.size
        place = file.find(magic, 0)
        while place is not None:
            start = file.read(place + 4, 4 + 9)
            offset, size = place + FRAME_BYTES, int.from_bytes(start[:4], "little")
            after = file.read(offset + size, _CHECKSUM_BYTES + 4)
            is_cut = offset + size + _CHECKSUM_BYTES > end
            self.cut_at = place if is_cut else None
            if not is_cut and 0 < size <= _MOST_BYTES:
                yield _Record(offset, size, after[:_CHECKSUM_BYTES], leading_count(start[4:]))
            # A damaged length must not hide the records after it
            is_followed = after[_CHECKSUM_BYTES:] == magic
            place = offset + size + _CHECKSUM_BYTES if is_followed else file.find(magic, place + 4)
