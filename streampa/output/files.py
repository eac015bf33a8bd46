"""Rows and alerts as files that hold each exactly once, across restarts."""

import io
import json
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl
from crc32c import crc32c

from streampa_connectors.base.pump import in_parallel

from ..alerts.alert import Alert
from ..base.errors import SettingError
from ..engine.rows import Findings, Rows, record_type, to_frame
from ..state.journal import DamageError, Extent, Journal, verify
from .drafts import Drafts, is_stream, set_aside
from .selection import Selection
from .sink import Past, Sink, Spool

_ISO = "%Y-%m-%dT%H:%M:%S%.fZ"
# While rows keep coming, the run is catching up and nobody waits for the newest.
_FLUSH_SECONDS, _BUSY_FLUSH_SECONDS = 0.2, 2.0
# Their text takes several times as much.
_MOST_WAITING_BYTES = 2**21


class FileSink(Sink):
    """Replaces what a file holds, so the driver opens it only once the source is up."""

    path: Path

    def make_way(self, remembered: object) -> None:
        """With a state: a file that it never wrote holds another run's results, as if --state is mistyped."""
        if remembered is None:
            set_aside(self.path, "was not written from this state")


def left_behind(key: str, remembered: object) -> object:
    """What to keep of an output that a run lacks. A file stays the state's own, but must be written anew."""
    return True if key.startswith(("out:", "alerts:")) else remembered


def check_format(path: Path) -> None:
    """Refuse a name for --out that gives no format."""
    if path.suffix.lower() not in (".csv", ".jsonl", ".ndjson", ".parquet") and not is_stream(path):
        raise SettingError(f"--out {path} has no known format; end its name in .jsonl, .csv or .parquet.")


def row_sink(path: Path, classes: int, selection: Selection = None) -> Sink:
    """The sink for --out, by the file's name."""
    if str(path) == "-":
        return PrintedRows(classes, selection)
    return (_ParquetRows if path.suffix.lower() == ".parquet" else _RowFile)(path, classes, selection)


def _as_text(rows: Rows, selection: Selection, csv: bool = False, header: bool = False) -> bytes:
    frame = to_frame(rows).with_columns(pl.col("time").dt.to_string(_ISO)).select(selection or pl.all())
    text = io.BytesIO()
    if csv:
        frame.write_csv(text, include_header=header)
    else:
        frame.write_ndjson(text)
    return text.getvalue()


def _sound_extent(path: Path, remembered: object, header: bytes = b"") -> Extent:
    """Go on from the checkpoint if the file still begins as it did then, and otherwise from nothing."""
    extent = Extent(*remembered[:2]) if isinstance(remembered, list) and path.is_file() else Extent()
    try:
        verify(path, extent)
        if extent.size:  # Rows may have gained a column.
            verify(path, Extent(len(header), crc32c(header)))
    except DamageError:
        return Extent()
    return extent


class PrintedRows(Sink):
    """JSON lines on standard output, gathered for a moment: a thousand cost little more than one."""

    def __init__(self, classes: int, selection: Selection = None) -> None:
        self._selection = selection
        self._no_rows: Rows = np.empty(0, record_type(classes))
        self._waiting: list[Rows] = []
        self._waiting_bytes, self._flushed_at = 0, -math.inf

    def write(self, findings: Findings) -> None:
        if len(findings.rows):
            self._waiting.append(findings.rows)
            self._waiting_bytes += findings.rows.nbytes
        pause = _BUSY_FLUSH_SECONDS if len(findings.rows) > 1 else _FLUSH_SECONDS
        if time.monotonic() - self._flushed_at >= pause or self._waiting_bytes >= _MOST_WAITING_BYTES:
            self._flush()

    def write_all(self, parts: Iterable[Rows]) -> None:
        """Spelling the numbers and writing them take about as long, so they overlap."""
        self._flush()
        for text in in_parallel(self._text, parts):
            self._emit(text)

    def _flush(self) -> None:
        if self._waiting:
            rows, self._waiting, self._waiting_bytes = np.concatenate(self._waiting), [], 0
            self._emit(self._text(rows))
            self._flushed_at = time.monotonic()

    def _text(self, rows: Rows) -> bytes:
        return _as_text(rows, self._selection)

    def _emit(self, text: bytes) -> None:
        sys.stdout.write(text.decode())
        sys.stdout.flush()

    def close(self) -> None:
        self._flush()


class _RowFile(PrintedRows, FileSink):
    """Rows as CSV or JSON lines in a file."""

    def __init__(self, path: Path, classes: int, selection: Selection) -> None:
        super().__init__(classes, selection)
        self.path, self._csv = path, path.suffix.lower() == ".csv"
        self.key = f"out:{path.resolve()}"

    def open(self, past: Past, remembered: object) -> None:
        no_rows = self.status.last_row[:0] if self.status else self._no_rows
        header = _as_text(no_rows, self._selection, csv=True, header=True) if self._csv else b""
        # A file of other columns is written anew.
        is_alike = isinstance(remembered, list) and remembered[2:] == (self._selection or [])
        extent = _sound_extent(self.path, remembered if is_alike else None, header)
        if past.is_pruned and not extent.size:
            set_aside(self.path, "may hold rows that the state no longer has")
        self._journal = Journal(self.path, extent)
        if not self._journal.extent.size:
            self._journal.append(header)
            self.write_all(past.rows())

    def _text(self, rows: Rows) -> bytes:
        return _as_text(rows, self._selection, self._csv)

    def _emit(self, text: bytes) -> None:
        self._journal.append(text)

    def remember(self) -> object:
        self._flush()
        return [*self._journal.extent, *(self._selection or ())]

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._journal.close()


@contextmanager
def parquet_writer(path: Path) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Parquet cannot grow, so parts wait in a temporary folder and are joined at the end."""
    parts: list[Path] = []
    with (
        Drafts() as drafts,
        drafts.of(path).open("wb") as file,
        tempfile.TemporaryDirectory(prefix="streampa-") as folder,
    ):

        def write(frame: pl.DataFrame) -> None:
            parts.append(Path(folder, f"{len(parts)}.parquet"))
            frame.write_parquet(parts[-1], compression="lz4")

        yield write
        pl.scan_parquet(parts, glob=False).sink_parquet(file)


class _ParquetRows(Spool, FileSink):
    """A Parquet file of rows, which is written at the end."""

    def __init__(self, path: Path, classes: int, selection: Selection) -> None:
        super().__init__(classes)
        self.path, self.key, self._selection = path, f"out:{path.resolve()}", selection

    def remember(self) -> object:
        return True

    def close(self) -> None:
        with parquet_writer(self.path) as write:
            for rows in chain([self.no_rows], self.rows()):
                write(to_frame(rows).select(self._selection or pl.all()))


class AlertFile(FileSink):
    """Alerts as JSON lines in a file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.key = f"alerts:{path.resolve()}"

    def open(self, past: Past, remembered: object) -> None:
        self._journal = Journal(self.path, _sound_extent(self.path, remembered))
        if not self._journal.extent.size:
            self._append(past.alerts())

    def write(self, findings: Findings) -> None:
        self._append(findings.alerts)

    def _append(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            self._journal.append(json.dumps(alert.to_dict(), ensure_ascii=False).encode() + b"\n")

    def remember(self) -> object:
        return list(self._journal.extent)

    def close(self) -> None:
        self._journal.close()
