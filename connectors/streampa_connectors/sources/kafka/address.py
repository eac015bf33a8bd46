"""Where a topic is."""

import re
from dataclasses import dataclass
from typing import Self

from ...base.errors import InputError

_FORM = "write it as kafka://HOST:PORT[,HOST:PORT]/TOPIC"
_SERVER = re.compile(r"(?:\[[0-9A-Fa-f:.]+\]|[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)(?::(\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"(?!\.\.?$)[\w.-]{1,249}", re.ASCII)


@dataclass(frozen=True)
class Address:
    """The brokers to ask first, and the topic's name."""

    servers: tuple[str, ...]
    topic: str

    @classmethod
    def parse(cls, url: str) -> Self:
        if "@" in url or "?" in url:
            # The URL may hold a password, so it is not repeated.
            raise InputError(f"A Kafka URL takes no user, password or query: {_FORM}, and use --kafka.")
        scheme, _, rest = url.partition("://")
        hosts, _, topic = rest.partition("/")
        if scheme.lower() != "kafka" or not hosts or not topic:
            raise InputError(f"{url!r} does not name a broker and a topic: {_FORM}.")
        servers = tuple(hosts.split(","))
        for server in servers:
            match = _SERVER.fullmatch(server)
            if not match or not 0 < int(match[1] or 9092) < 65536:
                raise InputError(f"{server!r} is not a broker's address: {_FORM}.")
        if not _TOPIC.fullmatch(topic):
            raise InputError(f"{topic!r} is not a topic's name: use up to 249 letters, digits and . _ -")
        return cls(servers, topic)

    def __str__(self) -> str:
        return f"kafka://{','.join(self.servers)}/{self.topic}"
