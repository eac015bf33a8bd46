"""Where an export of a chain's tables ends, so that a node can go on from there."""

import re
from collections.abc import Sequence

from ...base.source import Position
from ..registry import LAYOUTS
from .headers import Header

TRANSFERS, TRANSACTIONS = "transfers", "transactions"


def table_ending(headers: Sequence[Header], block_order: int, nanoseconds: int) -> Position:
    """From the last edge's place and time. It is empty unless a node numbers the rows alike."""
    (chain, records), *others = {(LAYOUTS[header.layout].chain, _records(header)) for header in headers}
    if chain is None or records is None or others:
        return {}
    height, index = divmod(block_order, 2**24)
    block = {"height": height, "index": index, "time": nanoseconds // 10**9}
    return {"chain": chain, "block": block, "records": records}


def _records(header: Header) -> str | None:
    if re.search("(?i)(log|evt).?index", header.names[header.roles["index"]]):
        return TRANSFERS
    return None if header.roles.keys() & {"token", "trace"} else TRANSACTIONS
