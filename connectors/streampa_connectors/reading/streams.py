"""Files as streams of bytes, decompressed according to their content."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, BinaryIO

import zstandard

from ..base.errors import InputError

_MAGIC = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
}
# zipfile reports a password or an unknown method as a RuntimeError, and a wild offset as a ValueError
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError)
_CODEC_ERRORS = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, zstandard.ZstdError)
_SIDE_FILE = re.compile(
    r"(?:[._]|~\$).*|(readme|license|licence)(\..*)?|.*\.(md|crc|md5|sha256)|thumbs\.db", re.I
)


def is_side_file(path: PurePath) -> bool:
    """Whether a member of a folder or an archive is hidden, a note or a checksum."""
    hidden_folder = any(part.startswith((".", "_")) for part in path.parent.parts)
    return hidden_folder or _SIDE_FILE.fullmatch(path.name) is not None


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def open_raw(path: Path) -> BinaryIO:
    """A file's bytes as they lie on disk, or an InputError."""
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its rights.") from None


def decompressed(raw: BinaryIO, name: str) -> BinaryIO:
    """The content of an open, seekable file, which is `raw` itself unless it is compressed."""
    compression = compression_of(raw.read(16))
    raw.seek(0)
    if compression is None:
        return raw
    return io.BufferedReader(_Decompressed(raw, compression, name), 2**16)


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" and b"\0" in head[:257]


@contextmanager
def reporting_cuts(name: str, kind: str) -> Iterator[None]:
    """Turns a failure to unpack data of this kind into an InputError."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE + _CODEC_ERRORS as error:
        raise InputError(
            f"{name}: the {kind} data is damaged or cut short ({error}). Fetch or copy the file again."
        ) from None


def zip_names(archive: zipfile.ZipFile) -> list[str] | None:
    """The data files in a zip, or None if it is a workbook or a document."""
    names = [member.filename for member in archive.infolist() if not member.filename.endswith("/")]
    if "[Content_Types].xml" in names or "mimetype" in names:
        return None
    return [member for member in names if not is_side_file(PurePath(member))] or names


def _opened(raw: BinaryIO, compression: str, name: str) -> Any:
    if compression == "zstd":
        decompressor = zstandard.ZstdDecompressor(max_window_size=2**31)
        return decompressor.stream_reader(raw, 2**19, read_across_frames=True, closefd=False)
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    return _zip_member(raw, name) if compression == "zip" else openers[compression](raw)


def _check_zstd_end(raw: BinaryIO) -> None:
    """zstandard's reader takes a cut frame for the end of the data, so the frames' lengths are added up."""

    def read(at: int, size: int) -> bytes:
        raw.seek(at)
        return raw.read(size)

    at, end = 0, raw.tell()
    while at < end:
        head = read(at, 18)
        if not head.startswith(zstandard.FRAME_HEADER):  # A frame to be skipped
            at += 8 + int.from_bytes(head[4:8], "little")
            continue
        at, is_last = at + zstandard.frame_header_size(head), False
        while not is_last and at <= end:
            block = int.from_bytes(read(at, 3), "little")
            is_last, is_one_byte = bool(block & 1), block >> 1 & 3 == 1
            at += 3 + (1 if is_one_byte else block >> 3)
        at += 4 * zstandard.get_frame_parameters(head).has_checksum
    raw.seek(end)
    if at != end:
        raise EOFError("it ends inside a frame")


def _zip_member(raw: BinaryIO, name: str) -> Any:
    archive = zipfile.ZipFile(raw)
    if (members := zip_names(archive)) is None:
        raise InputError(f"{name} is a spreadsheet workbook or a document. Save the sheet as CSV.")
    if len(members) != 1:
        raise InputError(f"{name} holds {len(members)} files, not one. Unzip it and give the folder.")
    return archive.open(members[0])


class _Decompressed(io.RawIOBase):
    """The content of a compressed file, which raises an InputError where it is damaged."""

    def __init__(self, raw: BinaryIO, compression: str, name: str) -> None:
        self._raw, self._compression, self._name = raw, compression, name
        self._stream: Any = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with reporting_cuts(self._name, self._compression):
            self._stream = self._stream or _opened(self._raw, self._compression, self._name)
            size: int = self._stream.readinto(buffer)
            if not size and self._compression == "zstd":
                _check_zstd_end(self._raw)
            return size
