"""A Bitcoin node as a source."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Position, no_edges
from ...formats.bitcoin.linking import to_frame
from ...formats.bitcoin.messages import refuse_transfer_filters
from ...formats.bitcoin.transaction import Transaction
from ..node.chain import Stretch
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
        self._chain_type = BitcoinChain

    def transactions(self) -> Iterator[tuple[pl.DataFrame, Batch]]:
        """The blocks' transactions in place of their edges, as a dump gives them."""
        taken: list[Transaction] = []

        class Unlinked(BitcoinChain):
            def batch(self, stretches: Sequence[Stretch]) -> Batch:
                taken.extend(tx for block in stretches for tx in block.records)
                return Batch(no_edges())

        self._chain_type = Unlinked
        for batch in self.batches({}):
            yield to_frame(taken), batch
            taken.clear()

    def _connect(self, positions: Mapping[str, Position], resumed: Position | None) -> BitcoinChain:
        given = self._stream.confirmations
        confirmations = _USUAL_CONFIRMATIONS if given is None else given
        return self._chain_type(CoreRpc(self._url, self._stream), self._options, confirmations)
