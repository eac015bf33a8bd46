"""Files every alert under an incident, and keeps the incidents that are worth showing."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime

from ..base.times import iso
from ..base.types import Stored
from .alert import SEVERITIES, Alert
from .incident import Incident, Shift, worst

_MOST_KEPT = 200
# However mild they are, so many of the latest are kept.
_LATEST_KEPT = 50


class Ledger:
    """The event detector keeps its own open incident. Drift alerts join that, or else open one here."""

    def __init__(self) -> None:
        self._closed: list[Incident] = []
        # The same as plain values, so that a checkpoint need not make them again
        self._stored: list[Stored] = []
        # Drift alerts by their incident, while it is open
        self._drift: dict[str, list[Alert]] = {}
        # The open incident of drift alone
        self._own: str | None = None

    def __copy__(self) -> "Ledger":
        twin = Ledger()
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def file_drift(self, alert: Alert, open_event: str | None) -> Alert:
        """The alert, with its incident."""
        if not open_event and not self._own:
            self._own = alert.id
        alert = replace(alert, incident=open_event or self._own or "")
        self._drift.setdefault(alert.incident, []).append(alert)
        return alert

    def close_event(self, incident: Incident) -> Incident:
        """The incident, with the drift alerts that joined it."""
        return self._keep(self._joined(incident))

    def close_drift(self, time: int) -> list[Incident]:
        """Hear that the drift detector has learnt the new regime."""
        if not self._own:
            return []
        incident, self._own = self._drift_alone(self._own, time), None
        return [
            self._keep(replace(incident, end=iso(time), outcome="settled" if incident.shifts else "passed"))
        ]

    def incidents(self, open_event: Incident | None, clock: int) -> list[Incident]:
        """Those that are kept, oldest first."""
        opened = [self._joined(open_event)] if open_event else []
        opened += [self._drift_alone(self._own, clock)] if self._own else []
        return sorted([*self._closed, *opened], key=lambda incident: incident.start)

    def _joined(self, incident: Incident) -> Incident:
        drift = self._drift.get(incident.id, [])
        alerts = sorted([*drift, *incident.alerts], key=lambda alert: alert.edges)
        return replace(incident, alerts=alerts, severity=worst(alerts), shifts=_shifts(drift))

    def _drift_alone(self, identity: str, clock: int) -> Incident:
        alerts = list(self._drift[identity])
        start = alerts[0].change_time
        seconds = max(0, clock // 10**9 - int(datetime.fromisoformat(start[:19] + "+00:00").timestamp()))
        return Incident(
            identity, "drift", worst(alerts), start, None, seconds, "open", alerts, shifts=_shifts(alerts)
        )

    def _keep(self, incident: Incident) -> Incident:
        self._drift.pop(incident.id, None)
        self._closed.append(incident)
        self._stored.append(incident.to_dict())
        if len(self._closed) > _MOST_KEPT:
            ranks = [SEVERITIES.index(each.severity) for each in self._closed[:-_LATEST_KEPT]]
            mildest = ranks.index(min(ranks))
            del self._closed[mildest], self._stored[mildest]
        return incident

    def forget_event(self) -> None:
        """Drop the drift alerts of an event's incident that will never end, as its detector is off."""
        self._drift = {key: alerts for key, alerts in self._drift.items() if key == self._own}

    def dump(self) -> Stored:
        drift = {key: [alert.to_dict() for alert in alerts] for key, alerts in self._drift.items()}
        return {"closed": list(self._stored), "drift": drift, "own": self._own}

    def load(self, stored: Stored) -> None:
        self._stored, self._own = list(stored["closed"]), stored["own"]
        self._closed = [Incident.from_dict(values) for values in self._stored]
        self._drift = {
            key: [Alert.from_dict(one) for one in alerts] for key, alerts in stored["drift"].items()
        }


def _shifts(alerts: Sequence[Alert]) -> list[Shift]:
    """An estimate has come back once it has undone two thirds of its first move."""
    shifts = []
    for name in dict.fromkeys(alert.parameter for alert in alerts):
        own = [alert for alert in alerts if alert.parameter == name]
        before, moved, after = (
            math.log(max(one, 1e-12)) for one in (own[0].before, own[0].after, own[-1].after)
        )
        if abs(after - before) >= abs(moved - before) / 3:
            shifts.append(Shift(parameter=name, before=own[0].before, after=own[-1].after))
    return shifts
