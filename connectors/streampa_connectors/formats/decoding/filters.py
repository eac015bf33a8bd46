"""The edges that the user's options leave out."""

import polars as pl

from ...base.options import ReadOptions
from ...reading.ids import clean_ids
from ..layout import Rule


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
