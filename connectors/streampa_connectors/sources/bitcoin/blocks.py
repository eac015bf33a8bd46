"""One block from a node, with the outputs that it spends."""

from contextlib import suppress
from typing import Any, TypedDict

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
from ..node.chain import Cursor, Stretch
from ..node.failures import Pruned, Refused, Unavailable
from ..node.rpc import Rpc

_LOOKUPS_PER_REQUEST = 100
_NOT_FOUND, _BAD_PARAMETER = -5, -8
_NOT_STORED = ("not fully downloaded", "not found on disk", "conflict with a pruning event")


class _Chainstates(TypedDict):
    chainstates: list[dict[str, Any]]


class NotStored(Exception):
    """The node lacks the block or what it spends: not yet, or no longer."""


class BlockFetcher:
    """Asks for blocks, and for spent outputs where a block lacks them."""

    def __init__(self, rpc: Rpc, network: ChainParams) -> None:
        self._rpc, self._network = rpc, network
        # Older nodes answer 3 as 2; some forks refuse it
        self._verbosity = 3

    def fetch(self, height: int) -> Stretch:
        try:
            block_hash = fields.text(self._rpc.call("getblockhash", height), "getblockhash")
            reply = fields.nested(self._getblock(block_hash), "getblock")
            if reply.get("hash") != block_hash or reply.get("height") != height or not reply.get("tx"):
                raise BadRecord("it is not the block that was asked for")
            transactions = self._resolved(core.transactions(reply, self._network), height)
            parent = reply.get("previousblockhash", "")
            return Stretch(Cursor(height, block_hash), parent, transactions, len(transactions))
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
            if any(words in refusal.message for words in _NOT_STORED):
                why = self._snapshot(height) or f"it lacks block {height} ({refusal.message})"
                raise NotStored(why) from None
            if "out of range" in refusal.message or "being indexed" in refusal.message:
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
        # A node that knows of snapshots has verbosity 3, so its age is not the cause
        if self._chainstates():
            raise NotStored(self._snapshot(height) or f"it has no undo data for block {height}")
        raise SourceError(
            f"Node {self._rpc.address} cannot give the outputs that block {height} spends: it has neither "
            "getblock verbosity 3 nor a transaction index.\n"
            "Upgrade to Bitcoin Core 23 or later, or restart the node with -txindex."
        )

    def _snapshot(self, height: int) -> str | None:
        """Why the block has to wait, if the node is still validating the history below a snapshot."""
        states = self._chainstates()
        if all(state.get("validated") for state in states):
            return None
        return (
            f"it was loaded from a snapshot, and has validated only {states[0].get('blocks')} blocks of "
            f"the history below it, so it cannot yet give block {height} with the outputs that it spends"
        )

    def _chainstates(self) -> list[dict[str, Any]]:
        """The one that is validating comes first. Core has them since version 26."""
        with suppress(Refused, SourceError):  # An rpcwhitelist may forbid the call
            answer = self._rpc.ask([("getchainstates",)])[0]
            return list(answer.value(_Chainstates)["chainstates"])
        return []
