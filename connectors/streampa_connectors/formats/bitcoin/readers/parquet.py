"""Parquet files in bitcoin-etl's schema, as AWS and BigQuery publish them."""

from collections.abc import Iterator

import polars as pl

from ....base.errors import InputError
from ....reading.columnar import reporting_damage, scan_parquet
from ....reading.files import DataFile
from ..schemas import etl
from ..schemas.fields import Record

_CHUNK_ROWS = 10_000


def parquet_format(file: DataFile) -> str | None:
    try:
        with reporting_damage(file.name):
            schema = scan_parquet(file.path).collect_schema()
    except InputError:
        return None
    example: Record = {name: [] if _entry_fields(dtype) else None for name, dtype in schema.items()}
    return etl.FORMAT if etl.matches(example) else None


def parquet_records(file: DataFile) -> Iterator[Record]:
    """Each row as a dict of the fields that are used."""
    with reporting_damage(file.name):
        scan = scan_parquet(file.path)
        schema = scan.collect_schema()
        rows, done = scan.select(pl.len()).collect().item(), 0
        if "outputs" in schema:
            scan = scan.select(_used(name, schema[name]) for name in etl.COLUMNS.split() if name in schema)
        else:
            scan = scan.select("merkle_root", "number", "bits")
        for frame in scan.collect_batches(chunk_size=_CHUNK_ROWS):
            done += frame.height
            file.bytes_read = file.size * done // max(1, rows)
            yield from frame.iter_rows(named=True)


def _entry_fields(dtype: pl.DataType) -> list[str]:
    if isinstance(dtype, pl.List) and isinstance(dtype.inner, pl.Struct):
        return [field.name for field in dtype.inner.fields if field.name in etl.ENTRY_FIELDS.split()]
    return []


def _used(name: str, dtype: pl.DataType) -> pl.Expr:
    if names := _entry_fields(dtype):
        return pl.col(name).list.eval(pl.struct(pl.element().struct.field(field) for field in names))
    return pl.col(name).dt.epoch("s") if isinstance(dtype, pl.Datetime) else pl.col(name)
