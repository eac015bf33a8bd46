"""Offsets for lag monitors. Nothing reads them back, so a failure is only logged."""

import logging
import time
from collections.abc import Mapping
from threading import Lock, Thread

from kafka import errors

from .connection import Connection
from .failures import cause_of
from .settings import Settings

log = logging.getLogger(__name__)

_TIMEOUT_MS = 3_000
# A cluster's first commit waits for the offsets topic to be created.
_COORDINATOR_NOT_READY = (
    errors.CoordinatorNotAvailableError,
    errors.CoordinatorLoadInProgressError,
    errors.NotCoordinatorError,
)


class Committer:
    """Commits the newest offsets it was given, on a thread that lives only while there is work."""

    def __init__(self, topic: str, settings: Settings) -> None:
        self._topic, self._group = topic, settings["group_id"]
        self._settings = {**settings, "request_timeout_ms": _TIMEOUT_MS}
        self._lock = Lock()
        self._waiting: Mapping[int, int] | None = None
        self._running = False
        self._failing = False

    def submit(self, offsets: Mapping[int, int]) -> None:
        if not offsets or not self._group:
            return
        with self._lock:
            self._waiting = offsets
            if not self._running:
                # No daemon, so that the last checkpoint's offsets go out before the process ends.
                Thread(target=self._drain, name="kafka-commit", daemon=False).start()
                self._running = True

    def _drain(self) -> None:
        while True:
            with self._lock:
                offsets, self._waiting = self._waiting, None
                if offsets is None:
                    self._running = False
                    return
            try:
                self._commit(offsets)
                self._failing = False
            except Exception as error:
                if not self._failing:
                    log.warning(
                        "Could not commit offsets for Kafka group %s (%s). Only lag monitors are affected.",
                        self._group,
                        cause_of(error),
                    )
                self._failing = True

    def _commit(self, offsets: Mapping[int, int]) -> None:
        deadline = time.monotonic() + _TIMEOUT_MS / 1000
        while True:
            try:
                with Connection(self._topic, self._settings) as connection:
                    return connection.commit(self._group, offsets)
            except _COORDINATOR_NOT_READY:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
