"""Posts each alert as JSON."""

import base64
import http.client
import json
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import unquote, urlsplit

from ...base.errors import SettingError
from ..wording.messages import Line
from .markup import SLACK
from .target import Failure, Notification, Target

_TIMEOUT_SECONDS = 5.0


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """Following a redirect would turn the POST into a GET, and count a lost alert as delivered."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class Webhook(Target):
    """A receiver of an alert's fields, and of a `text` that Slack shows."""

    key = "webhook"
    # Every body that it gets is an alert.
    hears_ends = False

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
        host = parts.netloc.rpartition("@")[2]
        self.label = f"The webhook at {host}"
        self._url = parts._replace(netloc=host).geturl()
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirect)

    def send(self, notification: Notification) -> Failure | None:
        title, lines = notification.message
        text = SLACK.spell([Line(title), *lines])
        body = {**(notification.alert or {}), "name": notification.network, "text": text, "mrkdwn": False}
        headers = {**self._headers, "Idempotency-Key": notification.id}
        request = urllib.request.Request(self._url, json.dumps(body).encode(), headers)
        try:
            self._opener.open(request, timeout=_TIMEOUT_SECONDS).close()
        except urllib.error.HTTPError as error:
            with error:
                return Failure.of_reply(error.code, error.headers.get("Retry-After"))
        except (OSError, ValueError, http.client.HTTPException) as error:
            return Failure(type(getattr(error, "reason", error)).__name__)
        return None
