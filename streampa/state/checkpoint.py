"""The checkpoint file, whose replacement is the one act that commits a state.

It is a line of text with the format's version, then a SHA-256 digest, then zstd-compressed MessagePack.
"""

import hashlib
import os
import re
from pathlib import Path

import msgspec
import numpy as np
import zstandard

from ..base.errors import StateError
from ..base.types import Stored
from .journal import DamageError
from .migrations import format_version, migrate

NAME = "checkpoint"

_HEADER = re.compile(rb"streampa state (\d{1,9})\n")
_DIGEST_BYTES = 32
_ARRAY = 1


def write_checkpoint(folder: Path, stored: Stored) -> None:
    header = b"streampa state %d\n" % format_version()
    body = zstandard.compress(msgspec.msgpack.encode(stored, enc_hook=_encode), 1)
    draft = folder / f"{NAME}.new"
    with draft.open("wb") as file:
        file.write(header + hashlib.sha256(header + body).digest() + body)
        file.flush()
        os.fsync(file.fileno())
    _sync_folder(folder)  # The files that it names must exist before it does.
    draft.replace(folder / NAME)
    _sync_folder(folder)


def read_checkpoint(folder: Path) -> Stored:
    """Verified, and migrated to the present format."""
    data = (folder / NAME).read_bytes()
    header = _HEADER.match(data)
    if not header:
        raise DamageError(f"{NAME} does not begin as a checkpoint does")
    if int(header[1]) > format_version():
        raise StateError(
            f"The state in {folder} has format version {int(header[1])}, from a newer streampa; "
            f"this one reads up to version {format_version()}. "
            "Upgrade streampa, or use another --state folder."
        )
    digest, body = data[header.end() : header.end() + _DIGEST_BYTES], data[header.end() + _DIGEST_BYTES :]
    if hashlib.sha256(header[0] + body).digest() != digest:
        raise DamageError(f"{NAME} does not match its checksum")
    stored: Stored = msgspec.msgpack.decode(zstandard.decompress(body), ext_hook=_decode)
    return migrate({**stored, "format": int(header[1])})


def _encode(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return msgspec.msgpack.Ext(
            _ARRAY, msgspec.msgpack.encode([value.dtype.str, value.shape, value.tobytes()])
        )
    raise TypeError(f"a state cannot hold {type(value)}")


def _decode(code: int, data: memoryview) -> object:
    kind, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(content, kind).reshape(shape).copy()


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
