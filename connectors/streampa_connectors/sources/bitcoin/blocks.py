"""One block from a node, with the outputs that it spends."""

from typing import NamedTuple

from ...base.errors import SourceError
from ...formats.bitcoin.networks import ChainParams
from ...formats.bitcoin.schemas import core, fields
from ...formats.bitcoin.transaction import (
    BadRecord,
    Transaction,
    Unwanted,
    outputs_by_outpoint,
    pending,
    resolve,
)
from .rpc import Refused, Rpc, Unavailable

_LOOKUPS_PER_REQUEST = 100
_NOT_FOUND, _BAD_PARAMETER = -5, -8


class Block(NamedTuple):
    """A block whose inputs are all named."""

    height: int
    hash: str
    parent: str | None
    transactions: list[Transaction]


class Pruned(Exception):
    """The node has deleted the block."""


class BlockFetcher:
    """Asks for blocks, and for spent outputs where a block lacks them."""

    def __init__(self, rpc: Rpc, network: ChainParams) -> None:
        self._rpc, self._network = rpc, network
        # Older nodes answer 3 as 2; some forks refuse it
        self._verbosity = 3

    def fetch(self, height: int) -> Block:
        try:
            block_hash = fields.text(self._rpc.call("getblockhash", height), "getblockhash")
            reply = fields.nested(self._getblock(block_hash), "getblock")
            if reply.get("hash") != block_hash or reply.get("height") != height or not reply.get("tx"):
                raise BadRecord("it is not the block that was asked for")
            transactions = self._resolved(core.transactions(reply, self._network), height)
            return Block(height, block_hash, reply.get("previousblockhash"), transactions)
        except Unwanted:
            raise Unavailable("its chain is reorganising") from None
        except BadRecord as cause:
            raise SourceError(
                f"Node {self._rpc.address} gave a block {height} that cannot be read: {cause}. "
                "Use Bitcoin Core 0.17 or later, or a fork with the same replies."
            ) from None
        except Refused as refusal:
            if "pruned" in refusal.message:
                raise Pruned from None
            passing = ("out of range", "not fully downloaded", "being indexed")
            if any(words in refusal.message for words in passing):
                raise Unavailable(refusal.message) from None
            raise

    def _getblock(self, block_hash: str) -> object:
        verbosity = self._verbosity
        try:
            return self._rpc.call("getblock", block_hash, verbosity)
        except Refused as refusal:
            if verbosity == 2 or refusal.code != _BAD_PARAMETER:
                raise
        self._verbosity = 2
        return self._rpc.call("getblock", block_hash, 2)

    def _resolved(self, transactions: list[Transaction], height: int) -> list[Transaction]:
        wanted = dict.fromkeys(txid for tx in transactions for txid in pending(tx.inputs))
        if not wanted:
            return transactions
        outputs: dict[str, str] = {}
        for tx in transactions:
            if tx.txid in wanted:
                outputs |= outputs_by_outpoint(tx.txid, tx.outputs)
                del wanted[tx.txid]
        txids = list(wanted)
        for start in range(0, len(txids), _LOOKUPS_PER_REQUEST):
            some = txids[start : start + _LOOKUPS_PER_REQUEST]
            for txid, reply in zip(some, self._look_up(some, height), strict=True):
                nodes = core.output_nodes(fields.nested(reply, "getrawtransaction"), self._network)
                outputs |= outputs_by_outpoint(txid, nodes)
        resolved = [resolve(tx.inputs, outputs.get) for tx in transactions]
        if missing := next((result.missing for result in resolved if result.missing), None):
            raise BadRecord(f"the spent output {missing} is not in its transaction")
        return [tx._replace(inputs=result.inputs) for tx, result in zip(transactions, resolved, strict=True)]

    def _look_up(self, txids: list[str], height: int) -> list[object]:
        try:
            return self._rpc.call_each("getrawtransaction", [(txid, 1) for txid in txids])
        except Refused as refusal:
            if refusal.code != _NOT_FOUND or "being indexed" in refusal.message:
                raise
        raise SourceError(
            f"Node {self._rpc.address} cannot give the outputs that block {height} spends: it has neither "
            "getblock verbosity 3 nor a transaction index.\n"
            "Upgrade to Bitcoin Core 23 or later, or restart the node with -txindex."
        )
