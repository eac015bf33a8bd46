"""Every live source, by the form of its address. Each loads on first use, so that `--help` is quick."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.options import ReadOptions, StreamOptions

if TYPE_CHECKING:
    from ..base.source import Source

# A class that takes the address, ReadOptions and StreamOptions, or where in this package to find one
LIVE_SOURCES: dict[str, str | type] = {
    "kafka://HOST:PORT/TOPIC": "kafka.source:KafkaSource",
    "bitcoin://HOST:PORT": "bitcoin.source:NodeSource",
}
_FOLLOWED_FILE = "following.source:FollowSource"


def open_live(address: str, options: ReadOptions, stream: StreamOptions) -> "Source":
    """The source at an address. One with no scheme is a file that may grow, or - for standard input."""
    scheme, is_url, _ = address.partition("://")
    known = (entry for form, entry in LIVE_SOURCES.items() if form.startswith(f"{scheme}://"))
    entry = next(known, None) if is_url else _FOLLOWED_FILE
    if entry is None:
        raise InputError(f"Cannot follow {scheme}://. Give {', '.join(LIVE_SOURCES)}, a file or -.")
    make = resolve_name(f"{__package__}.{entry}") if isinstance(entry, str) else entry
    source: Source = make(address, options, stream)
    return source
