"""What every output has in common."""

import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..alerts.alert import Alert
from ..engine.rows import Findings, Rows, record_type
from ..engine.status import Status

_BYTES_IN_MEMORY, _BYTES_AT_ONCE = 1 << 22, 1 << 20


class Past(NamedTuple):
    """Reads the rows and alerts of earlier runs."""

    rows: Callable[[], Iterable[Rows]] = tuple
    alerts: Callable[[], Sequence[Alert]] = tuple
    # Whether the oldest rows are gone
    is_pruned: bool = False


class Sink:
    """Receives each row and alert once, in order. A partial row comes last, after the last checkpoint."""

    # Under this name a checkpoint keeps what `remember` gives
    key: str | None = None
    # The driver replaces it after each batch, so any thread may read it. None until the state is loaded.
    status: Status | None = None

    def open(self, past: Past, remembered: object) -> None:
        """Begin, also after `close`. `remembered` is from the last checkpoint, or None."""

    def write(self, findings: Findings) -> None:
        """Take what a batch gave. It is called often, mostly with nothing, so it must be quick."""

    def write_all(self, parts: Iterable[Rows]) -> None:
        """Take many rows that were held back."""
        for rows in parts:
            self.write(Findings(rows))

    def drain(self) -> None:
        """Hear that no more steps will close. It comes before the last checkpoint."""

    def remember(self) -> object:
        """Flush, and give the plain data needed to go on from this point."""
        return None

    def close(self) -> None:
        """Flush, and let go of what `open` took."""


class Spool(Sink):
    """Keeps all rows and alerts for the end, in a temporary file beyond `most_bytes` unless that is 0."""

    def __init__(self, classes: int, most_bytes: int = _BYTES_IN_MEMORY) -> None:
        self.no_rows: Rows = np.empty(0, record_type(classes))
        self._file = tempfile.SpooledTemporaryFile(most_bytes)  # noqa: SIM115
        weakref.finalize(self, self._file.close)  # It is read after `close`.
        self.alerts: list[Alert] = []

    def open(self, past: Past, remembered: object) -> None:
        if self.status:  # Its rows may have optional fields.
            self.no_rows = self.status.last_row[:0]
        self._file.seek(0)
        self._file.truncate()
        self.alerts = list(past.alerts())
        for rows in past.rows():
            self.write(Findings(rows))

    def write(self, findings: Findings) -> None:
        self._file.write(findings.rows.tobytes())
        self.alerts += findings.alerts

    def rows(self) -> Iterator[Rows]:
        self._file.seek(0)
        while data := self._file.read(_BYTES_AT_ONCE // self.no_rows.itemsize * self.no_rows.itemsize):
            yield np.frombuffer(data, self.no_rows.dtype)
