"""Chat, pagers and email, through Apprise."""

import functools
import logging
import smtplib
import sys
import threading
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...base.errors import SettingError
from ..wording.messages import Line
from .markup import DISCORD, HTML, MARKDOWN, PLAIN, Markup
from .target import ENDED, NO_REASON, Failure, Notification, Target

_TYPES = {"info": "info", "warning": "warning", "critical": "failure", ENDED: "success"}
_MARKUPS = {"text": PLAIN, "markdown": MARKDOWN, "html": HTML}
# Apprise counts these as plain text, but they render Markdown.
_LIKE_DISCORD = ("Discord", "Guilded", "Mattermost", "Zulip")

# Apprise tells only whether a message was taken. `failure` is the reason, for the thread that sent it.
_attempt = threading.local()


def open_services(urls: Sequence[str]) -> list[Target]:
    """A target for each URL of --notify. Nothing is sent yet."""
    try:
        import apprise
    except ImportError:
        raise SettingError("--notify needs Apprise. Run `pip install 'streampa[notify]'`.") from None

    _listen_to_apprise()
    asset = apprise.AppriseAsset(
        app_id="streampa",
        app_desc="streampa",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        interpret_emojis=False,
        # A redirect turns a POST into a GET, which would count a lost message as delivered.
        http_redirects=False,
    )
    targets: list[Target] = []
    seen: Counter[str] = Counter()
    for place, url in enumerate(dict.fromkeys(url.strip() for url in urls), 1):
        plugin = apprise.Apprise.instantiate(url, asset=asset)
        if plugin is None:
            raise SettingError(
                f"URL {place} of --notify is not one that Apprise can use. Give one such as "
                "discord://ID/TOKEN or mailtos://USER:PASSWORD@HOST. For plain JSON, use --webhook."
            )
        name = type(plugin).__name__.removeprefix("Notify")
        seen[name] += 1
        targets.append(_Service(plugin, name, seen[name], place))
    return targets


class _Service(Target):
    """One of Apprise's plugins."""

    def __init__(self, plugin: Any, name: str, number: int, place: int) -> None:
        self._plugin, self._name = plugin, name
        self.key = f"{name.lower()}-{number}"
        self.label = f"{'Teams' if name == 'Workflows' else name} (URL {place} of --notify)"
        self._format = plugin.resolve_format("text")
        self._markup: Markup = DISCORD if name in _LIKE_DISCORD else _MARKUPS[self._format.value]
        self._own_dedup_key = getattr(plugin, "dedup", None)
        # For each message that is yet to be taken, the recipients that have it
        self._reached: dict[str, set[str]] = {}

    def send(self, notification: Notification) -> Failure | None:
        plugin = self._plugin
        if self._name == "PagerDuty":
            # With these, an incident is one page, which its end resolves.
            plugin.action, plugin.dedup = "map", self._own_dedup_key or f"streampa-{notification.incident}"
        # One URL may name several recipients, and one that fails must not bring the others repeats.
        reached = self._reached.setdefault(notification.id, set())
        plugin.is_delivered = lambda key, per_message=False: repr(key) in reached
        plugin.mark_delivered = lambda key, per_message=False: reached.add(repr(key))
        title, body = self._spelt(notification)
        _attempt.failure = None
        try:
            taken = plugin.notify(
                body=body,
                title=title,
                notify_type=_TYPES[notification.level],
                overflow="upstream",
                body_format=self._format,
            )
        except _RateLimitError:
            taken = False
        if taken:
            del self._reached[notification.id]
        failure: Failure | None = _attempt.failure
        return None if taken else failure or Failure(NO_REASON)

    def _spelt(self, notification: Notification) -> tuple[str, str]:
        plugin, (title, lines) = self._plugin, notification.message
        # A mail's subject is never markup.
        heading = (PLAIN if self._markup is HTML else self._markup).text(title)
        if _length(heading) > plugin.title_maxlen or plugin.overflow_amalgamate_title:
            heading, lines = "", [Line(title), *lines]

        def fits(body: str) -> bool:
            return bool(_length(plugin.dialect_convert(body, self._format)) <= plugin.body_maxlen)

        return heading, self._markup.spell_within(lines, fits)


def _length(text: str) -> int:
    """In UTF-16 units, as the strictest services count."""
    return len(text.encode("utf-16-le")) // 2


class _RateLimitError(Exception):
    """Breaks off a plugin that would wait, or try again, by rules of its own."""


class _CauseHandler(logging.Handler):
    """Notes the kind of error that a plugin is handling as it logs. Its words may hold the URL."""

    def emit(self, record: logging.LogRecord) -> None:
        if (error := sys.exception()) and getattr(_attempt, "failure", None) is None:
            # Quick tries with a wrong password would lock the mail account.
            refused = isinstance(error, smtplib.SMTPResponseException) and error.smtp_code >= 500
            _attempt.failure = Failure(type(error).__name__, refused)


@functools.cache
def _listen_to_apprise() -> None:
    """Plugins keep their replies to themselves, so Retry-After is read as it passes through `requests`."""
    import requests

    logger = logging.getLogger("apprise")
    logger.handlers, logger.propagate = [_CauseHandler()], False
    logger.setLevel(logging.DEBUG)
    send = requests.Session.send

    def send_and_note(session: requests.Session, request: Any, **options: Any) -> requests.Response:
        reply = send(session, request, **options)
        if reply.status_code >= 300 and hasattr(_attempt, "failure"):
            _attempt.failure = Failure.of_reply(reply.status_code, reply.headers.get("Retry-After"))
            if reply.status_code == 429:
                raise _RateLimitError
        return reply

    requests.Session.send = send_and_note  # type: ignore[method-assign, assignment]
