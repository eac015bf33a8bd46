"""The rows of a file of addresses and their entities, a bounded stretch at a time."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import polars as pl

from ..base.errors import InputError
from ..base.limits import ID_TOO_LONG, MAX_ID_BYTES
from ..reading.cells import split_cells, usual_separator
from ..reading.columnar import as_text, reporting_damage, scan_parquet
from ..reading.delimited import BEYOND, read_rows
from ..reading.files import DataFile
from ..reading.ids import FLOAT, RUINED, clean_ids, whole_numbers
from ..reading.sniff import Preview

_ENDS = ("", "id", "name")
# Best first
_ADDRESS_NAMES = [stem + end for stem in ("address", "addr", "node", "account", "wallet") for end in _ENDS]
_ENTITY_NAMES = [
    stem + end for stem in ("entity", "cluster", "owner", "user", "wallet", "group") for end in _ENDS
]
_CHUNK_ROWS = 2**18
_FIX = "Give two columns, headed address and entity."


def entity_rows(file: DataFile) -> Iterator[pl.DataFrame]:
    """Clean text in `address` and `entity`, which may be empty, and each row's `line`."""
    preview = file.preview()
    readers = {"parquet": _parquet, "delimited": _delimited}
    for rows in readers.get(preview.container(), _json)(file, preview):
        rows = rows.select("line", *(_clean(rows[name]) for name in ("address", "entity")))
        both = pl.col("address", "entity")
        for flaw, cause in (
            (pl.col("address") == "", f"the address is missing. {_FIX}"),
            (both.str.len_bytes() > MAX_ID_BYTES, f"{ID_TOO_LONG}. {_FIX}"),
            (both.str.contains(RUINED), "a spreadsheet has ruined an id. Export ids as text."),
        ):
            if len(flawed := rows.filter(pl.any_horizontal(flaw))):
                unit = "row" if preview.is_parquet else "line"
                raise InputError(f"{file.name}, {unit} {flawed['line'][0]}: {cause}")
        yield rows


def _clean(ids: pl.Series) -> pl.Series:
    ids = clean_ids(ids.fill_null(""))
    is_float = ids.str.contains(f"^(?:{FLOAT})$")
    if not is_float.any():
        return ids
    return ids.to_frame().select(whole_numbers(pl.col(ids.name))).to_series().zip_with(is_float, ids)


def _header_places(cells: Sequence[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    address = next((names.index(name) for name in (*_ADDRESS_NAMES, "id") if name in names), None)
    owners = (names.index(name) for name in (*_ENTITY_NAMES, "label", "name", "id") if name in names)
    entity = next((place for place in owners if place != address), None)
    if address is not None and entity is not None:
        return address, entity
    if len(names) == 2 and "address" in names:
        return names.index("address"), 1 - names.index("address")
    return None


def _places(names: Sequence[str], file: DataFile) -> tuple[int, int]:
    places = _header_places(names) or ((0, 1) if len(names) == 2 else None)
    if places is None:
        raise InputError(f"{file.name} has {len(names)} columns, and no plain address and entity. {_FIX}")
    return places


def _typed(frame: pl.DataFrame, file: DataFile) -> pl.DataFrame:
    if any(dtype.is_nested() or dtype == pl.Object for dtype in frame.dtypes):
        raise InputError(f"{file.name} holds lists or objects where an address or entity belongs. {_FIX}")
    return frame.with_columns(as_text(frame["address"]), as_text(frame["entity"]))


def _parquet(file: DataFile, preview: Preview) -> Iterator[pl.DataFrame]:
    with reporting_damage(file.name):
        is_packed = not file.starts_with(preview.head)
        scan = pl.scan_parquet(b"".join(file.data())) if is_packed else scan_parquet(file.path)
        address, entity = _places(scan.collect_schema().names(), file)
        scan = scan.select(address=pl.nth(address), entity=pl.nth(entity)).with_row_index("line", 1)
        for frame in scan.collect_batches(chunk_size=_CHUNK_ROWS):
            yield _typed(frame, file)


def _json(file: DataFile, preview: Preview) -> Iterator[pl.DataFrame]:
    def rows() -> Iterator[tuple[int, str, str]]:
        keys: list[str] = []
        for record in file.json_records(preview.form, flat=True):
            value, place = record.value, f"{file.name}, line {record.line}"
            if not isinstance(value, dict):
                raise InputError(f"{place}: {record.problem or 'it is no object'}. {_FIX}")
            # A lone object of two addresses must not pass for one row
            if not keys and _header_places(list(value)) is None:
                raise InputError(f"{place}: it has no fields named address and entity. Name them so.")
            keys = keys or [list(value)[at] for at in _places(list(value), file)]
            cells = [value.get(key) for key in keys]
            if any(isinstance(cell, list | dict) for cell in cells):
                raise InputError(f"{place}: it holds a list or an object. Give one address a row.")
            address, entity = ("" if cell is None else str(cell) for cell in cells)
            yield record.line, address, entity

    found = rows()
    schema = pl.Schema({"line": pl.Int64, "address": pl.String, "entity": pl.String})
    for first in found:
        yield pl.DataFrame(list(chain([first], islice(found, _CHUNK_ROWS))), schema, orient="row")


def _delimited(file: DataFile, preview: Preview) -> Iterator[pl.DataFrame]:
    lines = preview.text.split("\n")[:200]
    if not preview.text.strip():
        raise InputError(f"{file.name} is empty. {_FIX}")
    separator = usual_separator(lines)
    first_rows = [split_cells(line, separator) or [] for line in lines]
    top = next((number for number, cells in enumerate(first_rows, 1) if _header_places(cells)), 0)
    names = first_rows[top - 1] if top else ["", ""]
    address, entity = _places(names, file)
    text = pl.col("text").str.strip_chars(" ")
    is_comment = text.str.contains('^"?(?:[#%](?:[^N]|$)|sep=)')
    is_header = (pl.col("address") == names[address]) & (pl.col("entity") == names[entity]) & pl.lit(top > 0)
    is_short = ~text.str.contains(r"\s" if separator == " " else re.escape(separator))
    for rows in read_rows(file, separator, len(names), {"address": address, "entity": entity}):
        rows = rows.filter(pl.col("line") > top, ~is_comment, ~is_header)
        if len(odd := rows.filter((pl.col(BEYOND) != "") | (is_short & (pl.col("entity") == "")))):
            raise InputError(f"{file.name}, line {odd['line'][0]}: it has not {len(names)} fields. {_FIX}")
        yield rows
