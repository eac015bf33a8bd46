"""Keeps bad records, so that they can be mended and fed again."""

import base64
import json
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from streampa_connectors.base.source import DeadLetter

from .sink import Past, Sink

_log = logging.getLogger(__name__)


class DeadLetters(Sink):
    """JSON lines, added to whatever the file holds. It is made on first need, and may be rotated freely."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.key = f"dead-letters:{path.resolve()}"
        self._announced = self._finished = False
        self._start: list[int] | None = None

    def open(self, past: Past, remembered: object) -> None:
        # Letters after the last checkpoint of a run that died will be met again.
        known = remembered if isinstance(remembered, list) else self._start
        inode, size = self._extent()
        if known and known[0] in (0, inode) and size > known[1]:
            os.truncate(self._path, known[1])
        self._start, self._finished = self._extent(), False

    def keep(self, letters: Sequence[DeadLetter]) -> None:
        if not letters:
            return
        with self._path.open("a", encoding="utf-8") as file:
            for letter in letters:
                entry = {"place": letter.place, "reason": letter.reason, "cause": letter.cause}
                try:
                    entry["record"] = letter.record.decode()
                except UnicodeDecodeError:
                    entry["record_base64"] = base64.b64encode(letter.record).decode()
                file.write(json.dumps(entry) + "\n")
        if not self._announced:
            self._announced = True
            first = letters[0]
            _log.warning(
                "Skipped %s: %s. Bad records are kept in %s.",
                first.place,
                first.cause.rstrip("."),
                self._path,
            )

    def drain(self) -> None:
        self._finished = True

    def remember(self) -> object:
        return None if self._finished else self._extent()

    def _extent(self) -> list[int]:
        if not self._path.is_file():
            return [0, 0]
        status = self._path.stat()
        return [status.st_ino, status.st_size]
