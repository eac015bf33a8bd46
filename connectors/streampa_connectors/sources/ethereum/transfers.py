"""The Transfer logs of a range of blocks, with proof that the node had all of the range.

A node that lags answers `eth_getLogs` with what it has, and no error. So the last block's header is asked for
in the same request. A balancer may still split that, so the blocks after the reply's last log are checked by
their Bloom filters too, as far back as a node may lag, and those before them are asked for again.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import msgspec
import polars as pl

from ...formats.ethereum.replies import TRANSFER_TOPIC, EventLog, log_fields
from ..node.chain import Cursor, Stretch
from ..node.failures import Refused, TooMany, Unavailable
from ..node.rpc import Answer, Rpc
from .headers import MOST_LAG, NO_SUCH_METHOD, Header, Headers, LoggedReceipt, header_call, whole
from .span import Span

# The first bytes of the topic's Keccak-256, which is all that a Bloom filter uses
_TOPIC_DIGEST = "0xada389e1fc24"
# As a load on the node, a header counts as so many logs
_HEADER_WEIGHT = 10


class _BlockOutline(msgspec.Struct):
    transactions: list[str]


class Transfers:
    """Fetches the transfers of some tokens, or of all if none is named."""

    def __init__(self, rpc: Rpc, headers: Headers, tokens: frozenset[str], amounts: bool) -> None:
        self._rpc, self._headers, self._tokens, self._amounts = rpc, headers, sorted(tokens), amounts
        self._filter: dict[str, Any] = {"topics": [TRANSFER_TOPIC]}
        if tokens:
            self._filter["address"] = self._tokens if len(tokens) > 1 else self._tokens[0]
        self.span = Span(100 if tokens else 10)

    def fetch(self, first: int, last: int) -> Stretch:
        # In this order, a reorganisation between the calls leaves a hash that a later check finds stale
        heights = [last, first] if last > first > self._headers.tip - MOST_LAG else [last]
        query = self._filter | {"fromBlock": hex(first), "toBlock": hex(last)}
        *answers, logged = self._rpc.ask([*map(header_call, heights), ("eth_getLogs", query)])
        known: dict[int, Header] = {
            at: self._headers.block(answer, at) for answer, at in zip(answers, heights, strict=True)
        }
        parent = known[first].parent_hash if first in known else None
        logs = self._logs(logged, first, known[last])
        blocks = {whole(number) for number in {log.block_number for log in logs}}
        if blocks and not first <= min(blocks) <= max(blocks) <= last:
            raise Unavailable(f"it gave logs from outside blocks {first} to {last}")
        logs += self._left_out(max(blocks, default=first - 1) + 1, last, known)
        fields, asked = self._timed(logs, known)
        self.span.given(last + 1 - first, len(logs) + _HEADER_WEIGHT * asked)
        return Stretch(Cursor(last, known[last].hash), parent, fields, len(logs))

    def _logs(self, answer: Answer, first: int, last: Header) -> list[EventLog]:
        try:
            logs: list[EventLog] = self._headers.value(answer, first, list[EventLog])
        except Refused as refusal:
            if refusal.code == NO_SUCH_METHOD:
                raise
            if first < last.height:  # Each provider has its own code and words for a limit
                raise TooMany from None
            with suppress(Refused):
                return self._from_receipts(last)
            raise
        if logs and len(logs) % 1000 == 0:  # As a reply that was cut off at a limit would be
            if first < last.height:
                raise TooMany
            with suppress(Refused):
                return self._from_receipts(last)
        return logs

    def _left_out(self, first: int, last: int, known: dict[int, Header]) -> list[EventLog]:
        """The logs of these blocks, for which the reply had none."""
        recent = min(last, max(first, self._headers.tip - self._headers.lag))
        if first < recent and last > self._headers.tip - MOST_LAG:
            self._confirm_none(first, recent - 1, known[last])
        if first > last or not (found := self._by_hash(range(recent, last + 1), known)):
            return []
        lagging = self._headers.lagging(whole(found[0].block_number))
        if recent - first > self._headers.lag:
            raise lagging
        return self._by_hash(range(first, recent), known) + found

    def _confirm_none(self, first: int, last: int, later: Header) -> None:
        """Ask again, beside a call that fails unless whichever node serves logs has a later block."""
        queries = {"blockHash": later.hash}, {"fromBlock": hex(first), "toBlock": hex(last)}
        answers = self._rpc.ask([("eth_getLogs", self._filter | query) for query in queries])
        with suppress(Refused):  # Old nodes take no hash
            self._headers.value(answers[0], later.height, list[EventLog])
        if self._headers.value(answers[1], first, list[EventLog]):
            raise self._headers.lagging(first)

    def _by_hash(self, heights: range, known: dict[int, Header]) -> list[EventLog]:
        """Asked by its hash, a block that the node lacks is an error."""
        known |= {each.height: each for each in self._headers.each(at for at in heights if at not in known)}
        likely = [known[at] for at in heights if self._may_hold(known[at])]
        answers = self._rpc.ask([("eth_getLogs", self._filter | {"blockHash": at.hash}) for at in likely])
        logs = []
        for header, answer in zip(likely, answers, strict=True):
            try:
                found = self._headers.value(answer, header.height, list[EventLog])
            except Refused:
                found = self._from_receipts(header)
            logs += [log for log in found if log.block_hash == header.hash]
        return logs

    def _from_receipts(self, header: Header) -> list[EventLog]:
        """For a block with more logs than a reply may hold."""
        answer = self._rpc.ask([("eth_getBlockByHash", header.hash, False)])[0]
        hashes = self._headers.value(answer, header.height, _BlockOutline).transactions
        receipts = self._headers.receipts([(header.height, header.hash, hashes)], LoggedReceipt)
        logs = (log for receipt in receipts for log in receipt.logs if log.topics[:1] == (TRANSFER_TOPIC,))
        return [log for log in logs if not self._tokens or log.address.lower() in self._tokens]

    def _may_hold(self, header: Header) -> bool:
        bloom = whole(header.logs_bloom) if len(header.logs_bloom or "") > 2 else 0
        return bool(bloom) and any(bloom & bits == bits for bits in self._bloom_bits)

    @cached_property
    def _bloom_bits(self) -> list[int]:
        """For each token, the bits that a transfer sets. Python has no Keccak, so the node is asked."""
        topic = _bits(_TOPIC_DIGEST)
        with suppress(Refused, ValueError):
            digests = self._rpc.ask([("web3_sha3", token) for token in self._tokens])
            return [topic | _bits(digest.value(str)) for digest in digests] or [topic]
        return [topic]

    def _timed(self, logs: Sequence[EventLog], known: dict[int, Header]) -> tuple[pl.DataFrame | None, int]:
        """Their fields in order and with times, and how many headers that took."""
        if not logs:
            return None, 0
        fields = log_fields(logs, self._amounts)
        timeless = fields["block"].filter(fields["time"].is_null()).unique().sort().to_list()
        asked = self._headers.each(at for at in timeless if at not in known)
        known |= {header.height: header for header in asked}
        for number, block_hash in {(log.block_number, log.block_hash) for log in logs if not log.removed}:
            if (header := known.get(whole(number))) and block_hash not in (None, header.hash):
                raise Unavailable("its chain is reorganising")
        if timeless:
            times = {at: known[at].seconds for at in timeless}
            of_block = pl.col("block").replace_strict(times, default=None, return_dtype=pl.Int64)
            fields = fields.with_columns(pl.col("time").fill_null(of_block))
        return _in_order(fields), len(asked)


def _bits(digest: str) -> int:
    return sum({1 << (int(digest[at : at + 4], 16) & 2047) for at in (2, 6, 10)})


def _in_order(fields: pl.DataFrame) -> pl.DataFrame:
    places = fields["block"] * 2**24 + fields["index"].fill_null(0)
    if places.is_sorted():
        return fields
    # Some nodes number the logs of each transaction from 0
    return fields.sort(places if places.is_unique().all() else "block", maintain_order=True)
