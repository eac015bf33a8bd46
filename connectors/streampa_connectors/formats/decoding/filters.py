"""The records that a layout or the user's options leave out."""

from collections.abc import Callable, Mapping, Set
from typing import Any, NamedTuple

import polars as pl

from ...base.options import ReadOptions
from ...reading.ids import clean_ids
from ...reading.time_range import time_range
from ..layout import Layout, Skip

NO_AMOUNT = "--min-amount needs a field such as value or amount. Name it with --columns amount=NAME"
_ENDS = pl.col("sender", "receiver")
_NO_RECEIVER = pl.col("receiver").fill_null("") == ""

# The zero address of Ethereum and its kin, and Tron's spelling of it
ZERO_ADDRESS = "^(0x0+|0{40}|T9yD14Nj9j7xAB4dbGeiX9h8unkKHxuWwb)$"


class Rule(NamedTuple):
    """Records for which `applies` holds give no edge. With a `cause`, they are bad and not just unwanted."""

    reason: str
    applies: pl.Expr
    cause: Callable[[Mapping[str, Any]], str] | None = None


def skip_rules(layout: Layout, roles: Set[str]) -> list[Rule]:
    """Rules over the columns of the roles that were found."""
    return [Rule(skip.reason, _marked(skip)) for skip in layout.skips if skip.role in roles]


def receiver_rules(layout: Layout) -> list[Rule]:
    """A rule for rows with no receiver, where those are no fault."""
    return [Rule(layout.no_receiver, _NO_RECEIVER & (pl.col("sender") != ""))] if layout.no_receiver else []


def _marked(skip: Skip) -> pl.Expr:
    is_marked = pl.col(skip.role).str.contains(skip.pattern)
    return is_marked & ~pl.col(skip.role).str.contains(skip.unless) if skip.unless else is_marked


def range_rules(options: ReadOptions) -> list[Rule]:
    """Rules over the column `time`."""
    return [Rule(*rule) for rule in time_range(options).outside(pl.col("time")).items()]


def filter_rules(options: ReadOptions) -> list[Rule]:
    """Rules over the columns `sender` and `receiver`, and `token` and `is_small` if they are filtered by."""
    rules = []
    if options.tokens:
        token = pl.col("token").str.strip_chars().str.to_lowercase()
        rules.append(Rule("other_token", ~token.is_in(sorted(options.tokens)).fill_null(False)))
    if options.skip_mints:
        rules.append(Rule("mint_or_burn", pl.any_horizontal(_ENDS.str.contains(ZERO_ADDRESS))))
    if options.exclude_prefixes:
        prefixes = clean_ids(pl.Series(options.exclude_prefixes))
        touches = (_ENDS.str.starts_with(prefix) for prefix in prefixes)
        rules.append(Rule("excluded_prefix", pl.any_horizontal(touches)))
    if options.min_amount is not None:
        rules.append(Rule("bad_amount", pl.col("is_small").is_null(), _amount_cause))
        rules.append(Rule("small_amount", pl.col("is_small")))
    if options.skip_self_loops:
        rules.append(Rule("self_loop", pl.col("sender") == pl.col("receiver")))
    return rules


def _amount_cause(row: Mapping[str, Any]) -> str:
    if "amount" not in row:
        return NO_AMOUNT
    if not (text := str(row["amount"] or "").strip()):
        return "the amount is missing, and --min-amount needs it"
    return f"the amount {text[:50]!r} is not clearly a number. Write it with a decimal point and no commas"
