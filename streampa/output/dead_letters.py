"""Keeps bad records, so that they can be mended and fed again."""

import base64
import json
import logging
from collections import Counter
from collections.abc import Sequence
from hashlib import blake2b
from pathlib import Path

from streampa_connectors.base.source import DeadLetter

from .sink import Past, Sink

_log = logging.getLogger(__name__)


class DeadLetters(Sink):
    """JSON lines, added to a file until it has `most_bytes`. Other runs may share it, or rotate it."""

    def __init__(self, path: Path, most_bytes: float = 2**28) -> None:
        self._path, self._most_bytes = path, most_bytes
        self.key = f"dead-letters:{path.resolve()}"
        self._announced = self._finished = self._is_full = False
        self._start: list[int] | None = None
        # Lines from after the last checkpoint. A run that died may have written them, and meets them again.
        self._written: Counter[bytes] = Counter()

    def open(self, past: Past, remembered: object) -> None:
        known = remembered if isinstance(remembered, list) else self._start
        self._start, self._finished, self._written = self._extent(), False, Counter()
        inode, size = self._start
        if known and known[0] in (0, inode) and size > known[1]:
            self._start = [inode, known[1]]
            with self._path.open("rb") as file:
                file.seek(known[1])
                self._written.update(map(_fingerprint, file))

    def keep(self, letters: Sequence[DeadLetter]) -> None:
        if not letters:
            return
        if not self._announced:
            self._announced, first = True, letters[0]
            cause = first.cause.rstrip(".")
            _log.warning("Skipped %s: %s. Bad records are kept in %s.", first.place, cause, self._path)
        room, lines = self._most_bytes - self._extent()[1], []
        for line in map(_line, letters):
            if self._written and self._written[known := _fingerprint(line)]:
                self._written[known] -= 1
            elif (room := room - len(line)) >= 0:
                lines.append(line)
        self._append(lines)
        if room < 0 and not self._is_full:
            _log.warning(
                "%s is full, so bad records are only counted. Move it away, or raise --max-dead-letters.",
                self._path,
            )
        self._is_full = room < 0

    def drain(self) -> None:
        self._finished = True

    def remember(self) -> object:
        if self._written.total():
            return self._start
        return None if self._finished else self._extent()

    def _append(self, lines: list[bytes]) -> None:
        if lines and (size := self._extent()[1]):
            with self._path.open("rb") as file:
                file.seek(size - 1)
                lines = lines if file.read(1) == b"\n" else [b"\n", *lines]  # A crash cut the last one.
        if lines:
            with self._path.open("ab") as added:
                added.write(b"".join(lines))  # In one write, so that another run's lines stay whole

    def _extent(self) -> list[int]:
        if not self._path.is_file():
            return [0, 0]
        status = self._path.stat()
        return [status.st_ino, status.st_size]


def _line(letter: DeadLetter) -> bytes:
    entry = {"place": letter.place, "reason": letter.reason, "cause": letter.cause}
    try:
        entry["record"] = letter.record.decode()
    except UnicodeDecodeError:
        entry["record_base64"] = base64.b64encode(letter.record).decode()
    return json.dumps(entry).encode() + b"\n"


def _fingerprint(line: bytes) -> bytes:
    return blake2b(line, digest_size=12).digest()
