"""Writes a table in the format that its file's name gives."""

import gzip
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl

from streampa_connectors.reading.ids import FORMULA

from ..base.errors import SettingError
from .drafts import is_stream
from .files import parquet_writer

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


def check_table_format(path: Path) -> str:
    """The ending that gives the format. A pipe or a device with none gets CSV."""
    name = path.name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix in (*_SEPARATORS, ".jsonl") or name.endswith(".parquet"):
        return suffix
    if is_stream(path):
        return ".csv"
    raise SettingError(f"{path} has no known format; end its name in .csv, .tsv, .jsonl or .parquet.")


def write_labels(labels: pl.DataFrame, path: Path) -> None:
    """In delimited text, an id that a spreadsheet would run gets a leading ', which `--labels` takes off."""
    if check_table_format(path) in _SEPARATORS:
        labels = labels.with_columns(pl.col("node").str.replace(f"^({FORMULA})", "'$1"))
    with table_writer(path) as write:
        write(labels)


@contextmanager
def table_writer(path: Path) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Takes frames one after another."""
    name, suffix = path.name.lower(), check_table_format(path)
    if suffix == ".parquet":
        with parquet_writer(path) as write:
            yield write
        return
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
