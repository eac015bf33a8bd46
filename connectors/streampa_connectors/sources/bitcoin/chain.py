"""What a Bitcoin node says about its chain."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from ...base.errors import SourceError
from ...base.options import ReadOptions
from ...base.source import Batch
from ...formats.bitcoin.linking import link, to_frame
from ...formats.bitcoin.networks import BY_CHAIN, BY_GENESIS, MAINNET
from ...formats.bitcoin.schemas import fields
from ...formats.bitcoin.transaction import BadRecord
from ..node.chain import Chain, Cursor, Reach, Stretch
from ..node.failures import Pruned, Refused, Unavailable
from .blocks import BlockFetcher, NotStored
from .rpc import CoreRpc


class _Info(NamedTuple):
    name: str
    blocks: int
    headers: int
    is_downloading: bool
    first_kept: int


class BitcoinChain(Chain):
    """The chain of Core or a fork of it, a block at a time."""

    rpc: CoreRpc
    # Core serves four calls at a time by default, and its other clients need one too
    fetchers = 3
    unreachable_fix = "Start it with -server, and check the address."
    refusal_fix = "See the node's debug.log."
    misfit_fix = "If the address leads to several nodes, use one; if not, restart the node with -reindex."

    def __init__(self, rpc: CoreRpc, options: ReadOptions, confirmations: int) -> None:
        self.rpc, self._options, self._confirmations = rpc, options, confirmations
        self.depth = f"--confirmations {confirmations}"

    def reach(self) -> Reach:
        name, blocks, headers, is_downloading, _ = self._info()
        # The flag alone also marks an offline node, or a test chain, whose last block is old
        is_syncing = is_downloading and (headers > blocks or (blocks == 0 and name != "regtest"))
        return Reach(blocks, blocks - self._confirmations, headers if is_syncing else None)

    def hash_at(self, height: int) -> str:
        try:
            return str(self.rpc.call("getblockhash", height))
        except Refused as refusal:
            if "out of range" in refusal.message:
                raise Unavailable("its chain is reorganising") from None
            raise

    def oldest(self) -> int:
        return self._info().first_kept

    def fork_height(self, cursor: Cursor) -> int | None:
        height, block_hash = cursor
        with suppress(Refused, BadRecord):
            while height >= 0:
                header = fields.nested(self.rpc.call("getblockheader", block_hash), "getblockheader")
                if header.get("confirmations") != -1:
                    return height
                height, block_hash = height - 1, header.get("previousblockhash")
        return None

    def unknown_block(self, cursor: Cursor) -> str:
        return "it follows another network, or never saw a branch that was lost in a reorganisation"

    def fetch(self, first: int, last: int) -> Stretch:
        try:
            return self._fetcher.fetch(first)
        except NotStored as cause:
            if first < self.oldest():
                raise Pruned from None
            raise Unavailable(str(cause)) from None

    def batch(self, stretches: Sequence[Stretch]) -> Batch:
        linked = link(to_frame([tx for block in stretches for tx in block.records]), self._options)
        return Batch(linked.edges, dict, dict(linked.skipped), dict(linked.tallies))

    def rest(self) -> None:
        self.rpc.hang_up()

    @cached_property
    def _fetcher(self) -> BlockFetcher:
        network = BY_CHAIN.get(self._info().name, MAINNET)
        with suppress(Refused):
            network = BY_GENESIS.get(str(self.rpc.call("getblockhash", 0)), network)
        return BlockFetcher(self.rpc, network)

    def _info(self) -> _Info:
        try:
            reply = fields.nested(self.rpc.call("getblockchaininfo"), "getblockchaininfo")
            blocks = fields.whole(reply.get("blocks"), "blocks")
            has_headers = reply.get("headers") not in (None, -1)
            headers = fields.whole(reply["headers"], "headers") if has_headers else blocks
            first_kept = fields.whole(reply.get("pruneheight", 0), "pruneheight")
        except BadRecord as cause:
            raise SourceError(
                f"{self.rpc.address} does not answer as Bitcoin Core does: {cause}. Check the port."
            ) from None
        is_downloading = bool(reply.get("initialblockdownload"))
        return _Info(str(reply.get("chain")), blocks, headers, is_downloading, first_kept)
