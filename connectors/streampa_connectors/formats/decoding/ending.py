"""Where an export of a chain's tables ends, so that a node can go on from there."""

import re
from collections.abc import Sequence

import polars as pl

from ...base.source import Position
from ..registry import LAYOUTS
from .headers import Header
from .rows import BLOCK_ORDER, INDEX_BITS

TRANSFERS, TRANSACTIONS = "transfers", "transactions"


def table_ending(headers: Sequence[Header], edges: pl.DataFrame) -> Position:
    """From the last edge's place and time. It is empty unless a node numbers the rows alike."""
    (chain, records), *others = {(LAYOUTS[header.layout].chain, _records(header)) for header in headers}
    if chain is None or records is None or others:
        return {}
    height, index = divmod(edges[BLOCK_ORDER][-1], 1 << INDEX_BITS)
    seconds = edges["time"].to_physical()[-1] // 10**9
    block = {"height": height, "index": index, "time": seconds}
    return {"chain": chain, "block": block, "records": records}


def _records(header: Header) -> str | None:
    if "index" not in header.roles:
        return None
    if re.search("(?i)(log|evt).?index", header.name_of("index")):
        return TRANSFERS
    return None if header.roles.keys() & {"token", "trace"} else TRANSACTIONS
