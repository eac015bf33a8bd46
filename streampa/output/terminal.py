"""Rows and alerts for a person at a terminal."""

import logging
from collections.abc import Sequence

from ..alerts.incident import Incident
from ..base.text import counted
from ..engine.rows import DETECTOR_STATES, Findings
from .sink import Past, Sink, Spool
from .wording.messages import alert_message, ending_message, incident_line
from .wording.naming import Naming
from .wording.phrases import most_serious_first

_log = logging.getLogger(__name__)

_INCIDENTS_LISTED = 10
_STATE_NOTES = {
    "warming_up": "The drift detector is warming up: it learns the stream's noise before it can alert.",
    "watching": "The drift detector is watching.",
    "settling": "The drift detector is settling on the new regime.",
}


class AlertLog(Sink):
    """Logs each alert and, if asked, each incident's end and each change in the detector's state."""

    def __init__(self, naming: Naming | None = None, with_states: bool = False) -> None:
        self._naming, self._with_states = naming or Naming(), with_states
        self._state: str | None = None
        self._noticed: set[str] = set()

    def write(self, findings: Findings) -> None:
        incidents = self.status.incidents if self.status else ()
        for alert in (*findings.alerts, *findings.notices):
            if alert.id not in self._noticed:
                message = alert_message(alert, self._naming, incidents)
                _log.warning("%s", message.plain(), extra={"alert": alert.to_dict()})
        self._noticed.update(alert.id for alert in findings.notices)
        for incident in findings.ended if self._with_states else ():
            _log.info("%s", ending_message(incident, self._naming).plain())
        if self._with_states and len(findings.rows):
            state = DETECTOR_STATES[findings.rows["detector"][-1]]
            if state != self._state:
                self._state = state
                _log.info(_STATE_NOTES[state])


def show(spool: Spool, sinks: Sequence[Sink]) -> None:
    """Give what was held back to sinks that could not have started again."""
    for sink in sinks:
        sink.status = spool.status
        sink.open(Past(), None)
        sink.write_all(spool.rows())
        sink.write(Findings(spool.no_rows, spool.alerts))
        sink.close()


def log_incidents(incidents: Sequence[Incident], naming: Naming) -> None:
    """The short list with which a run over history ends."""
    if incidents:
        _log.info("%s in %s, the most serious first:", counted(len(incidents), "incident"), naming.network)
    for incident in most_serious_first(incidents)[:_INCIDENTS_LISTED]:
        _log.info("  %s", incident_line(incident, naming))
    if len(incidents) > _INCIDENTS_LISTED:
        _log.info("  and %d more, which --report shows.", len(incidents) - _INCIDENTS_LISTED)
