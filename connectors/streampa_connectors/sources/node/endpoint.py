"""A node's URL, split into what may be shown and what may not."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from ...base.errors import InputError

# Some providers put the key in the host's name
_KEY_IN_HOST = re.compile(r"(?=[a-z]*\d)[a-z0-9]{20,}|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# Shorter parts of a path, such as v3, are no keys and would garble a message
_SHORTEST_SECRET = 4
_LONGEST_MESSAGE = 200


@dataclass(frozen=True, repr=False)
class Endpoint:
    """Where a node answers. Only `address` may be printed or stored."""

    host: str
    port: int
    has_tls: bool
    # The path and the query
    target: str
    user: str | None
    password: str | None
    address: str = field(compare=False)

    @classmethod
    def parse(cls, url: str, default_port: int, form: str) -> "Endpoint":
        """`form` shows in the error how to write it, since no message may repeat the URL."""
        scheme, _, rest = url.strip().partition("://")
        has_tls = scheme.endswith("https")
        # A password may hold a slash where there are no paths, and a path may hold an @
        authority = re.split("[/?]", rest)[0] if "PATH" in form else rest
        login = authority.rpartition("@")[0]
        user, colon, password = login.partition(":")
        try:
            parts = urlsplit("//" + rest.removeprefix(login + "@"))
            host, port = parts.hostname or "", parts.port or (443 if has_tls else default_port)
            host.encode("idna")
            target = quote((parts.path or "/") + "?" * bool(parts.query) + parts.query, "/?%&=+:@,;!$*'()")
            if not re.fullmatch(r"[\w.:%-]+", host) or (target.strip("/") and "PATH" not in form):
                raise ValueError
        except ValueError:
            raise InputError(f"The node's address is malformed. Write it as {form}.") from None
        shown = f"[{host}]" if ":" in host else _KEY_IN_HOST.sub("***", host)
        address = shown if has_tls and port == 443 else f"{shown}:{port}"
        secret = unquote(password) if colon else None
        return cls(host, port, has_tls, target, unquote(user) or None, secret, address)

    @property
    def is_local(self) -> bool:
        return self.host in ("localhost", "127.0.0.1", "::1")

    def shown(self, message: object) -> str:
        """A server's or a library's words as one short line, less any part of the URL that may be a key."""
        parts = {*re.split("[/?&=]", self.target), *_KEY_IN_HOST.findall(self.host)}
        parts |= {self.user or "", self.password or ""}
        parts |= {spelling for part in parts for spelling in (unquote(part), quote(part, ""))}
        text = str(message)
        for part in sorted(parts, key=len, reverse=True):
            if len(part) >= _SHORTEST_SECRET:
                text = re.sub(re.escape(part), "***", text, flags=re.IGNORECASE)
        return "".join(letter if letter.isprintable() else " " for letter in text[:_LONGEST_MESSAGE])
