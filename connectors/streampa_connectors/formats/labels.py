"""A file of nodes and their labels."""

import csv
import io
import logging
import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from ..base.errors import InputError
from ..reading.ids import PADDING, RUINED, clean_ids
from ..reading.streams import open_binary
from ..reading.text import SAMPLE_BYTES, LegacyText, detect_form

log = logging.getLogger(__name__)

_NODE_NAMES = ("node", "nodeid", "address", "id", "account", "wallet", "user", "userid", "vertex")
_LABEL_NAMES = ("label", "class", "community", "group", "category", "type", "kind", "tag")
_SEPARATORS = "\t,;| "
_FIX = "Give two columns, headed node and label."


def read_labels(path: Path, encoding: str | None = None) -> pl.DataFrame:
    """Columns `node` and `label`, as clean text."""
    with open_binary(path) as stream:
        data = stream.read()
    try:
        if data.startswith(b"PAR1"):
            frame = _named_columns(path, pl.read_parquet(io.BytesIO(data)))
        else:
            form = detect_form(data[:SAMPLE_BYTES], str(path), encoding)
            text = LegacyText(str(path)).mend(form.to_utf8(data))
            is_json = text.lstrip().startswith(b"{")
            frame = _named_columns(path, pl.read_ndjson(text)) if is_json else _delimited(path, text.decode())
    except (pl.exceptions.PolarsError, csv.Error) as error:
        raise InputError(f"Cannot read the labels in {path}: {str(error).splitlines()[0]}. {_FIX}") from None
    frame = frame.with_columns(clean_ids(frame["node"]), pl.col("label").str.strip_chars(PADDING)).fill_null(
        ""
    )
    for flaw, cause in (
        ((pl.col("node") == "") | (pl.col("label") == ""), f"the node or its label is missing. {_FIX}"),
        (pl.col("node").str.contains(RUINED), "a spreadsheet has ruined the id. Export ids as text."),
    ):
        if len(flawed := frame.filter(flaw)):
            raise InputError(f"{path}, line {flawed['line'][0]}: {cause}")
    if frame.is_empty():
        raise InputError(f"{path} holds no labels. {_FIX}")
    return frame.select("node", "label")


def _header_places(cells: Sequence[str]) -> tuple[int, int] | None:
    names = [re.sub("[^a-z]", "", cell.lower()) for cell in cells]
    node, label = (
        next((names.index(name) for name in known if name in names), None)
        for known in (_NODE_NAMES, _LABEL_NAMES)
    )
    if node is not None and label is not None and not re.search("[0-9]", cells[node]):
        return node, label
    return None


def _named_columns(path: Path, frame: pl.DataFrame) -> pl.DataFrame:
    places = _header_places(frame.columns) or ((0, 1) if frame.width == 2 else None)
    if places is None:
        raise InputError(f"{path} has {frame.width} columns. {_FIX}")
    node, label = (frame.to_series(place).cast(pl.String) for place in places)
    return pl.DataFrame({"node": node, "label": label}).with_row_index("line", 1)


def _delimited(path: Path, text: str) -> pl.DataFrame:
    lines = text.rstrip("\x1a").split("\n")
    sample = [line for line in lines[:200] if line.strip(PADDING)]
    separator = max(
        _SEPARATORS,
        key=lambda mark: sum(mark in line.strip(" ") for line in sample) * (1 - 0.5 * (mark == " ")),
    )
    reader = csv.reader(
        (line.strip(" ") + "\n" for line in lines), delimiter=separator, skipinitialspace=True
    )
    rows = [
        (reader.line_num, cells)
        for cells in reader
        if "".join(cells).strip(PADDING) and not (len(cells) == 1 and cells[0].startswith(("#", "%", "sep=")))
    ]
    header = next((at for at, (_, cells) in enumerate(rows[:20]) if _header_places(cells)), None)
    node, label = 0, 1
    if header is not None:
        names, rows = rows[header][1], rows[header + 1 :]
        node, label = _header_places(names) or (node, label)
        rows = [row for row in rows if row[1] != names]
    elif len(rows) > 2 and all(cells[1:2] != rows[0][1][1:2] for _, cells in rows[1:]):
        log.warning(
            "%s: only its first line has that label. If the line is a header, write it as node,label.", path
        )
    width = 2 if header is None else len(names)
    if wide := next((line for line, cells in rows if "".join(cells[width:]).strip(PADDING)), None):
        raise InputError(f"{path}, line {wide}: it has more than {width} fields. {_FIX}")
    return pl.DataFrame(
        {
            "line": [line for line, _ in rows],
            "node": [cells[node] if node < len(cells) else "" for _, cells in rows],
            "label": [cells[label] if label < len(cells) else "" for _, cells in rows],
        },
        schema={"line": pl.Int64, "node": pl.String, "label": pl.String},
    )
