"""The records that a layout or the user's options leave out."""

from collections.abc import Callable, Mapping, Set
from typing import Any, NamedTuple

import polars as pl

from ...base.options import ReadOptions
from ...reading.ids import clean_ids
from ..layout import Layout

_NO_RECEIVER = pl.col("receiver").fill_null("").is_in(["", "null", "NULL", "None", "NaN", "nan", "NA", "\\N"])


class Rule(NamedTuple):
    """Records for which `applies` holds give no edge. With a `cause`, they are bad and not just unwanted."""

    reason: str
    applies: pl.Expr
    cause: Callable[[Mapping[str, Any]], str] | None = None


def layout_rules(layout: Layout, roles: Set[str]) -> list[Rule]:
    """Rules over the columns of the roles that were found."""
    skips = (skip for skip in layout.skips if skip.role in roles)
    rules = [Rule(reason, pl.col(role).str.contains(pattern)) for reason, role, pattern in skips]
    if layout.no_receiver:
        rules.append(Rule(layout.no_receiver, _NO_RECEIVER & (pl.col("sender") != "")))
    return rules


def filter_rules(options: ReadOptions) -> list[Rule]:
    """Rules over the columns `sender`, `receiver` and, with a token filter, `token`."""
    rules = []
    if options.token is not None:
        token = pl.col("token").str.strip_chars().str.to_lowercase()
        rules.append(Rule("other_token", token.ne_missing(options.token.strip().lower())))
    if options.exclude_prefixes:
        prefixes = clean_ids(pl.Series(options.exclude_prefixes))
        touches = (pl.col("sender", "receiver").str.starts_with(prefix) for prefix in prefixes)
        rules.append(Rule("excluded_prefix", pl.any_horizontal(touches)))
    if options.skip_self_loops:
        rules.append(Rule("self_loop", pl.col("sender") == pl.col("receiver")))
    return rules
