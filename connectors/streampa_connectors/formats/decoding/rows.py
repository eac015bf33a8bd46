"""From the fields of flat records to edges: one record gives one edge, or a reason why not."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from ...base.decoded import Decoded
from ...base.limits import ID_TOO_LONG, MAX_ID_BYTES
from ...base.options import GROUP, ReadOptions
from ...base.source import TIME
from ...reading.amounts import is_below, least_amount
from ...reading.ids import RUINED, Traits, clean_ids, without_missing
from ...reading.times import time_problem
from ..entities import to_entities
from ..registry import LAYOUTS
from .block_times import BlockTimes
from .filters import Rule, filter_rules, range_rules, receiver_rules, skip_rules
from .headers import CARRIED, ENDS, Header
from .time_columns import times_of, written_times

# A further column of edges whose layout has a block number: the block, then the position in it
BLOCK_ORDER, INDEX_BITS = "block_order", 24

_ENDS = pl.col("sender", "receiver")
_RECEIVER = pl.col("receiver")
_OWN_RECEIVERS = pl.when(_RECEIVER.str.contains("^[0-9]+$")).then("item:" + _RECEIVER).otherwise(_RECEIVER)
_MISSING = Rule(
    "missing_id",
    pl.any_horizontal(_ENDS.is_null() | (_ENDS == "")),
    lambda row: f"the {'receiver' if row['sender'] else 'sender'} is missing",
)
_TOO_LONG = Rule("long_id", pl.any_horizontal(_ENDS.str.len_bytes() > MAX_ID_BYTES), lambda row: ID_TOO_LONG)
_NUL = Rule(
    "bad_id", pl.any_horizontal(_ENDS.str.contains("\0", literal=True)), lambda row: "an id holds a NUL byte"
)
_RUINED = Rule(
    "ruined_id",
    pl.any_horizontal(_ENDS.str.contains(RUINED)),
    lambda row: (
        f"an id in {row['sender'][:50]!r} to {row['receiver'][:50]!r} was ruined, as spreadsheets ruin "
        "long numbers. Export the data again with the ids as text"
    ),
)


def decode_rows(
    fields: pl.DataFrame,
    header: Header,
    options: ReadOptions,
    traits: Traits,
    first_rules: Sequence[Rule] = (),
    block_times: BlockTimes | None = None,
) -> Decoded:
    """`fields` has a column for each role, as it was written: text, except that times may have any type."""
    columns = {series.name: series for series in fields.get_columns()}
    for role in id_roles(options):
        columns[role] = clean_ids(columns[role], traits) if role in columns else no_text(fields.height)
    if traits.missing:
        columns |= {end: without_missing(columns[end], header.has_codes) for end in ENDS}
    if header.timeless:
        columns["time"] = pl.zeros(fields.height, pl.Int64, eager=True).cast(TIME)
    elif "time" in columns or block_times is None:
        columns["written_time"] = written_times(fields, options.time_format)
        columns["time"] = times_of(columns["written_time"], header.offset, options)
    else:
        columns["time"] = block_times.of(integers(columns["block"]))
    layout = LAYOUTS[header.layout]
    if (least := least_amount(options)) is not None:
        columns["is_small"] = is_below(
            columns.get("amount", no_text(fields.height)), least, layout.commas_group
        )
        if "amount_out" in columns:
            columns["is_small"] &= is_below(columns["amount_out"], least, layout.commas_group)
    rows = pl.DataFrame(columns)

    rules = [*first_rules, *range_rules(options), *skip_rules(layout, header.roles.keys())]
    if columns["time"].has_nulls():
        rules.append(Rule("bad_time", pl.col("time").is_null(), lambda row: _time_cause(row, options)))
    rules += receiver_rules(layout)
    if traits.bad_length and not _ids_are_present_and_short(rows):
        rules += [_MISSING, _TOO_LONG]
    rules += [_NUL] * traits.nul + [_RUINED] * traits.ruin + filter_rules(options)
    if header.bipartite:
        rows = rows.with_columns(receiver=_OWN_RECEIVERS)
        columns["receiver"] = rows["receiver"]
    if options.entities:  # The rules above go by the addresses
        columns |= {end: to_entities(columns[end], options) for end in ("sender", "receiver")}
        rows = rows.with_columns(has_one_owner=columns["sender"] == columns["receiver"])
        rules += [Rule("self_loop", pl.col("has_one_owner"))] * options.skip_self_loops
    skipped, problem = _apply(rules, rows)

    edges = {"record": _row_numbers(rows.height), **{n: columns[n] for n in ("time", "sender", "receiver")}}
    if "block" in header.roles:
        index = integers(columns["index"]).fill_null(0) if "index" in header.roles else 0
        edges[BLOCK_ORDER] = integers(columns["block"]) * 2**INDEX_BITS + index
    edges |= {role: columns[role] for role in (*CARRIED, GROUP) if role in columns}
    kept = pl.DataFrame(edges)
    if skipped.null_count() < rows.height:
        kept = kept.filter(skipped.is_null())
    ids = columns["id"].replace("", None) if "id" in columns else no_text(rows.height)
    return Decoded(
        pl.DataFrame({"time": columns["time"], "id": ids, "skipped": skipped, "problem": problem}), kept
    )


def id_roles(options: ReadOptions) -> tuple[str, ...]:
    """The roles whose text is cleaned as an id."""
    return (*ENDS, "token") if options.tokens else ENDS


def integers(texts: pl.Series) -> pl.Series:
    """Block numbers and positions, which nodes write in hex and spreadsheets may pad or group."""
    numbers = texts.cast(pl.Int64, strict=False)
    if numbers.null_count() == texts.null_count():
        return numbers
    digits = texts.cast(pl.String).str.replace(r"[.,]0{1,2}\s*$", "").str.replace_all(r"[\s,.'\u2019]", "")
    hexadecimal = digits.str.extract("^0x(.+)").str.to_integer(base=16, strict=False)
    return digits.cast(pl.Int64, strict=False).fill_null(hexadecimal)


def no_text(height: int) -> pl.Series:
    return _constants(height.bit_length())[0].slice(0, height)


def _row_numbers(height: int) -> pl.Series:
    return _constants(height.bit_length())[1].slice(0, height)


@lru_cache(maxsize=32)
def _constants(bits: int) -> tuple[pl.Series, pl.Series]:
    # Slicing these costs far less than building them for each small batch
    return pl.Series(dtype=pl.String).clear(2**bits), pl.int_range(2**bits, dtype=pl.UInt32, eager=True)


def _ids_are_present_and_short(rows: pl.DataFrame) -> bool:
    lengths = rows.select(_ENDS.str.len_bytes()).get_columns()
    return all(
        not column.has_nulls() and column.min() != 0 and not (column > MAX_ID_BYTES).any()
        for column in lengths
    )


def _time_cause(row: Mapping[str, Any], options: ReadOptions) -> str:
    if "written_time" in row:
        return time_problem(row["written_time"], options)
    return f"block {str(row['block'])[:20]} is not in the blocks file. Export the same range of blocks"


def _apply(rules: Sequence[Rule], rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Each row's reason and cause under the first rule that applies to it."""
    skipped, problem = no_text(rows.height), no_text(rows.height)
    if not rules:
        return skipped, problem
    masks = rows.with_columns(rule.applies.alias(str(number)) for number, rule in enumerate(rules))
    for number, rule in enumerate(rules):
        if not masks[str(number)].any():
            continue
        hits = (masks[str(number)] & skipped.is_null()).arg_true()
        skipped = skipped.scatter(hits, rule.reason)
        if rule.cause is not None and len(hits):
            problem = problem.scatter(hits, [rule.cause(row) for row in rows[hits].iter_rows(named=True)])
    return skipped, problem
