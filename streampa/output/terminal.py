"""Rows and alerts for a person at a terminal."""

import logging
import sys
from collections.abc import Sequence

from ..base.text import number
from ..engine.rows import DETECTOR_STATES, Findings, to_dicts
from .files import PrintedRows
from .sink import Past, Sink, Spool

_log = logging.getLogger(__name__)

_STATE_NOTES = {
    "warming_up": "The detector is warming up: it learns the stream's noise before it can alert.",
    "watching": "The detector is watching.",
    "settling": "The detector is settling on the new regime.",
}


def screen_sink(classes: int) -> Sink:
    """A short table on a terminal, and whole rows as JSON lines anywhere else."""
    return _StepTable() if sys.stdout.isatty() else PrintedRows(classes)


class _StepTable(Sink):
    """A line of the main estimates for each step."""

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


def show(spool: Spool, sinks: Sequence[Sink]) -> None:
    """Give what was held back to sinks that could not have started again."""
    for sink in sinks:
        sink.open(Past(), None)
        for rows in spool.rows():
            sink.write(Findings(rows))
        sink.write(Findings(spool.no_rows, spool.alerts))
        sink.close()
