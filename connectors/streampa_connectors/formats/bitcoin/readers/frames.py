"""Grouping and joining of more rows than fit in memory."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np
import polars as pl

from ....reading.sorting import Sorter, sort_frames
from ..linking import to_frame
from ..transaction import FEWEST_MIXERS, Transaction, equal_outputs
from .counts import Counts

_FRAME_ROWS = 20_000


def in_frames(found: Iterable[tuple[str, list[Transaction]]]) -> Iterator[pl.DataFrame]:
    """Frames for `link`, cut only between lists. Each list comes with its `origin`, a place in a file."""
    held: list[Transaction] = []
    origins: list[str] = []
    for origin, transactions in found:
        held += transactions
        origins += [origin] * len(transactions)
        if len(held) >= _FRAME_ROWS:
            yield to_frame(held).with_columns(origin=pl.Series(origins))
            held, origins = [], []
    if held:
        yield to_frame(held).with_columns(origin=pl.Series(origins))


def with_equal_outputs(transactions: pl.DataFrame) -> pl.DataFrame:
    """Turn the outputs' `amounts` into that field."""
    sizes = transactions.select(pl.min_horizontal(pl.col("inputs", "amounts").list.len())).to_series()
    found, rows = np.zeros(len(sizes), np.int64), (sizes >= FEWEST_MIXERS).arg_true()
    found[rows] = [equal_outputs(FEWEST_MIXERS, each) for each in transactions["amounts"][rows].to_list()]
    return transactions.drop("amounts").with_columns(equal_outputs=pl.Series(found))


def sorted_groups(
    frames: Iterable[pl.DataFrame], by: Sequence[str], counts: Counts
) -> Iterator[pl.DataFrame]:
    """Sort by `by`, stably, and cut only where the first of those columns changes."""
    with closing(Sorter(by)) as sorter:
        for frame in frames:
            sorter.add(frame)
        held, done = list[pl.DataFrame](), 0
        for frame in sorter.frames():
            key = frame[by[0]]
            cut = (key == key[-1]).arg_true()[0]
            if cut or (held and held[-1][by[0]][-1] != key[0]):
                whole, held = pl.concat([*held, frame.head(cut)]), []
                done += whole.height
                counts.linked = done / sorter.rows
                yield whole
            held.append(frame.slice(cut))
    if held:
        yield pl.concat(held)


def look_up(
    rows: Iterable[pl.DataFrame], table: Iterable[pl.DataFrame], key: str, values: pl.Schema
) -> Iterator[pl.DataFrame]:
    """Give each row the `values` of the first entry with its `key`, or nulls. Rows come out by key."""
    rows = iter(rows)
    first = next(rows, None)
    if first is None:
        return
    blank = first.clear().with_columns(pl.lit(None, dtype).alias(name) for name, dtype in values.items())

    def padded(frames: Iterable[pl.DataFrame], entry: bool) -> Iterator[pl.DataFrame]:
        for frame in frames:
            yield pl.concat([blank, frame], how="diagonal").with_columns(entry=entry)

    # The sort is stable, so an entry precedes the rows that need it, by one frame's end at most
    entries = blank.select(key, *values)
    for frame in sort_frames(chain(padded(table, True), padded(chain([first], rows), False)), [key]):
        entries = pl.concat([entries.tail(1), frame.filter("entry").select(key, *values)])
        entries = entries.unique(key, keep="first", maintain_order=True)
        wanting = frame.filter(~pl.col("entry")).drop("entry", *values)
        yield wanting.join(entries, key, "left", maintain_order="left")
