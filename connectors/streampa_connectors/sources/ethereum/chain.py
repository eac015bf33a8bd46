"""What an Ethereum node says about its chain."""

import logging
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
import polars as pl

from ...base.errors import InputError, SourceError
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Batch, Position
from ...formats.decoding import headers as columns
from ...formats.decoding.ending import TRANSACTIONS, TRANSFERS
from ...formats.decoding.records import batch_from
from ...formats.decoding.rows import decode_rows
from ...formats.ethereum.replies import REPLY_RULES, quantity
from ...formats.registry import EDGE_LIST
from ...reading.ids import Traits
from ..node.chain import Chain, Cursor, Reach, Stretch
from ..node.failures import Overloaded, Pruned, Refused, TooMany, Unavailable
from ..node.rpc import Answer, Call, Rpc
from .headers import NO_SUCH_METHOD, Header, Headers, whole
from .tokens import title_of
from .transactions import Transactions
from .transfers import Transfers

# Where the node has no finalized block
_USUAL_CONFIRMATIONS = 12
# A node that is fewer blocks behind its peers is merely importing the newest
_SYNCING_BLOCKS = 64
_DEEPEST_FORK = 256
_HEX_IDS = Traits(padding=False, foreign=False, ruin=False, nul=False)

_log = logging.getLogger(__name__)


class ExportEnd(NamedTuple):
    """The last entry that a replay of exported files has counted."""

    height: int
    entry: int
    seconds: int


class Expected(NamedTuple):
    """What a state says of its chain."""

    chain_id: int | None = None
    export: ExportEnd | None = None


def records_of(options: ReadOptions) -> str:
    """What a node is asked for, in the words that a position stores."""
    return TRANSFERS if options.token else TRANSACTIONS


