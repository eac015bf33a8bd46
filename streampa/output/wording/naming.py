"""What the network and its nodes are called, and where their links lead."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, urlsplit

from ...base.errors import SettingError
from ...base.text import clipped, printable

_LONGEST_NAME = 60
# The longest ids of real chains have about 100 characters.
_LONGEST_ID = 110
_LONGEST_QUOTED_ID = 200
# All that may stay as it is in a link. Brackets and quotes would end one early in chat.
_URL_SIGNS = "%/:?#=&+,;@!$"
_SUFFIXES = re.compile(r"(\.[a-z][a-z0-9]{0,6}){1,2}$", re.IGNORECASE)


@dataclass(frozen=True)
class Naming:
    """Gives users' text as one printable line, and links in which an id stays an id."""

    # Asked each time, since a source may learn its title only once it is connected
    title: Callable[[], str] = str
    node_names: Mapping[str, str] = field(default_factory=dict)
    explorer: str | None = None
    public_url: str | None = None

    def __post_init__(self) -> None:
        if self.explorer is not None and not ("{id}" in self.explorer and _is_web_address(self.explorer)):
            raise SettingError(
                "--explorer must be an http:// or https:// address with {id} after the host and no login, "
                "such as 'https://explorer.example/address/{id}'."
            )
        if self.public_url is not None and (not _is_web_address(self.public_url) or "#" in self.public_url):
            raise SettingError(
                "--public-url must be an http:// or https:// address with no login and no #, "
                "such as https://streampa.example/."
            )

    @property
    def network(self) -> str:
        return clipped(printable(self.title().strip()), _LONGEST_NAME) or "streampa"

    def name(self, node: str) -> str:
        """The name that the user gave a node, or nothing."""
        return clipped(printable(self.node_names.get(node, "")), _LONGEST_NAME)

    def node(self, node: str) -> str:
        """A node for a sentence: its name if it has one, and always its id."""
        shown, name = clipped(printable(node), _LONGEST_ID), self.name(node)
        return f"{name} ({shown})" if name else f"node {shown}"

    def node_link(self, node: str) -> str | None:
        quoted = quote(node, safe="")
        # A browser reads these two as folders, however they are spelt.
        if self.explorer is None or node in (".", "..") or len(quoted) > _LONGEST_QUOTED_ID:
            return None
        return quoted.join(map(_quoted, self.explorer.split("{id}")))

    def incident_link(self, incident: str) -> str | None:
        if self.public_url is None:
            return None
        base, mark, query = self.public_url.partition("?")
        return _quoted(f"{base.rstrip('/')}/{mark}{query}#{anchor(incident)}")


def name_of_inputs(inputs: Sequence[str]) -> str:
    """What to call a network that is read from these files."""
    if "://" in inputs[0]:  # The path of a node's URL may be a key
        return ""
    first = "standard input" if inputs[0] == "-" else _SUFFIXES.sub("", Path(inputs[0]).absolute().name)
    return first + (f" and {len(inputs) - 1:,} more" if inputs[1:] else "")


def anchor(incident: str) -> str:
    """The id of an incident's element on a page."""
    return f"incident-{incident}"


def _quoted(url: str) -> str:
    head, slashes, rest = url.partition("//")
    host, slash, path = rest.partition("/")
    return (
        quote(head, _URL_SIGNS) + slashes + quote(host, _URL_SIGNS + "[]") + slash + quote(path, _URL_SIGNS)
    )


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    plain = url.isprintable() and not set(parts.netloc) & set("@{} \\") and url == url.strip()
    return parts.scheme in ("http", "https") and has_host and plain
