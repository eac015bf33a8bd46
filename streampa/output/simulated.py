"""Writes a simulated stream as an edge list, and its nodes' classes as a label file."""

import gzip
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl

from ..base.errors import SettingError
from .files import parquet_writer

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_Write = Callable[[pl.DataFrame], None]


def write_simulation(stretches: Iterable[pl.DataFrame], out: Path, labels_out: Path | None) -> int:
    """Gives the number of nodes."""
    nodes = 0
    with ExitStack() as files:
        write_edges = files.enter_context(_writer(out))
        write_labels = files.enter_context(_writer(labels_out)) if labels_out else None
        for edges in stretches:
            write_edges(edges.select("sender", "receiver", pl.col("time").dt.epoch("s")))
            new = edges.filter(pl.col("sender") > nodes).unique("sender", maintain_order=True)
            nodes += len(new)
            if write_labels:
                write_labels(new.select(pl.col("sender").alias("node"), "label"))
    return nodes


@contextmanager
def _writer(path: Path) -> Iterator[_Write]:
    name = path.name.lower()
    suffix = ".csv" if name == "-" else Path(name.removesuffix(".gz")).suffix
    if name.endswith(".parquet"):
        with parquet_writer(path) as write:
            yield write
        return
    if suffix not in (*_SEPARATORS, ".jsonl"):
        raise SettingError(f"{path} has no known format; end its name in .csv, .tsv, .jsonl or .parquet.")
    with ExitStack() as files:
        plain = sys.stdout.buffer if name == "-" else files.enter_context(path.open("wb"))
        stream = files.enter_context(gzip.GzipFile("", "wb", 1, plain, 0)) if name.endswith(".gz") else plain
        is_first = True

        def write_text(frame: pl.DataFrame) -> None:
            nonlocal is_first
            if suffix == ".jsonl":
                stream.write(frame.write_ndjson().encode())
            else:
                stream.write(frame.write_csv(separator=_SEPARATORS[suffix], include_header=is_first).encode())
            is_first = False

        yield write_text
