"""The chain's own transactions in a range of blocks."""

from itertools import pairwise

from ...formats.ethereum.replies import FullBlock, block_fields, quantity
from ..node.chain import Cursor, Stretch
from ..node.failures import Refused, TooMany, Unavailable
from ..node.rpc import Rpc
from .headers import Headers, header_call
from .span import Span


class Transactions:
    """Fetches whole blocks, and their receipts to tell which transactions failed."""

    def __init__(self, rpc: Rpc, headers: Headers, amounts: bool) -> None:
        self._rpc, self._headers, self._amounts = rpc, headers, amounts
        self.span = Span(4, most=200)

    def fetch(self, first: int, last: int) -> Stretch:
        heights = range(first, last + 1)
        answers = self._rpc.ask([header_call(at, with_transactions=True) for at in heights])
        try:
            blocks: list[FullBlock] = [
                self._headers.block(answer, at, FullBlock)
                for answer, at in zip(answers, heights, strict=True)
            ]
        except Refused:
            if first < last:
                raise TooMany from None
            raise
        if any(later.parent_hash != block.hash for block, later in pairwise(blocks)):
            raise Unavailable("its chain is reorganising")
        receipts = self._headers.receipts(
            [
                (at, str(block.hash), [str(tx.hash) for tx in block.transactions])
                for at, block in zip(heights, blocks, strict=True)
                if block.transactions
            ]
        )
        failed = {each.transaction_hash: quantity(each.status) == 0 for each in receipts}
        self.span.given(len(blocks), len(receipts))
        fields = block_fields(blocks, failed, self._amounts)
        return Stretch(Cursor(last, blocks[-1].hash), blocks[0].parent_hash, fields, len(fields))