class EthereumChain(Chain):
    """The transfers or transactions of Ethereum or a chain like it."""

    fetchers = 4
    passing_refusals = 3
    unreachable_fix = "Check the address, and that the node serves HTTP."
    refusal_fix = "Check what the provider's plan allows, or use another node."
    misfit_fix = "If the address leads to several nodes, use one, or give more --confirmations."

    def __init__(self, rpc: Rpc, options: ReadOptions, stream: StreamOptions, expected: Expected) -> None:
        self.rpc, self._stream, self._expected = rpc, stream, expected
        self._options = replace(options, time_unit=None, time_format=None)
        self._headers, amounts = Headers(rpc), options.min_amount is not None
        self._fetcher = (
            Transfers(rpc, self._headers, options.tokens, amounts)
            if options.token
            else Transactions(rpc, self._headers, amounts)
        )
        self._chain_id: int | None = None
        self._highest = Reach(-1, -1)
        self._has_finalized = self._has_fetched = False

    def reach(self) -> Reach:
        if self._chain_id is None:
            self._introduce()
        if not self._stream.until_end:
            return self._look()
        # A run that ends must not take a lagging node's tip for the end
        looks = [self._highest, *(self._look() for _ in range(3 if self._highest.blocks < 0 else 1))]
        self._highest = max(reversed(looks), key=lambda look: (look.confirmed, look.blocks))
        return self._highest

    def hash_at(self, height: int) -> str:
        try:
            return self._headers.at(height).hash
        except Pruned:
            return self._headers.at(height + 1).parent_hash

    def oldest(self) -> int:
        return self._headers.oldest()

    def fork_height(self, cursor: Cursor) -> int | None:
        height, block_hash = cursor
        with suppress(Refused, Pruned):
            while height > max(0, cursor.height - _DEEPEST_FORK):
                lost = self.rpc.ask([("eth_getBlockByHash", block_hash, False)])[0].value(Header)
                height, block_hash = height - 1, lost.parent_hash
                if self._headers.at(height).hash == block_hash:
                    return height
        return None

    def unknown_block(self, cursor: Cursor) -> str | None:
        is_same_chain = self._expected.chain_id is not None or self._has_fetched
        return None if is_same_chain else "it follows another chain, or a reorganisation replaced that block"

    def span(self) -> int:
        return self._fetcher.span.take()

    def fetch(self, first: int, last: int) -> Stretch:
        span, blocks = self._fetcher.span, last + 1 - first
        self._has_fetched = True
        if span.is_hopeless(blocks):
            raise TooMany
        try:
            if (export := self._expected.export) and first <= export.height <= last:
                self._check_export(export)
            return self._fetcher.fetch(first, last)
        except TooMany:
            span.refused(blocks)
            raise
        except Overloaded:
            span.slowed(blocks)
            raise

    def batch(self, stretches: Sequence[Stretch]) -> Batch:
        fields: pl.DataFrame = pl.concat([stretch.records for stretch in stretches], rechunk=True)
        if export := self._expected.export:
            fields = fields.filter(
                (pl.col("block") != export.height) | ~pl.col("index").le(export.entry).fill_null(False)
            )
        roles = {name: place for place, name in enumerate(fields.columns)}
        header = columns.Header(EDGE_LIST.name, tuple(roles), roles)
        return batch_from(
            decode_rows(fields, header, self._options, _HEX_IDS, REPLY_RULES),
            lambda row: msgspec.json.encode(fields.row(row, named=True)),
            lambda row: (
                f"Node {self.rpc.address}, block {fields['block'][row]}, entry {fields['index'][row]}"
            ),
            on_bad_record=self._options.on_bad_record or "skip",
        )

    def height_at(self, time: datetime, last: int) -> int:
        if last < 0 or self._headers.at(last).seconds < time.timestamp():
            return last + 1
        oldest = self.oldest()
        height = bisect_left(
            range(last), time.timestamp(), oldest, key=lambda at: self._headers.at(at).seconds
        )
        if height == oldest > 0:
            _log.warning("Node %s is pruned, and has no block before %d.", self.rpc.address, oldest)
        return height

    def identity(self) -> Position:
        return {"chain_id": self._chain_id, "records": records_of(self._options)}

    def _check_export(self, export: ExportEnd) -> None:
        """Files name no chain, but their last block's time tells whether it is the node's."""
        seconds = self._headers.at(export.height).seconds
        # An export with no times is dated 0
        if export.seconds not in (0, *(seconds - seconds % unit for unit in (1, 60, 3600, 86400))):
            raise SourceError(
                f"Block {export.height} has the time {export.seconds} in the replayed files, and {seconds} "
                f"on node {self.rpc.address}. They are of different chains, or a reorganisation replaced "
                "the block.\nUse a node of the files' chain, or a new --state."
            )

    def _introduce(self) -> None:
        answer = self.rpc.ask([("eth_chainId",)])[0]
        if answer.refusal and answer.refusal.code == NO_SUCH_METHOD:
            raise InputError(
                f"{self.rpc.address} is not an Ethereum node: it has no eth_chainId. Check the port."
            )
        chain_id = self._same_chain(answer)
        self.title = title_of(self.rpc, sorted(self._options.tokens))
        reach, self._chain_id = self._look(), chain_id
        of = "all tokens" if self._options.token and not self._options.tokens else self.title
        what = f"transfers of {of or ', '.join(sorted(self._options.tokens))}"
        _log.info(
            "Node %s: chain %d, at block %d. Reading %s, up to block %d for now (%s).",
            *(self.rpc.address, chain_id, reach.blocks),
            what if self._options.token else "its own transactions (--token gives a token's transfers)",
            *(max(reach.confirmed, 0), self.depth),
        )

    def _same_chain(self, answer: Answer) -> int:
        found, wanted = whole(answer.value(str | int)), self._chain_id or self._expected.chain_id
        if wanted not in (None, found):
            raise SourceError(
                f"Node {self.rpc.address} is on chain {found}, and the state has counted chain {wanted}.\n"
                f"Use a node of chain {wanted}, or a new --state."
            )
        return found

    def _look(self) -> Reach:
        calls: list[Call] = [("eth_chainId",), ("eth_blockNumber",), ("eth_syncing",)]
        if (confirmations := self._stream.confirmations) is None:
            calls.append(("eth_getBlockByNumber", "finalized", False))
        chain_id, number, syncing, *finalized = self.rpc.ask(calls)
        self._same_chain(chain_id)
        blocks = whole(number.value(str | int))
        self._headers.tip = max(self._headers.tip, blocks)
        self._headers.note_lag(blocks)
        known: Any = None if syncing.refusal else syncing.value()
        goal = quantity(str(known.get("highestBlock"))) or 0 if isinstance(known, dict) else 0
        syncing_to = goal if goal > blocks + _SYNCING_BLOCKS else None
        if finalized and (final := self._finalized(finalized[0])) is not None:
            self.depth = "the finalized block"
            return Reach(max(blocks, final), final, syncing_to)
        confirmations = _USUAL_CONFIRMATIONS if confirmations is None else confirmations
        self.depth = f"--confirmations {confirmations}"
        return Reach(blocks, blocks - confirmations, syncing_to)

    def _finalized(self, answer: Answer) -> int | None:
        with suppress(Refused):
            height, self._has_finalized = answer.value(Header).height, True
            return int(height)
        if self._has_finalized:
            raise Unavailable("it no longer names a finalized block")
        return None
