"""Block headers and receipts, and whether a node lacks a block because it lags or because it is pruned."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from ...formats.ethereum.replies import EventLog, Quantity, quantity
from ..node.failures import Pruned, Refused, Unavailable
from ..node.rpc import Answer, Call, Rpc

NO_SUCH_METHOD = -32601
# How far behind the tip one node behind a balancer is taken to be, at first and at most
_USUAL_LAG, MOST_LAG = 128, 8192
_PRUNED = re.compile(r"(?i)pruned|history (is )?(unavailable|not available)|lowest height")
_LAGGING = re.compile(
    r"(?i)unknown block|(block|header).{0,70} not found|BlockOutOfRange|beyond.{0,20} head|last accepted"
)


class Header(msgspec.Struct, rename="camel", gc=False):
    """An `eth_getBlockByNumber` reply, less its transactions."""

    number: str | int
    hash: str
    parent_hash: str
    timestamp: str | int
    logs_bloom: str | None = None

    @property
    def height(self) -> int:
        return whole(self.number)

    @property
    def seconds(self) -> int:
        written = whole(self.timestamp)
        return written // 1000 if written > 10**11 else written  # A few chains count milliseconds


class Receipt(msgspec.Struct, rename="camel", gc=False):
    """How a transaction ended. Mainnet's have had a status since block 4,370,000."""

    transaction_hash: str
    block_hash: str
    status: Quantity | bool = None


class LoggedReceipt(Receipt, gc=False):
    """The same, with its logs."""

    logs: tuple[EventLog, ...] = ()


def whole(written: Quantity) -> int:
    """A number that a reply must have."""
    if (number := quantity(written)) is None:
        raise Refused("a call", None, "a number in the reply cannot be read")
    return number


def header_call(height: int, with_transactions: bool = False) -> Call:
    return "eth_getBlockByNumber", hex(height), with_transactions


class Headers:
    """Asks for blocks by height, and remembers how far the node has been seen to reach, and to lag."""

    def __init__(self, rpc: Rpc) -> None:
        self._rpc, self._has_block_receipts = rpc, True
        self.tip, self.lag = 0, _USUAL_LAG

    def at(self, height: int) -> Header:
        return self.each([height])[0]

    def each(self, heights: Iterable[int]) -> list[Header]:
        wanted = list(heights)
        return list(map(self.block, self._rpc.ask([header_call(at) for at in wanted]), wanted))

    def block(self, answer: Answer, height: int, kind: Any = Header) -> Any:
        """The block that the answer should hold."""
        block = self.value(answer, height, kind)
        if whole(block.number) != height:
            raise Unavailable(f"it gave another block for block {height}")
        return block

    def value(self, answer: Answer, height: int, kind: Any) -> Any:
        """The result of a call about a block that the node is known to have had."""
        try:
            if (found := answer.value(kind | None)) is not None:
                return found
        except Refused as refusal:
            if not (_is_pruned(refusal) or _LAGGING.search(refusal.message)):
                raise
        if height < self.oldest():
            raise Pruned
        raise self.lagging(height)

    def lagging(self, height: int) -> Unavailable:
        self.note_lag(height)
        return Unavailable(f"a reply came from a node that lacks block {height}")

    def note_lag(self, height: int) -> None:
        self.lag = min(max(self.lag, 2 * (self.tip - height)), MOST_LAG)

    def oldest(self) -> int:
        # A pruned node may keep the genesis block
        if self.tip < 1 or self._has(1, trusts_null=self.tip > MOST_LAG):
            return 0
        return bisect_left(range(self.tip), True, 2, key=self._has)

    def receipts(self, blocks: Sequence[tuple[int, str, Sequence[str]]], kind: Any = Receipt) -> list[Any]:
        """Of all transactions in these blocks, each given as its height, its hash and theirs."""
        by_block: Sequence[Answer | None] = [None] * len(blocks)
        if self._has_block_receipts:
            by_block = self._rpc.ask([("eth_getBlockReceipts", hex(height)) for height, _, _ in blocks])
        found: list[Any] = []
        for (height, block_hash, hashes), answer in zip(blocks, by_block, strict=True):
            if answer and answer.refusal and answer.refusal.code == NO_SUCH_METHOD:
                self._has_block_receipts = False
            receipts = self.value(answer, height, list[kind]) if answer and not answer.refusal else []
            # Some chains leave their system transactions out of a block's receipts
            given = {each.transaction_hash for each in receipts}
            singly = self._rpc.ask([("eth_getTransactionReceipt", tx) for tx in hashes if tx not in given])
            receipts += [self.value(each, height, kind) for each in singly]
            if set(hashes) - {each.transaction_hash for each in receipts if each.block_hash == block_hash}:
                raise Unavailable(f"its receipts are not those of block {height}")
            found += receipts
        return found

    def _has(self, height: int, trusts_null: bool = True) -> bool:
        """It must be missing three times running, since a balancer's nodes may differ."""
        logs = {"fromBlock": hex(height), "toBlock": hex(height), "address": "0x" + "0" * 40}
        for _ in range(3):
            answers = self._rpc.ask([header_call(height), ("eth_getLogs", logs)])
            is_null = trusts_null and bytes(answers[0].result) == b"null"
            if not (is_null or any(each.refusal and _is_pruned(each.refusal) for each in answers)):
                return True
        return False


def _is_pruned(refusal: Refused) -> bool:
    return refusal.code == 4444 or bool(_PRUNED.search(refusal.message))
