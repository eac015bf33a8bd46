"""Chooses the alerts and ends that people are to hear of."""

import logging
import math
import time
from datetime import datetime

from ...alerts.alert import SEVERITIES, Alert, Severity
from ...engine.rows import Findings
from ..sink import Past, Sink
from ..wording.naming import Naming
from .outbox import Outbox
from .target import Notification

_MOST_REMEMBERED = 200

_log = logging.getLogger(__name__)


class Announcer(Sink):
    """Posts each alert that is serious and recent enough, once, and then its incident's end."""

    key = "announced"

    def __init__(
        self, outbox: Outbox, naming: Naming, least: Severity = "info", max_age: float = math.inf
    ) -> None:
        self.outbox, self._naming, self._least, self._max_age = outbox, naming, least, max_age
        # The incident of each alert that was posted, oldest first
        self._posted: dict[str, str] = {}
        # By incident, the notices that were posted and that no edge has yet borne out
        self._unconfirmed: dict[str, Alert] = {}
        self._said_why = False

    def open(self, past: Past, remembered: object) -> None:
        stored = remembered if isinstance(remembered, dict) else {"posted": [], "unconfirmed": []}
        self._posted = dict(stored["posted"])
        self._unconfirmed = {one["incident"]: Alert.from_dict(one) for one in stored["unconfirmed"]}

    def write(self, findings: Findings) -> None:
        for alert in findings.alerts:
            self._unconfirmed.pop(alert.incident, None)
            if self._is_recent(datetime.fromisoformat(alert.time).timestamp()):
                self._post(alert)
            elif not self._said_why:
                self._said_why = True
                _log.info("Alerts older than --max-age are recorded, but not sent.")
        for incident in findings.ended:
            self._unconfirmed.pop(incident.id, None)
            # However old it is: somebody was told that it began.
            if incident.id in self._posted.values():
                self.outbox.post(Notification.of_end(incident, self._naming))
        for alert in findings.notices:  # The silence that they tell of lasts until now.
            self._post(alert)
            if alert.id in self._posted:
                self._unconfirmed[alert.incident] = alert
        if self._unconfirmed:
            self._withdraw_what_edges_have_refuted()
        if self._max_age < math.inf:
            self._post_what_is_still_open()

    def remember(self) -> object:
        return {
            "posted": [list(pair) for pair in self._posted.items()],
            "unconfirmed": [alert.to_dict() for alert in self._unconfirmed.values()],
        }

    def _is_recent(self, seconds: float) -> bool:
        return time.time() - seconds <= self._max_age

    def _withdraw_what_edges_have_refuted(self) -> None:
        """Edges that were only late leave no incident that could end, and a page would stay open."""
        status = self.status
        if status is None or status.clock is None:
            return
        for key, alert in list(self._unconfirmed.items()):
            is_past = status.clock / 10**9 > datetime.fromisoformat(alert.time).timestamp()
            if is_past and all(incident.id != key for incident in status.incidents):
                self.outbox.post(Notification.of_withdrawal(self._unconfirmed.pop(key), self._naming))

    def _post_what_is_still_open(self) -> None:
        """An incident whose alerts were too old is news after all, if it lasts into the present."""
        status = self.status
        if status is None or status.clock is None or not self._is_recent(status.clock / 10**9):
            return
        for incident in status.incidents:
            if incident.end is None and incident.id not in self._posted.values():
                self._post(max(reversed(incident.alerts), key=lambda one: SEVERITIES.index(one.severity)))

    def _post(self, alert: Alert) -> None:
        if alert.id in self._posted or SEVERITIES.index(alert.severity) < SEVERITIES.index(self._least):
            return
        notification = Notification.of_alert(
            alert, self._naming, self.status.incidents if self.status else ()
        )
        self._posted[alert.id] = notification.incident
        if len(self._posted) > _MOST_REMEMBERED:
            del self._posted[next(iter(self._posted))]
        self.outbox.post(notification)
