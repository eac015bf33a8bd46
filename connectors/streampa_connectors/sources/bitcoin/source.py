"""A Bitcoin node as a source."""

from collections.abc import Mapping

from ...base.errors import InputError
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Position
from ...formats.bitcoin.messages import refuse_transfer_filters
from ..node.follower import Bounds
from ..node.source import ChainSource, block_or_word, last_block
from .chain import BitcoinChain
from .rpc import CoreRpc

_USUAL_CONFIRMATIONS = 6


class NodeSource(ChainSource):
    """Follows `bitcoin://HOST:PORT`."""

    kind = "bitcoin"

    def __init__(self, url: str, options: ReadOptions, stream: StreamOptions) -> None:
        if options.contract_users or options.token:
            raise InputError("--contract-users and --token do not apply to a Bitcoin node. Drop them.")
        refuse_transfer_filters(options)
        if (start := block_or_word(stream.start)) is None:
            raise InputError(
                f"--start {stream.start!r} does not suit a Bitcoin node. Give a height, tip or earliest."
            )
        name = f"bitcoin://{CoreRpc(url, stream).address}"
        super().__init__(name, options, stream, Bounds(start, last_block(stream.end)))
        self._url = url

    def _connect(self, positions: Mapping[str, Position], resumed: Position | None) -> BitcoinChain:
        given = self._stream.confirmations
        confirmations = _USUAL_CONFIRMATIONS if given is None else given
        return BitcoinChain(CoreRpc(self._url, self._stream), self._options, confirmations)
