"""Writes a simulated stream as an edge list, and its nodes' classes as a label file."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from .tables import table_writer


def write_simulation(stretches: Iterable[pl.DataFrame], out: Path, labels_out: Path | None) -> int:
    """Gives the number of nodes."""
    nodes = 0
    with ExitStack() as files:
        write_edges = files.enter_context(table_writer(out))
        write_labels = files.enter_context(table_writer(labels_out)) if labels_out else None
        for edges in stretches:
            write_edges(edges.select("sender", "receiver", pl.col("time").dt.epoch("s")))
            new = edges.filter(pl.col("sender") > nodes).unique("sender", maintain_order=True)
            nodes += len(new)
            if write_labels:
                write_labels(new.select(pl.col("sender").alias("node"), "label"))
    return nodes
