"""The messages that targets have yet to take, which a checkpoint keeps."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from ...alerts.alert import Alert
from ..sink import Past, Sink
from ..wording.naming import Naming
from .courier import Courier
from .target import ENDED, Notification, Target
from .webhook import Webhook

_DRAIN_SECONDS = 5.0
# Without a state there is no next run, so the end of a run waits out a Retry-After up to this long.
_LONGEST_DRAIN_SECONDS = 65.0

_log = logging.getLogger(__name__)


class Outbox(Sink):
    """Gives each target a courier of its own."""

    # The first release kept the webhook's undelivered alerts under this name.
    key = "webhook"

    def __init__(self, targets: Sequence[Target], naming: Naming) -> None:
        self._targets, self._naming = targets, naming
        self._couriers: dict[str, Courier] = {}
        # For targets that this run lacks, and a later one may have again
        self._set_aside: list[dict[str, Any]] = []

    @property
    def undelivered(self) -> int:
        return sum(len(courier.undelivered()) for courier in self._couriers.values())

    def open(self, past: Past, remembered: object) -> None:
        self._couriers = {target.key: Courier(target) for target in self._targets}
        self._set_aside = []
        for entry in remembered if isinstance(remembered, list) else ():
            courier = self._couriers.get(entry.get("target", Webhook.key))
            if courier is None:
                self._set_aside.append(entry)
            elif "target" in entry:
                courier.add(Notification.load(entry["notification"]))
            else:
                courier.add(Notification.of_alert(Alert.from_dict(entry), self._naming))
        if self._set_aside:
            keys = ", ".join(sorted({entry.get("target", Webhook.key) for entry in self._set_aside}))
            _log.warning("The state keeps undelivered messages for targets that this run lacks: %s.", keys)

    def post(self, notification: Notification) -> None:
        """Queue a message for each target that hears of its kind."""
        for courier in self._couriers.values():
            if notification.level != ENDED or courier.target.hears_ends:
                courier.add(notification)

    def drain(self) -> None:
        now, kept = time.monotonic(), bool(self.status and self.status.checkpoint_at)
        for courier in self._couriers.values():
            courier.wait(now + _DRAIN_SECONDS, _DRAIN_SECONDS, now + (0 if kept else _LONGEST_DRAIN_SECONDS))
        for courier in self._couriers.values():
            if left := len(courier.undelivered()):
                label = courier.target.label.replace("The ", "the ")
                fate = "The next run sends them." if kept else "With --state, the next run would send them."
                _log.warning("Messages that have not reached %s: %d. %s", label, left, fate)

    def remember(self) -> object:
        return self._set_aside + [
            {"target": key, "notification": notification.dump()}
            for key, courier in self._couriers.items()
            for notification in courier.undelivered()
        ]

    def close(self) -> None:
        for courier in self._couriers.values():
            courier.close()
