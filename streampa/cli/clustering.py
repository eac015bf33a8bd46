"""What `streampa cluster` does: it writes the entities, and shows the largest."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import click

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.clusters.clustering import Clustering
from streampa_connectors.sources.bitcoin.source import NodeSource
from streampa_connectors.sources.files.source import FileSource

from ..base.errors import SettingError
from ..base.text import counted, describe_skipped, percent, printable, table
from ..output.drafts import Drafts, is_stream
from ..output.tables import check_table_format, table_writer
from ..running.unresolved import warn_if_biased
from . import running
from .options import Options, open_inputs

_SHOWN = 10
# An entity with this share of so many addresses has most likely swallowed strangers
_COLLAPSED_SHARE, _FEWEST_TO_JUDGE = 0.25, 100

_log = logging.getLogger(__name__)


def write_entities(inputs: Sequence[str], out: Path, keep_coinjoins: bool, options: Options) -> None:
    """Read all of the input, and replace `out` only if that ends well."""
    check_table_format(out)
    reading, letters = ReadOptions.given(options), running.dead_letters(options)
    source = open_inputs(inputs, options)
    if not isinstance(source, FileSource | NodeSource):
        raise SettingError("Only Bitcoin spends addresses together. Give a Bitcoin node or dump.")
    with closing(Clustering(reading, keep_coinjoins)) as clustering:
        with Drafts() as drafts, table_writer(drafts.of(out)) as write, running.showing_progress(source):
            for transactions, counts in source.transactions():
                letters.keep(counts.dead_letters)
                clustering.skipped.update(counts.skipped)
                clustering.tallies.update(counts.tallies)
                clustering.add(transactions)
            for rows in clustering.rows():
                write(rows)
        for line in _summary(clustering):
            click.echo(line, err=is_stream(out))
        _warn(clustering, keep_coinjoins)


def _summary(clustering: Clustering) -> Iterator[str]:
    addresses, joining = clustering.addresses, clustering.tallies["joining_transactions"]
    yield (
        f"{addresses:,} addresses form {clustering.entities:,} "
        f"{'entity' if clustering.entities == 1 else 'entities'}, by {counted(joining, 'transaction')}. "
        "Any other address is an entity of its own."
    )
    if skipped := +clustering.skipped:
        yield f"Records {describe_skipped(skipped)}."
    if largest := clustering.largest(_SHOWN):
        rows = [(printable(name), f"{size:,}", percent(size / addresses)) for name, size in largest]
        yield from ["", *table([("Largest entities", "Addresses", "Share"), *rows])]


def _warn(clustering: Clustering, keep_coinjoins: bool) -> None:
    warn_if_biased(clustering.tallies)
    if clustering.addresses < _FEWEST_TO_JUDGE:
        return
    ((name, size),) = clustering.largest(1)
    if size > _COLLAPSED_SHARE * clustering.addresses:
        _log.warning(
            "The entity %s has %s of these addresses, so it may have merged strangers. %s",
            *(printable(name), percent(size / clustering.addresses)),
            "Try without --keep-coinjoins." if keep_coinjoins else "Look it up before you rely on it.",
        )
