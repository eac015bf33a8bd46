"""Archives and workbooks, as the plain files that they hold."""

import logging
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Protocol

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.tables import detect_table
from ...reading.archives import is_archive, members
from ...reading.files import files_in, natural_order
from ...reading.text import SAMPLE_BYTES
from ...reading.workbooks import is_workbook, sheets

log = logging.getLogger(__name__)

# A file or a folder, and what messages call it
Named = tuple[Path, str]

_MOST_DEPTH = 3
# In a folder, which may hold a great many files, only these are looked into
_SUFFIXES = frozenset([".zip", ".tar", ".tgz", ".tbz2", ".txz", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"])


class Spool(Protocol):
    """Copies a stream to a file of that name, which can be read more than once."""

    def __call__(self, data: Iterable[bytes], name: str = ...) -> Path: ...


def unpacked(named: Sequence[Named], options: ReadOptions, spool: Spool, depth: int = 0) -> Iterator[Named]:
    """The same inputs, with each archive, workbook or folder that has one replaced by its files."""
    for path, name in named:
        if path.is_dir():
            files = files_in(path)
            if all(_SUFFIXES.isdisjoint(map(str.lower, file.suffixes)) for file in files):
                yield path, name
            else:
                yield from unpacked([(file, str(file)) for file in files], options, spool, depth)
        elif is_workbook(path, name):
            yield from _edge_sheets(path, name, options, spool)
        elif is_archive(path, name):
            if depth == _MOST_DEPTH:
                raise InputError(f"{name} lies inside {_MOST_DEPTH} archives. Unpack the outer ones.")
            yield from unpacked(_members(path, name, spool), options, spool, depth + 1)
        else:
            yield path, name


def _members(path: Path, name: str, spool: Spool) -> list[Named]:
    # Only the last part of a member's path names the copy, since some dumps are known by their files' names
    found = [(member, spool(data, _file_name(member))) for member, data in members(path, name)]
    if not found:
        raise InputError(f"The archive {name} holds no data files. Check that it is the right file.")
    found.sort(key=lambda each: natural_order(Path(each[0])))
    return [(copy, f"{name}/{member}") for member, copy in found]


def _file_name(member: str) -> str:
    name = PurePosixPath(member.replace("\\", "/")).name[-100:]
    return name if name.isascii() and name.isprintable() and name.strip(".") else "member"


def _edge_sheets(path: Path, name: str, options: ReadOptions, spool: Spool) -> list[Named]:
    """Notes lie beside the data, so a sheet that is no table of edges is left out if another is."""
    found = [(text, f"{name}, sheet {title[:40]!r}") for title, text in sheets(path, name)]
    tables = [(text, title) for text, title in found if _is_table(text, title, options)]
    # A header is the better sign
    tables = [each for each in tables if _is_table(*each, options, with_header=True)] or tables
    for text, title in found:
        if tables and (text, title) not in tables:
            log.warning("Leaving out %s, which is not clearly a table of edges.", title)
    if len(tables) > 1:
        log.warning(
            "Reading %d sheets of %s as one input. Save a sheet alone to read only it.", len(tables), name
        )
    if not found:
        raise InputError(
            f"{name} has no sheet that is neither hidden nor empty. Check that it is the right file."
        )
    chosen = tables or [max(found, key=lambda each: len(each[0]))]
    return [(spool([BOM_UTF8, text]), title) for text, title in chosen]


def _is_table(text: bytes, title: str, options: ReadOptions, with_header: bool = False) -> bool:
    sample = text[: text.rfind(b"\n", 0, SAMPLE_BYTES) + 1].decode()
    try:
        table = detect_table(sample, title, options)
    except InputError:
        return False
    if table is None or (with_header and not table.has_header):
        return False
    return not table.header.missing or table.header.needs_block_times
