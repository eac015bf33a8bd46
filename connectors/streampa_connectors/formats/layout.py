"""What a shape of flat records is: the names of its fields, and the records that it leaves out."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Rule:
    """Records for which `applies` holds give no edge. With a `cause`, they are bad and not just unwanted."""

    reason: str
    applies: pl.Expr
    cause: Callable[[Mapping[str, Any]], str] | None = None


@dataclass(frozen=True)
class Shape:
    """Field names here are lower-case letters and digits: `from_address` and `From Address` are one name."""

    name: str
    recognises: Callable[[Set[str]], bool]
    # Names of the sender and of the receiver, the likeliest pair first
    ends: Sequence[tuple[str, str]]
    # Names for each other role, best first: time, block, index, token, and any that the rules use
    fields: Mapping[str, Sequence[str]]
    # Given the roles that were found, the rules over columns named after them
    rules: Callable[[Set[str]], Sequence[Rule]] = lambda roles: ()
    # Whether its rows may have more fields than its header, after the named ones
    short_header: bool = False


EDGE_LIST = Shape(
    name="edge-list",
    recognises=lambda names: True,
    ends=(
        ("sender", "receiver"),
        ("fromaddress", "toaddress"),
        ("src", "dst"),
        ("from", "to"),
        ("source", "target"),
        ("sender", "recipient"),
        ("source", "destination"),
        ("src", "dest"),
    ),
    fields={
        "time": (
            "blocktimestamp",
            "timestamp",
            "unixtimestamp",
            "ts",
            "time",
            "blocktime",
            "datetime",
            "date",
        ),
        "block": ("blocknumber", "blockno", "blockheight"),
        "index": ("logindex", "transactionindex", "txindex"),
        "token": ("tokenaddress", "contractaddress"),
    },
)
