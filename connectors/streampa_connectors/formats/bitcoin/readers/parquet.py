"""Parquet files in bitcoin-etl's schema, as AWS and BigQuery publish them."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ....base.errors import InputError
from ..schemas import etl
from ..schemas.fields import Record

_CHUNK_ROWS = 10_000
_DAMAGE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def parquet_format(path: Path) -> str | None:
    try:
        schema = _scan(path).collect_schema()
    except _DAMAGE:
        return None
    example: Record = {name: [] if _entry_fields(dtype) else None for name, dtype in schema.items()}
    return etl.FORMAT if etl.matches(example) else None


def parquet_records(path: Path) -> Iterator[tuple[Record, float]]:
    """Each row as a dict of the fields that are used, and the share of the file that is read."""
    try:
        scan = _scan(path)
        schema = scan.collect_schema()
        rows, done = scan.select(pl.len()).collect().item(), 0
        if "outputs" in schema:
            scan = scan.select(_used(name, schema[name]) for name in etl.COLUMNS if name in schema)
        else:
            scan = scan.select("merkle_root", "number", "bits")
        for frame in scan.collect_batches(chunk_size=_CHUNK_ROWS):
            done += frame.height
            for record in frame.iter_rows(named=True):
                yield record, done / rows
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: the Parquet data is damaged ({cause}). Fetch the file again.") from None


def _scan(path: Path) -> pl.LazyFrame:
    return pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)


def _entry_fields(dtype: pl.DataType) -> list[str]:
    if isinstance(dtype, pl.List) and isinstance(dtype.inner, pl.Struct):
        return [field.name for field in dtype.inner.fields if field.name in etl.ENTRY_FIELDS]
    return []


def _used(name: str, dtype: pl.DataType) -> pl.Expr:
    if names := _entry_fields(dtype):
        return pl.col(name).list.eval(pl.struct(pl.element().struct.field(field) for field in names))
    return pl.col(name).dt.epoch("s") if isinstance(dtype, pl.Datetime) else pl.col(name)
