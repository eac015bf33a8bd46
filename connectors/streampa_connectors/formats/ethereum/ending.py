"""Where an export of Ethereum's tables ends, so that a node can go on from there."""

import re
from collections.abc import Sequence

from ...base.source import Position
from ..decoding.headers import Header
from .layouts import ETHEREUM_ETL, ETHERSCAN

TRANSFERS, TRANSACTIONS = "transfers", "transactions"


def table_ending(headers: Sequence[Header], block_order: int, nanoseconds: int) -> Position:
    """From the last edge's place and time. It is empty unless a node numbers the rows alike."""
    records, *others = set(map(_records, headers))
    if records is None or others:
        return {}
    height, index = divmod(block_order, 2**24)
    block = {"height": height, "index": index, "time": nanoseconds // 10**9}
    return {"chain": "ethereum", "block": block, "records": records}


def _records(header: Header) -> str | None:
    if header.layout not in (ETHEREUM_ETL.name, ETHERSCAN.name) or "trace" in header.roles:
        return None
    if re.search("(?i)(log|evt).?index", header.names[header.roles["index"]]):
        return TRANSFERS
    return None if "token" in header.roles else TRANSACTIONS
