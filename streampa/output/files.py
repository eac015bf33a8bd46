"""Rows and alerts as files that hold each exactly once, across restarts."""

import json
import math
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from ..alerts.alert import Alert
from ..base.errors import SettingError
from ..engine.analysis import Findings
from ..engine.rows import Rows, record_type, to_frame
from ..state.journal import DamageError, Journal, Mark, verify
from .sink import Past, Sink

_ISO = "%Y-%m-%dT%H:%M:%S%.fZ"
# While rows keep coming, the run is catching up and nobody waits for the newest.
_FLUSH_SECONDS, _BUSY_FLUSH_SECONDS = 0.2, 2.0
_PARQUET_PART_BYTES = 1 << 23


def row_sink(path: Path, classes: int) -> Sink:
    suffix = path.suffix.lower()
    if str(path) == "-":
        return StandardOutput(classes)
    if suffix == ".parquet":
        return _ParquetRows(path, classes)
    if suffix in (".csv", ".jsonl", ".ndjson") or (path.exists() and not (path.is_file() or path.is_dir())):
        return _TextRows(path, classes)
    raise SettingError(f"--out {path} has no known format; end its name in .jsonl, .csv or .parquet.")


def _as_text(rows: Rows, csv: bool = False, header: bool = False) -> bytes:
    frame = to_frame(rows).with_columns(pl.col("time").dt.to_string(_ISO))
    return (frame.write_csv(include_header=header) if csv else frame.write_ndjson()).encode()


def _reopen(path: Path, remembered: object) -> Journal:
    """Go on from the checkpoint if the file still begins as it did then, and otherwise from nothing."""
    mark = Mark(*remembered) if isinstance(remembered, list) and path.is_file() else Mark()
    try:
        verify(path, mark)
    except DamageError:
        mark = Mark()
    return Journal(path, mark)


class _BufferedRows(Sink):
    """Gathers rows for a moment, since formatting costs nearly as much for one row as for a thousand."""

    def __init__(self, classes: int) -> None:
        self._no_rows: Rows = np.empty(0, record_type(classes))
        self._waiting: list[Rows] = []
        self._flushed_at = -math.inf

    def write(self, findings: Findings) -> None:
        if len(findings.rows):
            self._waiting.append(findings.rows)
        if self._waiting and self._is_due(is_busy=len(findings.rows) > 1):
            self._flush()

    def _is_due(self, is_busy: bool) -> bool:
        return time.monotonic() - self._flushed_at >= (_BUSY_FLUSH_SECONDS if is_busy else _FLUSH_SECONDS)

    def _flush(self) -> None:
        if self._waiting:
            rows, self._waiting = np.concatenate(self._waiting), []
            self._emit(rows)
            self._flushed_at = time.monotonic()

    def _emit(self, rows: Rows) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self._flush()


class StandardOutput(_BufferedRows):
    """JSON lines."""

    def _emit(self, rows: Rows) -> None:
        sys.stdout.write(_as_text(rows).decode())
        sys.stdout.flush()


class _TextRows(_BufferedRows):
    def __init__(self, path: Path, classes: int) -> None:
        super().__init__(classes)
        self._path, self._csv = path, path.suffix.lower() == ".csv"
        self.key = f"out:{path.resolve()}"

    def open(self, past: Past, remembered: object) -> None:
        self._journal = _reopen(self._path, remembered)
        if not self._journal.mark.size:
            if self._csv:
                self._journal.append(_as_text(self._no_rows, csv=True, header=True))
            for rows in past.rows():
                self._emit(rows)

    def _emit(self, rows: Rows) -> None:
        self._journal.append(_as_text(rows, self._csv))

    def remember(self) -> object:
        self._flush()
        return list(self._journal.mark)

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._journal.close()


class _ParquetRows(_BufferedRows):
    """Parquet cannot grow, so parts wait in a temporary folder and are joined at the end."""

    def __init__(self, path: Path, classes: int) -> None:
        super().__init__(classes)
        self._path = path

    def open(self, past: Past, remembered: object) -> None:
        self._path.open("ab").close()  # Fail now rather than at the end.
        self._folder = tempfile.TemporaryDirectory(prefix="streampa-rows-")
        self._parts: list[Path] = []
        self._emit(self._no_rows)
        for rows in past.rows():
            self._emit(rows)

    def _is_due(self, is_busy: bool) -> bool:
        return len(self._waiting) > 1000 or sum(rows.nbytes for rows in self._waiting) >= _PARQUET_PART_BYTES

    def _emit(self, rows: Rows) -> None:
        self._parts.append(Path(self._folder.name, f"{len(self._parts)}.parquet"))
        to_frame(rows).write_parquet(self._parts[-1], compression="lz4")

    def close(self) -> None:
        with self._folder:
            self._flush()
            with self._path.open("wb") as file:
                pl.scan_parquet(self._parts, glob=False).sink_parquet(file)


class AlertFile(Sink):
    def __init__(self, path: Path) -> None:
        self._path = path
        self.key = f"alerts:{path.resolve()}"

    def open(self, past: Past, remembered: object) -> None:
        self._journal = _reopen(self._path, remembered)
        if not self._journal.mark.size:
            self._append(past.alerts())

    def write(self, findings: Findings) -> None:
        self._append(findings.alerts)

    def _append(self, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            self._journal.append(json.dumps(alert.to_dict(), ensure_ascii=False).encode() + b"\n")

    def remember(self) -> object:
        return list(self._journal.mark)

    def close(self) -> None:
        self._journal.close()
