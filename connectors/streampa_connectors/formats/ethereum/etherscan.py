"""Etherscan's CSV exports of transactions, internal transactions and token transfers, and its API's."""

from collections.abc import Set

import polars as pl

from ..layout import EDGE_LIST, Rule, Shape
from .etl import CONTRACT_CREATION


def _recognises(names: Set[str]) -> bool:
    is_export = bool(names & {"txhash", "transactionhash"} and names & {"blockno", "unixtimestamp"})
    return "from" in names and (is_export or {"iserror", "blocknumber"} <= names)


def _rules(roles: Set[str]) -> list[Rule]:
    failed = pl.col("status").str.contains(r"(?i)^\s*(error|fail)") if "status" in roles else pl.lit(False)
    if "error" in roles:
        failed = failed.fill_null(False) | (pl.col("error") == "1")
    return [Rule("failed_transaction", failed), CONTRACT_CREATION]


ETHERSCAN = Shape(
    name="etherscan",
    recognises=_recognises,
    ends=(("from", "to"), ("from", "txto")),
    fields={**EDGE_LIST.fields, "status": ("status",), "error": ("iserror",)},
    rules=_rules,
    short_header=True,
)
