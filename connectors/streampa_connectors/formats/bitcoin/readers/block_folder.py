"""The files of a blocks folder, which a node may be writing and pruning."""

from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ....base.errors import InputError, SourceError
from ....reading.files import printable
from ..raw import HEADER_BYTES, double_hash
from . import sniff
from .best_chain import HeaderIndex, Stored
from .block_file import blocks_in, magic_of
from .counts import Counts
from .paired import StoredPair
from .stored_file import StoredFile
from .undo_file import UndoFile

# Pruning takes the oldest files first, so this many of each kind are held open from the start
_HELD_FILES = 64
# A chain goes to and fro between the files of one download window
_RECENT_FILES = 24


class BlockFolder:
    """Block files by their number in `paths`, each with the undo file beside it."""

    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths
        self.magic = b""
        self._held: dict[Path, StoredFile] = {}
        for path in [*paths[:_HELD_FILES], *filter(None, map(_undo_path, paths[:_HELD_FILES]))]:
            with suppress(FileNotFoundError):
                self._held[path] = StoredFile(path)
        self._recent = lru_cache(_RECENT_FILES)(StoredFile)
        self._undo_files: dict[int, UndoFile] = {}
        self._twins: dict[Stored, list[Stored]] = {}
        # The other files that hold a block, by its hash
        self._copies: defaultdict[bytes, list[int]] = defaultdict(list)

    def index(self, index: HeaderIndex, numbers: range, counts: Counts) -> None:
        """Add the blocks of these files, and count those that cannot be."""
        for number in numbers:
            path = self.paths[number]
            try:
                file = self._open(path)
            except FileNotFoundError:  # Pruned since it was listed
                continue
            if (magic := magic_of(file)) is None:
                continue
            self.magic = self.magic or magic
            if magic != self.magic:
                raise InputError(f"{path} is of another network than the files before it. Leave it out.")
            for offset, size, start in blocks_in(file, magic):
                if start is None:
                    counts.skipped["damaged_block"] += 1
                elif not index.add(start, number, offset, size):
                    counts.skipped["duplicate"] += 1
                    self._copies[double_hash(start[:HEADER_BYTES])].append(number)
            counts.read_to(path, file.size)
        self._twins = index.twins()

    def read(self, block: Stored, most: int | None = None) -> bytes:
        """The block, or its first bytes."""
        try:
            return self._open(self.paths[block.file]).read(block.offset, min(block.size, most or block.size))
        except FileNotFoundError:
            raise self._pruned(block.file) from None

    def pair(self, block: Stored) -> StoredPair:
        """The block, and the undo records that may be its own."""
        data, twins = self.read(block), self._twins.get(block, [block])
        records: list[bytes] = []
        for number in (block.file, *self._copies.get(double_hash(data[:HEADER_BYTES]), ())):
            if not records and (file := self.undo_file(number)):
                records = file.find(data[4:36], block.transactions - 1, every=len(twins) > 1)
        return StoredPair(data, records, twins.index(block) if len(twins) > 1 else None)

    def undo_file(self, number: int) -> UndoFile | None:
        if number not in self._undo_files:
            if not self.has_undo_file(number):
                return None
            if len(self._undo_files) == _RECENT_FILES:
                del self._undo_files[next(iter(self._undo_files))]
            try:
                self._undo_files[number] = UndoFile(self._open(self._undo(number)), self.magic)
            except FileNotFoundError:
                raise self._pruned(number) from None
        return self._undo_files[number]

    def has_undo_file(self, number: int) -> bool:
        path = _undo_path(self.paths[number])
        return path is not None and (path in self._held or path.is_file())

    def look_again(self) -> None:
        """Forget what the undo files held, as the node may have added to them."""
        self._undo_files.clear()

    def why_no_record(self, number: int, name: str) -> tuple[str, str]:
        """The place and the cause, for the block of this `name` whose undo record is not found."""
        place, file = self.undo_name(number), self.undo_file(number)
        if file is None and not self.paths[number].exists():
            raise self._pruned(number)
        if file is None:
            return place, f"the file is missing, and with it the undo record of {name}"
        if file.cut_at is not None:
            return place, f"the file is cut short in its record at byte {file.cut_at}, and lacks {name}"
        return place, f"the undo record of {name} is missing or damaged, as no checksum fits that block"

    def undo_name(self, number: int) -> str:
        return printable(self._undo(number))

    def place(self, block: Stored) -> str:
        return f"{printable(self.paths[block.file])}, block at byte {block.offset}"

    def _undo(self, number: int) -> Path:
        return _undo_path(self.paths[number]) or self.paths[number]

    def _open(self, path: Path) -> StoredFile:
        return self._held.get(path) or self._recent(path)

    def _pruned(self, number: int) -> SourceError:
        return SourceError(
            f"{self.paths[number]} was deleted before it was read, as when a node prunes faster than this "
            "run reads.\nStop the node during the replay, or read a copy of its folder."
        )


def _undo_path(path: Path) -> Path | None:
    return path.with_name(f"rev{path.name[3:]}") if sniff.BLOCK_FILE_NAME.fullmatch(path.name) else None
