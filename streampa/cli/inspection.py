"""What `streampa inspect` prints: how an input would be read, without estimating anything."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import click
import polars as pl

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.base.source import Batch, DeadLetter, no_edges
from streampa_connectors.sources.files.source import FileSource

from ..base.text import printable
from ..running.retry import sorting_if_needed

_FIRST_EDGES = 5


@dataclass
class _Survey:
    """What one pass over the input met."""

    edges: int = 0
    first: pl.DataFrame = field(default_factory=no_edges)
    span: list[int] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    tallies: Counter[str] = field(default_factory=Counter)
    examples: dict[str, DeadLetter] = field(default_factory=dict)


def print_inspection(paths: Sequence[str], options: ReadOptions) -> None:
    """Read all of the input, and print its format, time span, first edges and what would be skipped."""
    source = FileSource(paths, replace(options, on_bad_record="skip"), assume_sorted=True)
    survey = sorting_if_needed(lambda: _survey(source.batches({})))
    for line in _lines(source.describe(), survey, options):
        click.echo(printable(line))


def _survey(batches: Iterable[Batch]) -> _Survey:
    survey = _Survey()
    for batch in batches:
        if batch.edges.height:
            times = batch.edges["time"].to_physical()
            ends = [*survey.span, times[times.arg_min() or 0], times[times.arg_max() or 0]]
            survey.span = [min(ends), max(ends)]
        if survey.edges < _FIRST_EDGES:
            survey.first = pl.concat([survey.first, batch.edges]).head(_FIRST_EDGES)
        survey.edges += batch.edges.height
        survey.skipped.update(batch.skipped)
        survey.tallies.update(batch.tallies)
        for letter in batch.dead_letters:
            survey.examples.setdefault(letter.reason, letter)
    return survey


def _lines(formats: Sequence[str], survey: _Survey, options: ReadOptions) -> Iterator[str]:
    for description in formats or ["no records"]:
        yield f"Input:     {description}"
    yield f"Edges:     {survey.edges:,}"
    if survey.edges:
        yield "Time span: {} to {}".format(*_iso(pl.Series(survey.span)))
        yield "First edges:"
        for time, (_, sender, receiver) in zip(_iso(survey.first["time"]), survey.first.rows(), strict=True):
            yield f"  {time}  {sender} -> {receiver}"
    yield f"Skipped:   {survey.skipped.total():,}"
    for reason, count in survey.skipped.most_common():
        example = survey.examples.get(reason)
        yield f"  {reason}: {count:,}" + (f", first at {example.place}: {example.cause}" if example else "")
    for name, count in sorted((+survey.tallies).items()):
        yield f"{name.replace('_', ' ').capitalize()}: {count:,}"
    if survey.examples and options.on_bad_record != "skip":
        yield "fit and replay stop at the first bad record. Mend them, or give --on-bad-record skip."


def _iso(times: pl.Series) -> list[str]:
    return times.cast(pl.Datetime("ns", "UTC")).dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ").to_list()
