"""Every live source, by the form of its address. Each loads on first use, so that `--help` is quick."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast

from ..base.errors import InputError
from ..base.options import ReadOptions, StreamOptions

if TYPE_CHECKING:
    from ..base.source import Source
    from .files.source import FileSource
    from .node.source import ChainSource

_NODES = {
    "bitcoin://HOST:PORT": "bitcoin.source:NodeSource",
    "ethereum://HOST:PORT": "ethereum.source:EthereumSource",
    "ethereum+https://HOST/PATH": "ethereum.source:EthereumSource",
}
# A class that takes the address, ReadOptions and StreamOptions, or where in this package to find one
LIVE_SOURCES: dict[str, str | type] = {
    "kafka://HOST:PORT/TOPIC": "kafka.source:KafkaSource",
    **_NODES,
}
_FOLLOWED_FILE = "following.source:FollowSource"
_END_OF_NO_NODE = "--end is for a node's blocks. For other inputs, give a time with --until."
_FOR_WEB_URL = {
    "http": "For a node, write ethereum:// or bitcoin:// in its place.",
    "https": "For an Ethereum node, write ethereum+https:// in its place.",
    **dict.fromkeys(("ws", "wss"), "For an Ethereum node, give its HTTPS URL as ethereum+https://HOST/PATH."),
}


def open_live(address: str, options: ReadOptions, stream: StreamOptions) -> "Source":
    """The source at an address. One with no scheme is a file that may grow, or - for standard input."""
    scheme, is_url, _ = address.partition("://")
    known = (entry for form, entry in LIVE_SOURCES.items() if form.startswith(f"{scheme}://"))
    entry = next(known, None) if is_url else _FOLLOWED_FILE
    if entry is None:
        fix = _FOR_WEB_URL.get(scheme, f"Give {', '.join(LIVE_SOURCES)}, a file or -.")
        raise InputError(f"Cannot follow {scheme}://. {fix}")
    if stream.end and entry not in _NODES.values():
        raise InputError(_END_OF_NO_NODE)
    make = resolve_name(f"{__package__}.{entry}") if isinstance(entry, str) else entry
    source: Source = make(address, options, stream)
    return source


def open_finite(
    inputs: Sequence[str], options: ReadOptions, stream: StreamOptions, **for_files: Any
) -> "FileSource | ChainSource":
    """Files, or a node's blocks from --start (its earliest) to --end (its newest confirmed one)."""
    schemes = [name.partition("://")[0] for name in inputs if "://" in name]
    if not schemes:
        # Not --start: a configuration may hold it for `watch`
        if stream.end:
            raise InputError(_END_OF_NO_NODE)
        from .files.source import FileSource

        return FileSource(inputs, options, **for_files)
    # No message may repeat a URL, which can hold a key
    if not any(form.startswith(f"{schemes[0]}://") for form in _NODES):
        fix = _FOR_WEB_URL.get(schemes[0], "For a topic, use watch with --until-end.")
        raise InputError(f"Cannot read {schemes[0]}://. Give files, or a node. {fix}")
    if len(inputs) > 1:
        raise InputError("A node cannot be read along with other inputs. Give it alone.")
    options = replace(options, on_bad_record=options.on_bad_record or "fail")
    stream = replace(stream, start=stream.start or "earliest", until_end=True)
    return cast("ChainSource", open_live(inputs[0], options, stream))
