"""Posts alerts from a thread of its own, so that a dead receiver never holds up ingestion."""

import base64
import http.client
import json
import logging
import threading
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import unquote, urlsplit

from ..alerts.alert import Alert
from ..base.errors import SettingError
from ..engine.rows import Findings
from .sink import Past, Sink

_TIMEOUT_SECONDS = 5.0
_PAUSES_SECONDS = (0.5, 1.0, 2.0, 4.0, 8.0)
_DRAIN_SECONDS = 5.0
_MOST_UNDELIVERED = 1000

_log = logging.getLogger(__name__)


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """Following a redirect would turn the POST into a GET, and count a lost alert as delivered."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class Webhook(Sink):
    """An alert that uses up its retries stays undelivered, and is tried again at the next alert or start."""

    key = "webhook"

    def __init__(self, url: str) -> None:
        self._headers = {"Content-Type": "application/json", "User-Agent": "streampa"}
        try:
            parts = urlsplit(url.strip())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not url.isascii() or " " in url.strip():
            raise SettingError(
                "--webhook is not a usable address; give a URL that starts with http:// or https://."
            )
        # The rest of the URL is often the secret, so only this is ever shown.
        self._host = parts.netloc.rpartition("@")[2]
        self._url = parts._replace(netloc=self._host).geturl()
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirect)
        self._changed = threading.Condition()
        self._undelivered: dict[str, dict[str, Any]] = {}
        self._busy = False
        self._closed = threading.Event()

    @property
    def undelivered(self) -> int:
        return len(self._undelivered)

    def open(self, past: Past, remembered: object) -> None:
        if isinstance(remembered, list):
            self._queue([Alert.from_dict(alert).to_dict() for alert in remembered])

    def write(self, findings: Findings) -> None:
        if findings.alerts:
            self._queue([alert.to_dict() for alert in findings.alerts])

    def _queue(self, alerts: list[dict[str, Any]]) -> None:
        with self._changed:
            self._undelivered.update({alert["id"]: alert for alert in alerts})
            while len(self._undelivered) > _MOST_UNDELIVERED:
                dropped = self._undelivered.pop(next(iter(self._undelivered)))
                _log.error(
                    "Gave up on sending alert %s: %d newer ones wait.", dropped["id"], _MOST_UNDELIVERED
                )
            if not self._busy:
                self._busy = True
                threading.Thread(target=self._send_all, name="webhook", daemon=True).start()

    def _send_all(self) -> None:
        failed: set[str] = set()
        while True:
            with self._changed:
                alert = next((one for key, one in self._undelivered.items() if key not in failed), None)
                if alert is None or self._closed.is_set():
                    self._busy = False
                    self._changed.notify_all()
                    return
            if self._send(alert):
                with self._changed:
                    self._undelivered.pop(alert["id"], None)
            else:
                failed.add(alert["id"])

    def _send(self, alert: dict[str, Any]) -> bool:
        # Slack reads these three as markup, with which an id could ping a whole channel.
        text = alert["message"].replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        body = json.dumps({**alert, "text": f"streampa: {text}", "mrkdwn": False}).encode()
        request = urllib.request.Request(self._url, body, {**self._headers, "Idempotency-Key": alert["id"]})
        for pause in (*_PAUSES_SECONDS, None):
            try:
                self._opener.open(request, timeout=_TIMEOUT_SECONDS).close()
                return True
            except urllib.error.HTTPError as error:
                cause, hopeless = f"HTTP {error.code}", error.code < 500 and error.code not in (408, 429)
            except (OSError, ValueError, http.client.HTTPException) as error:
                cause, hopeless = type(getattr(error, "reason", error)).__name__, False
            if hopeless or pause is None or self._closed.wait(pause):
                break
        _log.warning(
            "The webhook at %s did not take alert %s (%s). Check the receiver.",
            self._host,
            alert["id"],
            cause,
        )
        return False

    def drain(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._busy, _DRAIN_SECONDS)
        if self._undelivered:
            _log.warning(
                "Alerts that have not reached the webhook at %s: %d. With --state, the next run sends them.",
                self._host,
                len(self._undelivered),
            )

    def remember(self) -> object:
        with self._changed:
            return list(self._undelivered.values())

    def close(self) -> None:
        self._closed.set()
