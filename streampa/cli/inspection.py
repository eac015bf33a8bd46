"""What `streampa inspect` prints: how an input would be read, without estimating anything."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import polars as pl

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.base.source import Batch, DeadLetter, no_edges
from streampa_connectors.sources.files.source import FileSource

from ..base.text import printable
from ..base.times import iso
from ..output.bias import bias_warning
from ..running.feed import sorting_if_needed

_FIRST_EDGES = 5


def print_inspection(paths: Sequence[str], options: ReadOptions, leave_out: Sequence[Path] = ()) -> None:
    """Read all of the input, and print its format, time span, first edges and what would be skipped."""
    source = FileSource(
        paths, replace(options, on_bad_record="skip"), assume_sorted=True, leave_out=leave_out
    )
    lines = sorting_if_needed(lambda: list(_survey(source.batches({}), options)))
    if reasons := source.explain():
        lines += ["Columns:", *(f"  {each}" for each in reasons)]
    for line in (*(f"Input:     {each}" for each in source.describe() or ["no records"]), *lines):
        click.echo(printable(line))


def _survey(batches: Iterable[Batch], options: ReadOptions) -> Iterator[str]:
    edges, first, span = 0, no_edges(), list[int]()
    skipped, tallies, examples = Counter[str](), Counter[str](), dict[str, DeadLetter]()
    for batch in batches:
        if len(times := batch.edges["time"].to_physical().to_numpy()):
            span = [min([times.min(), *span]), max([times.max(), *span])]
        edges, first = edges + len(times), pl.concat([first, batch.edges]).head(_FIRST_EDGES)
        skipped.update(batch.skipped)
        tallies.update(batch.tallies)
        for letter in batch.dead_letters:
            examples.setdefault(letter.reason, letter)
    yield f"Edges:     {edges:,}"
    if edges:
        yield "Time span: {} to {}".format(*map(iso, span))
        yield "First edges:"
        for time, sender, receiver in first.with_columns(pl.col("time").to_physical()).rows():
            yield f"  {iso(time)}  {sender} -> {receiver}"
    yield f"Skipped:   {skipped.total():,}"
    for reason, count in skipped.most_common():
        example = examples.get(reason)
        yield f"  {reason}: {count:,}" + (f", first at {example.place}: {example.cause}" if example else "")
    for name, count in sorted((+tallies).items()):
        yield f"{name.replace('_', ' ').capitalize()}: {count:,}"
    if warning := bias_warning(tallies):
        yield warning
    if examples and options.on_bad_record != "skip":
        yield "fit and replay stop at the first bad record. Mend them, or give --on-bad-record skip."
