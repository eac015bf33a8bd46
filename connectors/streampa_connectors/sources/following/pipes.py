"""Standard input and named pipes, read as the bytes come."""

import os
import select
import sys
from collections.abc import Iterator
from pathlib import Path

from ...base.errors import InputError
from ...reading.text import CHUNK_BYTES

POLL_SECONDS = 0.05
# A fast writer refills the pipe within this time, and large batches cost less for each record
_REFILL_SECONDS = 0.002


def pipe_data(path: Path | None) -> Iterator[bytes]:
    """What a named pipe or standard input holds, until it is closed; empty bytes while it is quiet."""
    if path is not None:
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check its rights.") from None
        try:
            yield from _descriptor_data(descriptor)
        finally:
            os.close(descriptor)
        return
    try:
        descriptor = sys.stdin.fileno()
    except OSError:
        # A host program has put an object of its own in the place of standard input
        yield from iter(lambda: sys.stdin.buffer.read(CHUNK_BYTES), b"")
    else:
        yield from _descriptor_data(descriptor)


def _descriptor_data(descriptor: int) -> Iterator[bytes]:
    is_open = True
    while is_open:
        pieces: list[bytes] = []
        size, wait = 0, POLL_SECONDS
        while (
            is_open
            and len(pieces) < 50
            and size < CHUNK_BYTES
            and select.select([descriptor], [], [], wait)[0]
        ):
            pieces.append(os.read(descriptor, 2**20))
            size, wait, is_open = size + len(pieces[-1]), _REFILL_SECONDS, bool(pieces[-1])
        yield b"".join(pieces)
