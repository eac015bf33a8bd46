"""The blocks of one blk*.dat file."""

from collections.abc import Iterator
from typing import NamedTuple

from ....base.errors import InputError
from ..networks import BY_MAGIC
from ..raw import HEADER_BYTES, MAX_BLOCK_BYTES, coinbase_script_offset
from ..transaction import BadRecord
from ..wire.blocks import scan_block
from .stored_file import FRAME_BYTES, SEARCH_BYTES, StoredFile

# The header, and the count of transactions
_START_BYTES = HEADER_BYTES + 9


class Found(NamedTuple):
    """Where a block lies in its file."""

    offset: int
    size: int
    # Its first bytes, or None if the block is cut or damaged
    start: bytes | None


def magic_of(file: StoredFile) -> bytes | None:
    """The file's magic number, or None if the file is still blank."""
    head = file.read(0, SEARCH_BYTES)
    # Each custom signet has a magic of its own
    if coinbase_script_offset(head[FRAME_BYTES:]) is not None and _is_framed(file, head):
        return head[:4]
    if places := {head.find(magic): magic for magic in BY_MAGIC if magic in head}:
        return places[min(places)]
    if file.is_blank(0, SEARCH_BYTES):
        return None
    key = "the xor.dat beside it is not its key" if file.key else "no key is beside it"
    raise InputError(
        f"{file.path} starts with no block, and {key}. Core 28 and later XORs its "
        "block files: copy xor.dat from the node's blocks folder next to them, uncompressed."
    )


def blocks_in(file: StoredFile, magic: bytes) -> Iterator[Found]:
    """Every block in the file, passing over stray bytes and the zeros that Core reserves at the end."""
    place, end = file.find(magic, 0), file.size
    # Parsing is bounded by the file's size, however many false starts it holds
    budget = 8 * end
    while place is not None:
        start = file.read(place + 4, 4 + _START_BYTES)
        offset, size = place + FRAME_BYTES, int.from_bytes(start[:4], "little")
        fits = _START_BYTES < size <= MAX_BLOCK_BYTES and offset + size <= end
        if fits and file.read(offset + size, 4) == magic:
            # The node may have finished this block since its start was read
            yield Found(offset, size, file.read(offset, _START_BYTES))
            place = offset + size
            continue
        # No block follows, so this one may be half written
        budget -= size * fits
        data = file.read(offset, size) if fits and budget >= 0 else b""
        whole = _parses(data)
        yield Found(offset, size, data[:_START_BYTES] if whole else None)
        place = file.find(magic, offset + size if whole else place + 4)


def _is_framed(file: StoredFile, head: bytes) -> bool:
    size = int.from_bytes(head[4:FRAME_BYTES], "little")
    if head[:4] in BY_MAGIC or size > MAX_BLOCK_BYTES:
        return False
    return file.read(FRAME_BYTES + size, 4) == head[:4] or _parses(file.read(FRAME_BYTES, size))


def _parses(block: bytes) -> bool:
    try:
        scan_block(block)
    except BadRecord:
        return False
    return True
