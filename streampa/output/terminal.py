"""Rows and alerts for a person at a terminal."""

import logging
import sys
import tempfile
from collections.abc import Sequence

import numpy as np

from ..alerts.alert import Alert
from ..base.text import number
from ..engine.analysis import Findings
from ..engine.rows import DETECTOR_STATES, Rows, to_dicts
from .files import StandardOutput
from .sink import NoPast, Past, Sink

_log = logging.getLogger(__name__)

_STATE_NOTES = {
    "warming_up": "The detector is warming up: it learns the stream's noise before it can alert.",
    "watching": "The detector is watching.",
    "settling": "The detector is settling on the new regime.",
}
_ROWS_AT_ONCE = 4096


def screen_sink(class_names: Sequence[str]) -> Sink:
    """A short table on a terminal, and whole rows as JSON lines anywhere else."""
    return _StepTable() if sys.stdout.isatty() else StandardOutput(len(class_names))


class _StepTable(Sink):
    _ESTIMATES = ("a", "gamma_1_2", "gamma_2_2", "pi_1", "drift_score")

    def open(self, past: Past, remembered: object) -> None:
        print(
            f"{'step':>7}  {'time':<20}  {'edges':>13}  " + "".join(f"{name:<13}" for name in self._ESTIMATES)
        )

    def write(self, findings: Findings) -> None:
        for row in to_dicts(findings.rows) if len(findings.rows) else ():
            missing = "partial" if row["partial"] else row["detector"].replace("_", " ")
            cells = (
                row.get(f"{name}_status", missing) if row[name] is None else number(row[name], 3)
                for name in self._ESTIMATES
            )
            print(
                f"{row['step']:>7}  {row['time'][:19]}Z  {row['edges']:>13,}  "
                + "".join(f"{cell:<13}" for cell in cells)
            )


class AlertLog(Sink):
    """Logs each alert and, if asked, each change in the detector's state."""

    def __init__(self, with_states: bool = False) -> None:
        self._with_states = with_states
        self._state: str | None = None

    def write(self, findings: Findings) -> None:
        for alert in findings.alerts:
            _log.warning(
                "at step %d, %s: %s", alert.step, alert.time, alert.message, extra={"alert": alert.to_dict()}
            )
        if self._with_states and len(findings.rows):
            state = DETECTOR_STATES[findings.rows["detector"][-1]]
            if state != self._state:
                self._state = state
                _log.info(_STATE_NOTES[state])


class HeldBack(Sink):
    """Keeps everything from sinks that cannot start again, until `release`."""

    def __init__(self, sinks: Sequence[Sink]) -> None:
        self._sinks = sinks
        self._spool = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115
        self._no_rows: Rows | None = None
        self._alerts: list[Alert] = []

    def open(self, past: Past, remembered: object) -> None:
        self._spool.seek(0)
        self._spool.truncate()
        self._alerts = []

    def write(self, findings: Findings) -> None:
        self._no_rows = findings.rows[:0]
        self._spool.write(findings.rows.tobytes())
        self._alerts += findings.alerts

    def release(self) -> None:
        with self._spool:
            if self._no_rows is None:
                return
            for sink in self._sinks:
                sink.open(NoPast(), None)
                self._spool.seek(0)
                while data := self._spool.read(_ROWS_AT_ONCE * self._no_rows.itemsize):
                    sink.write(Findings(np.frombuffer(data, self._no_rows.dtype)))
                sink.write(Findings(self._no_rows, self._alerts))
                sink.close()
