"""What a node says about its chain."""

from contextlib import suppress
from typing import NamedTuple

from ...base.errors import SourceError
from ...formats.bitcoin.networks import BY_CHAIN, BY_GENESIS, MAINNET, ChainParams
from ...formats.bitcoin.schemas import fields
from ...formats.bitcoin.transaction import BadRecord
from .rpc import Refused, Rpc


class Cursor(NamedTuple):
    """The last block that was read. Before the first block it is height -1, with no hash."""

    height: int
    hash: str | None


class ChainState(NamedTuple):
    """How far the node's chain reaches, at both ends."""

    name: str
    blocks: int
    headers: int
    syncing: bool
    # The lowest height that a pruned node still has
    first_kept: int


def chain_state(rpc: Rpc) -> ChainState:
    try:
        reply = fields.nested(rpc.call("getblockchaininfo"), "getblockchaininfo")
        blocks = fields.whole(reply.get("blocks"), "blocks")
        headers = blocks if reply.get("headers") in (None, -1) else fields.whole(reply["headers"], "headers")
        first_kept = fields.whole(reply.get("pruneheight", 0), "pruneheight")
    except BadRecord as cause:
        raise SourceError(
            f"{rpc.address} does not answer as Bitcoin Core does: {cause}. Check the port."
        ) from None
    name = str(reply.get("chain"))
    # The flag alone also marks an offline node, or a test chain, whose last block is old
    expects_more = headers > blocks or (blocks == 0 and name != "regtest")
    return ChainState(
        name, blocks, headers, bool(reply.get("initialblockdownload")) and expects_more, first_kept
    )


def network_of(rpc: Rpc) -> ChainParams:
    network = BY_CHAIN.get(chain_state(rpc).name, MAINNET)
    with suppress(Refused):
        network = BY_GENESIS.get(str(rpc.call("getblockhash", 0)), network)
    return network


def fork_height(rpc: Rpc, cursor: Cursor) -> int | None:
    """The last height that a block's branch shares with the best chain; None if the node does not know it."""
    height, block_hash = cursor
    with suppress(Refused, BadRecord):
        while height >= 0:
            header = fields.nested(rpc.call("getblockheader", block_hash), "getblockheader")
            if header.get("confirmations") != -1:
                return height
            height, block_hash = height - 1, header.get("previousblockhash")
    return None
