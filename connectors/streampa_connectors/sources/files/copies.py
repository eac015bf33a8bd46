"""Files that hold the same edges as another among the inputs, as a download and its unpacked copy do."""

import logging
from collections.abc import Sequence
from hashlib import blake2b
from pathlib import PurePath

from ...base.errors import InputError
from ...reading.marks import HEAD_BYTES
from .inputs import FileInput

log = logging.getLogger(__name__)

_FEWEST_EDGES = 5


def without_copies(inputs: Sequence[FileInput]) -> list[FileInput]:
    """Leave out a file with the very content of an earlier one, and refuse one that begins with its edges."""
    kept: list[FileInput] = []
    first_with: dict[bytes | str, FileInput] = {}
    for each in inputs:
        # The same table in another format has other bytes, but as a rule the same name
        stem = PurePath(each.name.partition(", sheet ")[0]).name.partition(".")[0]
        keys = (each.head[:HEAD_BYTES], stem) if each.has_records else ()
        alike = [other for key in keys if (other := first_with.setdefault(key, each)) is not each]
        if alike and alike[0].head == each.head and _digest(alike[0]) == _digest(each):
            log.warning("Leaving out %s, which is a copy of %s.", each.name, alike[0].name)
            continue
        for other in dict.fromkeys(alike):
            if not _tell_repeats(each, other) and _begin_alike(each, other):
                raise InputError(
                    f"{each.name} begins with the same edges as {other.name}, so they would count twice. "
                    "Give only one of the two."
                )
        kept.append(each)
    return kept


def _tell_repeats(one: FileInput, other: FileInput) -> bool:
    """Whether what they share is dropped row by row. Other formats may spell an amount otherwise."""
    return one.container == other.container and all(e.header and e.header.tells_repeats for e in (one, other))


def _digest(each: FileInput) -> bytes:
    digest = blake2b()
    for data in each.file.data():
        digest.update(data)
    return digest.digest()


def _begin_alike(one: FileInput, other: FileInput) -> bool:
    mine, theirs = one.first_edges, other.first_edges
    count = min(len(mine), len(theirs))
    return count >= _FEWEST_EDGES and mine.head(count).equals(theirs.head(count))
