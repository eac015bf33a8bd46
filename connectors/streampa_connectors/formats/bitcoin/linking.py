"""The rule that turns transactions into edges."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from ...base.options import ReadOptions
from ...base.source import EDGE_SCHEMA, TIME
from ...reading.time_range import time_range
from ..entities import to_entities
from .transaction import Transaction

# Above this many pairs only the first input is linked
MOST_PAIRS = 10_000

_NODES = pl.List(pl.String)
_TYPES = (
    pl.String(),
    pl.Int64(),
    pl.Boolean(),
    _NODES,
    _NODES,
    pl.Int64(),
    pl.Int64(),
    pl.String(),
    pl.Int64(),
)
_SCHEMA = pl.Schema(zip(Transaction._fields, _TYPES, strict=True))


class Linked(NamedTuple):
    """The edges of some transactions, and what became of each."""

    # For each transaction: `skipped`, `inputs` (how many) and `wide_transactions` (0 or 1)
    outcomes: pl.DataFrame
    # EDGE_SCHEMA, and the transaction's `row`
    rows: pl.DataFrame

    @property
    def edges(self) -> pl.DataFrame:
        return self.rows.select(EDGE_SCHEMA.names())

    @property
    def skipped(self) -> Counter[str]:
        return Counter(dict(self.outcomes["skipped"].drop_nulls().value_counts().iter_rows()))

    @property
    def tallies(self) -> Counter[str]:
        return Counter(self.outcomes.drop("skipped").sum().row(0, named=True))


def to_frame(transactions: Sequence[Transaction]) -> pl.DataFrame:
    """Transactions as the frame that `link` takes."""
    if not transactions:
        return pl.DataFrame(schema=_SCHEMA)
    columns = [
        node_lists(name, values) if dtype == _NODES else pl.Series(name, values, dtype)
        for (name, dtype), values in zip(_SCHEMA.items(), zip(*transactions, strict=True), strict=True)
    ]
    return pl.DataFrame(columns)


def node_lists(name: str, lists: Sequence[Sequence[str | None]]) -> pl.Series:
    # Several times faster than handing polars the lists. No node's name is empty or holds a line break.
    joined = pl.Series(name, ["".join([f"{node or ''}\n" for node in nodes]) for nodes in lists], pl.String)
    split = pl.col(name).str.split("\n")
    nodes = split.list.head(split.list.len() - 1).list.eval(pl.when(pl.element() != "").then(pl.element()))
    return joined.to_frame().select(nodes).to_series()


def most_edges(rule: str) -> pl.Expr:
    """How many edges each transaction can give under a --link rule."""
    inputs, outputs = (pl.col(side).list.len().cast(pl.Int64) for side in ("inputs", "outputs"))
    return pl.min_horizontal(inputs * outputs, pl.max_horizontal(outputs, MOST_PAIRS * (rule == "pairs")))


def has_prefix(node: pl.Expr, prefixes: Sequence[str]) -> pl.Expr:
    return pl.any_horizontal(pl.lit(False), *(node.str.starts_with(prefix) for prefix in prefixes))


def in_range(options: ReadOptions) -> pl.Expr:
    """Whether --since and --until keep a transaction."""
    outside = time_range(options).outside(pl.col("time") * 10**9).values()
    return ~pl.any_horizontal(pl.col("time").is_null(), *outside)


def left_out(transactions: pl.DataFrame, options: ReadOptions) -> pl.Expr:
    """Why each transaction is left out whoever owns its addresses, or null."""
    rules = {**time_range(options).outside(pl.col("time") * 10**9), "coinbase": pl.col("coinbase")}
    if "excluded" in transactions.columns:
        rules["excluded_prefix"] = pl.col("excluded")
    elif options.exclude_prefixes:
        touches = has_prefix(pl.element(), options.exclude_prefixes)
        sides = (pl.col(side).list.eval(touches).list.any() for side in ("inputs", "outputs"))
        rules["excluded_prefix"] = pl.any_horizontal(sides)
    return pl.coalesce(pl.when(applies).then(pl.lit(reason)) for reason, applies in rules.items())


def in_lists(items: pl.Series, lengths: pl.Series) -> pl.Series:
    """The items, cut into lists of these lengths."""
    length = pl.col("length").fill_null(0).cast(pl.Int64)
    lists = pl.lit(items.implode()).first().list.slice(length.cum_sum() - length, length)
    return lengths.to_frame("length").select(lists.alias(items.name)).to_series().head(len(lengths))


def items_of(lists: pl.Series) -> pl.Series:
    """What the lists hold, one after another."""
    return lists.filter(lists.list.len() > 0).explode()


def _owners(nodes: pl.Series, options: ReadOptions) -> pl.Series:
    return in_lists(to_entities(items_of(nodes), options), nodes.list.len()) if len(nodes) else nodes


def link(transactions: pl.DataFrame, options: ReadOptions, *, paired: bool = False) -> Linked:
    """Link each distinct input to each distinct output, in order, unless they are the same node.

    `transactions` has `time`, `coinbase`, `inputs` and `outputs`, and may have `excluded`, if it knows better
    than its nodes' names. With `paired`, the two lists are the ends of edges that were linked before.
    """
    inputs, outputs = pl.col("inputs"), pl.col("outputs")
    senders, receivers = pl.col("sender"), pl.col("receiver")
    table = transactions.with_row_index("row").with_columns(left_out=left_out(transactions, options))
    if options.entities:
        table = table.with_columns(_owners(table[side], options) for side in ("inputs", "outputs"))
    table = table.with_columns(
        sender=inputs.list.drop_nulls().list.unique(maintain_order=True),
        receiver=outputs.list.drop_nulls().list.unique(maintain_order=True),
    )
    table = table.with_columns(
        skipped=pl.when(pl.col("left_out").is_not_null())
        .then("left_out")
        .when(senders.list.len() == 0)
        .then(pl.lit("no_sender"))
        .when(receivers.list.len() == 0)
        .then(pl.lit("no_receiver")),
        wide=senders.list.len().cast(pl.Int64) * receivers.list.len() > MOST_PAIRS,
    )
    first_only = pl.col("wide") | pl.lit(options.link == "first-input")
    kept = table.filter(pl.col("skipped").is_null())
    rows = _given_pairs(kept, first_only) if paired else _all_pairs(kept, first_only)
    rows = rows.filter(senders != receivers).with_columns((pl.col("time") * 10**9).cast(TIME))
    linked = pl.col("row").is_in(rows["row"].unique().implode())
    outcomes = table.select(
        skipped=pl.coalesce("skipped", pl.when(~linked).then(pl.lit("self_loop"))),
        inputs=inputs.list.len().cast(pl.Int64) * in_range(options),
        wide_transactions=(pl.col("wide") & linked & pl.lit(options.link == "pairs")).cast(pl.Int64),
    )
    return Linked(outcomes, rows)


def _all_pairs(table: pl.DataFrame, first_only: pl.Expr) -> pl.DataFrame:
    senders = pl.when(first_only).then(pl.col("sender").list.head(1)).otherwise("sender")
    return table.select("row", "time", senders, "receiver").explode("sender").explode("receiver")


def _given_pairs(table: pl.DataFrame, first_only: pl.Expr) -> pl.DataFrame:
    only = pl.when(first_only).then(pl.col("sender").list.first())
    pairs = table.select("row", "time", sender="inputs", receiver="outputs", only=only)
    pairs = pairs.explode("sender", "receiver").filter(pl.col("sender") == pl.coalesce("only", "sender"))
    return pairs.drop("only").unique(maintain_order=True)
