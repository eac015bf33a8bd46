"""JSON-RPC as Ethereum's nodes and providers speak it, within their limits on rates and batches."""

import re
import threading
import time
from collections.abc import Sequence
from typing import ClassVar

from ...base.errors import InputError
from ..node.endpoint import Endpoint
from ..node.failures import Overloaded, Refused, Unavailable
from ..node.rpc import Answer, Call, Rpc

FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS, _LONGEST_ASKED_SECONDS = 30, 600
# After that long under a rate limit, the source counts as down
_PATIENCE_SECONDS = 20
_LARGEST_BATCH = 50
# So few calls are asked again together, since one may vouch for another
_KEPT_TOGETHER = 3
_ATTEMPTS, _QUICK_SECONDS = 3, 5
_TOO_OFTEN = 429
_OF_RANGE = re.compile(r"(?i)\brange|\bresults")
_PASSING = re.compile(r"(?i)internal|temporar|try again|retry|upstream|busy")
_RATE_LIMIT = re.compile(
    r"(?i)\brate\b|ratelimit|too many requests|request (count|limit)"
    r"|per (second|minute)|/second|quota|credits"
)


class ProviderRpc(Rpc):
    """Waits when told to, on all threads at once, and finds how large a batch may be."""

    _preamble: ClassVar = {"jsonrpc": "2.0"}

    def __init__(self, endpoint: Endpoint, login: bytes | None) -> None:
        super().__init__(endpoint)
        self._login, self._closed = login, threading.Event()
        self._batch, self._split_batches = _LARGEST_BATCH, 0
        self._pause, self._not_before = FIRST_PAUSE_SECONDS, 0.0

    def ask(self, calls: Sequence[Call]) -> list[Answer]:
        answers: dict[int, Answer] = {}
        size, throttled, progress_at, is_split = self._batch, 0, time.monotonic(), False
        while some := [number for number in range(len(calls)) if number not in answers][:size]:
            self._wait_for_turn(progress_at)
            got = self._persist([calls[number] for number in some])
            if isinstance(got, Refused):
                size, is_split = len(some) // 2, True
                self._batch = min(self._batch, size) if "batch" in got.message.lower() else self._batch
            elif any(got) and (all(got) or len(some) > _KEPT_TOGETHER):
                answers |= {number: answer for number, answer in zip(some, got, strict=True) if answer}
                throttled, progress_at = 0, time.monotonic()
            elif (throttled := throttled + 1) % 3 == 0:  # The batch alone may be past the limit
                size = max(1, len(some) // 2)
        if len(calls) > 1 and not any(answer.refusal for answer in answers.values()):
            self._split_batches = self._split_batches + 1 if is_split else 0
            self._batch = min(self._batch, size) if self._split_batches >= 3 else self._batch
        return [answers[number] for number in range(len(calls))]

    def close(self) -> None:
        self._closed.set()
        super().close()

    def _wait_for_turn(self, since: float) -> None:
        if self._not_before - since > _PATIENCE_SECONDS:
            raise Unavailable("it limits the rate of requests, or the key's quota is used up")
        self._closed.wait(self._not_before - time.monotonic())

    def _persist(self, calls: Sequence[Call]) -> Sequence[Answer | None] | Refused:
        """One of a balancer's nodes may fail where the next does not, so a quick failure is tried again."""
        for attempt in range(1, _ATTEMPTS):
            began = time.monotonic()
            try:
                got = self._exchange(calls)
                refusals = [got] if isinstance(got, Refused) else [each and each.refusal for each in got]
                if not any(map(_may_pass, filter(None, refusals))):
                    return got
            except Unavailable:
                if time.monotonic() - began > _QUICK_SECONDS:
                    raise
            self._closed.wait(FIRST_PAUSE_SECONDS * attempt)
        return self._exchange(calls)

    def _exchange(self, calls: Sequence[Call]) -> Sequence[Answer | None] | Refused:
        """None stands for a call that came too soon. A refusal is of a batch as a whole."""
        status, body, retry_after = self._post(calls, self._login)
        if not self.has_answered and status in (401, 403):
            raise InputError(
                f"Node {self.address} refuses the request (HTTP {status}). "
                "Check the key in the URL, and that it is for this network."
            )
        self.has_answered |= status == _TOO_OFTEN
        got = None if status == _TOO_OFTEN else self._answers(calls, body) or self._bare(calls, status)
        if got is None or (isinstance(got, Refused) and _is_rate_limit(got)):
            self._back_off(retry_after)
            return [None] * len(calls)
        if isinstance(got, Refused):
            return got if len(calls) > 1 else [Answer(got.method, refusal=got)]
        refusals = [answer.refusal for answer in got if answer.refusal]
        if any(map(_is_rate_limit, refusals)):
            self._back_off(retry_after)
            return [None if answer.refusal else answer for answer in got]
        self._pause = max(FIRST_PAUSE_SECONDS, self._pause / 2)
        of_batch = (refusal for refusal in refusals if "batch" in refusal.message.lower() and len(calls) > 1)
        return next(of_batch, got)

    def _bare(self, calls: Sequence[Call], status: int) -> Refused:
        """What a reply that is not JSON-RPC amounts to."""
        if status == 408 or status >= 500:
            raise Overloaded(f"it is busy or failing (HTTP {status})")
        if self.has_answered and status >= 400:
            return Refused(calls[0][0], status, f"HTTP {status}")
        raise self._not_a_node(
            InputError(
                f"{self.address} does not answer in Ethereum's JSON-RPC (HTTP {status}). Check the port and "
                "the path, and write an https:// URL as ethereum+https://."
            )
        )

    def _back_off(self, asked: float | None) -> None:
        now = time.monotonic()
        if now >= self._not_before:  # Or another thread has met the same limit
            self._not_before, self._pause = now + self._pause, min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        self._not_before = max(self._not_before, now + min(asked or 0, _LONGEST_ASKED_SECONDS))


def _may_pass(refusal: Refused) -> bool:
    return bool(_PASSING.search(refusal.message)) and not _OF_RANGE.search(refusal.message)


def _is_rate_limit(refusal: Refused) -> bool:
    # The code -32005 stands for limits of every kind
    is_of_range = _OF_RANGE.search(refusal.message)
    return refusal.code == _TOO_OFTEN or bool(_RATE_LIMIT.search(refusal.message) and not is_of_range)
