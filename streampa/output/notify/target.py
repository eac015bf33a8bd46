"""What every destination of messages has in common."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple

from ...alerts.alert import Alert
from ...alerts.incident import Incident
from ..wording.messages import Line, Message, alert_message, ending_message, withdrawal_message
from ..wording.naming import Naming

ENDED = "ended"
NO_REASON = "the service gave no reason"
# A wrong header must not silence a target for days.
_LONGEST_RETRY_AFTER = 3600.0


@dataclass(frozen=True)
class Notification:
    """A message to deliver. It holds no secret, since it waits in the state."""

    id: str
    incident: str
    # A severity, or ENDED
    level: str
    network: str
    message: Message
    # The fields of the alert, unless it tells of an end
    alert: dict[str, Any] | None = None

    @classmethod
    def of_alert(cls, alert: Alert, naming: Naming, incidents: Sequence[Incident] = ()) -> "Notification":
        message = alert_message(alert, naming, incidents)
        return cls(
            alert.id, alert.incident or alert.id, alert.severity, naming.network, message, alert.to_dict()
        )

    @classmethod
    def of_end(cls, incident: Incident, naming: Naming) -> "Notification":
        return cls(f"{incident.id}-end", incident.id, ENDED, naming.network, ending_message(incident, naming))

    @classmethod
    def of_withdrawal(cls, alert: Alert, naming: Naming) -> "Notification":
        message = withdrawal_message(alert, naming)
        return cls(f"{alert.incident}-end", alert.incident, ENDED, naming.network, message)

    def dump(self) -> dict[str, Any]:
        return {**asdict(self), "message": [self.message.title, [list(line) for line in self.message.lines]]}

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Notification":
        title, lines = stored["message"]
        return cls(**{**stored, "message": Message(title, [Line(*line) for line in lines])})


class Failure(NamedTuple):
    """Why a target did not take a message."""

    # Safe to print
    cause: str
    # Whether it is of no use to try again soon
    refused: bool = False
    # The seconds for which the target asked to be left alone
    retry_after: float | None = None

    @property
    def may_lie_with_the_message(self) -> bool:
        """As opposed to an outage, through which messages keep their order."""
        return self.cause in ("HTTP 500", NO_REASON)

    @classmethod
    def of_reply(cls, status: int, retry_after: str | None) -> "Failure":
        wait = _seconds(retry_after) if retry_after else None
        return cls(f"HTTP {status}", status < 500 and status not in (408, 429) and wait is None, wait)


class Target(ABC):
    """A place that takes messages. Its address is a secret, and appears in no attribute below."""

    # Its name in the state, which outlasts a change of token
    key: str
    # Its name in the log
    label: str
    hears_ends = True

    @abstractmethod
    def send(self, notification: Notification) -> Failure | None:
        """Try once, and give None if it was taken."""


def _seconds(retry_after: str) -> float | None:
    """Retry-After is a number of seconds, or a date."""
    try:
        seconds = float(retry_after)
    except ValueError:
        date = parsedate_tz(retry_after)
        try:
            seconds = mktime_tz(date) - time.time() if date else math.nan
        except (ValueError, OverflowError):
            return None
    return None if math.isnan(seconds) else min(max(0.0, seconds), _LONGEST_RETRY_AFTER)
