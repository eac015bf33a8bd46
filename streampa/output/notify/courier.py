"""One target's queue, and the thread that works through it."""

import logging
import math
import threading
import time
from dataclasses import dataclass

from ...base.text import duration
from .target import Failure, Notification, Target

# The last one repeats for as long as it takes.
_PAUSES_SECONDS = (0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0)
# After a refusal, which a person must first mend
_REFUSED_PAUSES_SECONDS = (60.0, 300.0, 900.0)
_WARN_EVERY_SECONDS = 600.0
_MOST_UNDELIVERED = 1000

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Waiting:
    """A notification, and how its tries have gone. Times are those of `time.monotonic`."""

    notification: Notification
    tries: int = 0
    not_before: float = 0.0


class Courier:
    """Sends to one target until it takes each message, so that no other target or thread waits for it."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._changed = threading.Condition()
        self._queue: dict[str, _Waiting] = {}
        self._failures = 0
        self._paused_until = self._asked_until = 0.0
        self._warned: tuple[str, float] = ("", -math.inf)
        self._closed = False
        threading.Thread(target=self._work, name=f"notify-{target.key}", daemon=True).start()

    def add(self, notification: Notification) -> None:
        with self._changed:
            self._queue.setdefault(notification.id, _Waiting(notification))
            if len(self._queue) > _MOST_UNDELIVERED:
                dropped = self._queue.pop(next(iter(self._queue))).notification.id
                _log.error(
                    "%s will not get %s: %d newer messages wait.",
                    self.target.label,
                    dropped,
                    len(self._queue),
                )
            self._changed.notify_all()

    def undelivered(self) -> list[Notification]:
        with self._changed:
            return [waiting.notification for waiting in self._queue.values()]

    def wait(self, deadline: float, grace: float, latest: float) -> None:
        """Until no try is due by `deadline`. A Retry-After moves that to `grace` after it, up to `latest`."""
        with self._changed:
            while self._queue:
                if self._asked_until + grace <= latest:
                    deadline = max(deadline, self._asked_until + grace)
                if max(time.monotonic(), self._next()[0]) >= deadline:
                    return
                self._changed.wait(deadline - time.monotonic())

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _next(self) -> tuple[float, _Waiting | None]:
        """When the next try is due, and of what. Messages on one incident keep their order."""
        firsts: dict[str, _Waiting] = {}
        for waiting in self._queue.values():
            firsts.setdefault(waiting.notification.incident, waiting)
        first = min(firsts.values(), key=lambda waiting: waiting.not_before, default=None)
        return (max(first.not_before, self._paused_until), first) if first else (math.inf, None)

    def _work(self) -> None:
        while waiting := self._take_next():
            failure = send_once(self.target, waiting.notification)
            with self._changed:
                if failure:
                    self._put_off(waiting, failure)
                else:
                    self._delivered(waiting)
                self._changed.notify_all()

    def _take_next(self) -> _Waiting | None:
        with self._changed:
            while not self._closed:
                due, waiting = self._next()
                if due <= time.monotonic():
                    return waiting
                self._changed.wait(due - time.monotonic() if waiting else None)
        return None

    def _delivered(self, waiting: _Waiting) -> None:
        self._queue.pop(waiting.notification.id, None)
        if waiting.tries:
            _log.info("%s took %s at try %d.", self.target.label, waiting.notification.id, waiting.tries + 1)
        self._failures = 0

    def _put_off(self, waiting: _Waiting, failure: Failure) -> None:
        now = time.monotonic()
        waiting.tries += 1
        if failure.refused:
            pause = _REFUSED_PAUSES_SECONDS[min(waiting.tries, len(_REFUSED_PAUSES_SECONDS)) - 1]
            waiting.not_before = now + pause
        else:
            pause = max(
                _PAUSES_SECONDS[min(self._failures, len(_PAUSES_SECONDS) - 1)], failure.retry_after or 0
            )
            self._failures, self._paused_until = self._failures + 1, now + pause
            if failure.retry_after is not None:
                self._asked_until = self._paused_until
            elif waiting.tries >= len(_PAUSES_SECONDS) and failure.may_lie_with_the_message:
                waiting.not_before = self._paused_until  # Another gets the next turn.
        cause, warned_at = self._warned
        if failure.cause != cause or now - warned_at >= _WARN_EVERY_SECONDS:
            self._warned = failure.cause, now
            _log.warning(
                "%s did not take %s (%s). Tries go on, the next in %s.%s",
                self.target.label,
                waiting.notification.id,
                failure.cause,
                duration(math.ceil(pause)),
                " Check the URL with `streampa notify-test`." if failure.refused else "",
            )


def send_once(target: Target, notification: Notification) -> Failure | None:
    """One try. An error's words may hold the target's URL, so only its kind is kept."""
    try:
        return target.send(notification)
    except Exception as error:
        return Failure(type(error).__name__)
