"""Transactions, token transfers and traces from ethereum-etl, and tables modelled on them."""

from collections.abc import Set

import polars as pl

from ..layout import EDGE_LIST, Rule, Shape

_CHAIN_FIELDS = {"blocknumber", "blocktimestamp", "transactionhash", "hash", "tokenaddress", "itemid"}
_NO_RECEIVER = pl.col("receiver").fill_null("").is_in(["", "null", "NULL", "None", "NaN", "nan", "NA", "\\N"])
CONTRACT_CREATION = Rule("contract_creation", _NO_RECEIVER & (pl.col("sender") != ""))


def is_side_table(names: Set[str]) -> bool:
    """Whether these are the fields of blocks, receipts, logs, contracts or tokens, which hold no transfer."""
    marks = ({"parenthash"}, {"cumulativegasused"}, {"topics"}, {"bytecode"}, {"symbol", "totalsupply"})
    return not names & {"fromaddress", "from"} and any(mark <= names for mark in marks)


def _recognises(names: Set[str]) -> bool:
    return ("fromaddress" in names and bool(names & _CHAIN_FIELDS)) or {"from", "blocknumber"} <= names


def _rules(roles: Set[str]) -> list[Rule]:
    rules = [CONTRACT_CREATION]
    if "trace" in roles:
        rules.append(Rule("reward", pl.col("trace").is_in(["reward", "genesis"])))
    return rules


ETHEREUM_ETL = Shape(
    name="ethereum-etl",
    recognises=_recognises,
    ends=(("fromaddress", "toaddress"), ("from", "to")),
    fields={**EDGE_LIST.fields, "trace": ("tracetype",)},
    rules=_rules,
)
