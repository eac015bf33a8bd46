"""The rows and alerts that a page shows, in bounded memory."""

import secrets
from dataclasses import dataclass, replace

import numpy as np

from ...alerts.alert import Alert
from ...engine.rows import Findings, Rows, record_type
from ..sink import Past, Sink

_MOST_ALERTS = 1000
_FEWEST_ROWS = 16


@dataclass(frozen=True)
class Snapshot:
    """Never changed, so any thread may read it."""

    # Within one edition, rows are only ever added at the end.
    edition: str
    rows: Rows
    # The latest alerts, oldest first
    alerts: tuple[Alert, ...] = ()
    alert_count: int = 0
    row_count: int = 0
    # Before the step `complete_from`, one row in `stride` is kept.
    stride: int = 1
    complete_from: int = 1


class Timeline(Sink):
    """When full, it thins the older rows evenly. The latest rows stay, as do those that alerts point at."""

    def __init__(self, classes: int, most_bytes: int) -> None:
        self._type = record_type(classes)
        self._capacity = max(_FEWEST_ROWS, most_bytes // self._type.itemsize)
        self._clear()

    def _clear(self) -> None:
        # Memory is taken only as it is written to.
        self._rows: Rows = np.empty(self._capacity, self._type)
        # Each row's place among all rows. Step numbers will not do, since empty steps have no row.
        self._places = np.empty(self._capacity, np.int64)
        self.snapshot = Snapshot(secrets.token_hex(4), self._rows[:0])

    def open(self, past: Past, remembered: object) -> None:
        if self.status:  # Its rows may have optional fields.
            self._type = self.status.last_row.dtype
        self._clear()
        self.write(Findings(self._rows[:0], past.alerts()))
        for rows in past.rows():
            self.write(Findings(rows))

    def write(self, findings: Findings) -> None:
        rows, now = findings.rows, self.snapshot
        if findings.alerts:
            alerts = (*now.alerts, *findings.alerts)[-_MOST_ALERTS:]
            now = replace(now, alerts=alerts, alert_count=now.alert_count + len(findings.alerts))
        while len(rows):
            if len(now.rows) == self._capacity:
                now = self._thinned(now)
            start = len(now.rows)
            count = min(len(rows), self._capacity - start)
            self._rows[start : start + count] = rows[:count]
            self._places[start : start + count] = np.arange(now.row_count, now.row_count + count)
            now = replace(now, rows=self._rows[: start + count], row_count=now.row_count + count)
            rows = rows[count:]
        self.snapshot = now

    def _thinned(self, full: Snapshot) -> Snapshot:
        """Free at least an eighth of the room. Readers keep the old array."""
        recent = self._capacity // 4
        marked = [step for alert in full.alerts for step in (alert.change_step, alert.step)]
        spared = np.isin(full.rows["step"], marked[-recent:])
        spared[-recent:] = True
        stride = max(2, full.stride)
        while (kept := spared | (self._places % stride == 0)).sum() > self._capacity * 7 // 8:
            stride *= 2
        count = int(kept.sum())
        self._rows = np.empty(self._capacity, self._type)
        np.take(full.rows, np.flatnonzero(kept), out=self._rows[:count], mode="clip")
        self._places[:count] = self._places[kept]
        return replace(
            full,
            edition=secrets.token_hex(4),
            rows=self._rows[:count],
            stride=stride,
            complete_from=int(full.rows["step"][-recent]),
        )
