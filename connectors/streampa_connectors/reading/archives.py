"""The files inside a zip or a tar archive."""

import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..base.errors import InputError
from .delta import LOG
from .streams import compression_of, decompressed, is_side_file, is_tar, open_raw, reporting_cuts, zip_names

_PIECE_BYTES = 2**20


def is_archive(path: Path, name: str) -> bool:
    """Whether it must be unpacked. A zip of one file need not be, and a workbook is no archive."""
    with open_raw(path) as raw:
        if compression_of(raw.read(16)) == "zip":
            with reporting_cuts(name, "zip"):
                return len(zip_names(zipfile.ZipFile(raw)) or ()) > 1
        raw.seek(0)
        return is_tar(decompressed(raw, name).read(512))


def members(path: Path, name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The name and the content of each data file. Read each before asking for the next."""
    with open_raw(path) as raw:
        is_zip = compression_of(raw.read(16)) == "zip"
        raw.seek(0)
        with reporting_cuts(name, "zip" if is_zip else "tar"):
            if is_zip:
                archive = zipfile.ZipFile(raw)
                _refuse_delta(archive.namelist(), name)
                for member in zip_names(archive) or ():
                    yield member, _content(archive.open(member), name, "zip")
                return
            content = decompressed(raw, name)
            with tarfile.open(fileobj=content, mode="r|") as tar:
                for entry in tar:
                    _refuse_delta([entry.name], name)
                    stream = tar.extractfile(entry) if entry.isfile() else None
                    if stream and not is_side_file(PurePosixPath(entry.name)):
                        yield entry.name, _content(stream, name, "tar")
            while content.read(_PIECE_BYTES):  # Only its end shows whether a compressed stream is whole
                pass


def _refuse_delta(paths: Iterable[str], name: str) -> None:
    if any(LOG in path.split("/") for path in paths):
        raise InputError(f"{name} holds a Delta table. Unpack it and give the folder.")


def _content(stream: IO[bytes], name: str, kind: str) -> Iterator[bytes]:
    with reporting_cuts(name, kind), stream:
        yield from iter(partial(stream.read, _PIECE_BYTES), b"")
