"""Nodes and their labels, from a file or a frame."""

import logging
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from ..base.errors import InputError
from ..base.limits import PADDING
from ..reading.cells import split_cells, usual_separator
from ..reading.columnar import as_text, reporting_damage
from ..reading.delimited import BEYOND, read_rows
from ..reading.files import DataFile, printable
from ..reading.ids import FLOAT, FORMULA, RUINED, clean_ids, whole_numbers, without_missing
from ..reading.workbooks import is_workbook, sheets

log = logging.getLogger(__name__)

_NODE_NAMES = ("node", "nodeid", "address", "id", "account", "wallet", "user", "userid", "vertex")
_LABEL_NAMES = ("label", "class", "community", "group", "category", "type", "kind", "tag")
# For a file of nodes' own names
NAME_HEADINGS = ("name", "nametag", "alias", "entity", "owner", "title", *_LABEL_NAMES)
_NODE_HEADING = "|".join([*_NODE_NAMES, "[a-z]*address(es)?"])
_LAST_HEADER_LINE = 10
_FIX = "Give two columns, headed node and label."


def read_labels(
    path: Path, encoding: str | None = None, headings: Sequence[str] = _LABEL_NAMES
) -> pl.DataFrame:
    """Columns `node` and `label`, as clean text. `headings` are those that the label may have."""
    if not (path.is_file() and is_workbook(path, printable(path))):
        return _file_labels(DataFile(path, encoding), headings)
    texts = dict(sheets(path, printable(path)))
    headed = [title for title, text in texts.items() if _has_header(text, headings)] or list(texts)
    if len(headed) != 1:
        raise InputError(f"{printable(path)} has {len(headed)} sheets that may hold labels. Keep one. {_FIX}")
    with tempfile.TemporaryDirectory(prefix="streampa-") as folder:
        Path(folder, "sheet").write_bytes(texts[headed[0]])
        return _file_labels(DataFile(Path(folder, "sheet"), name=str(path)), headings)


def _has_header(sheet: bytes, headings: Sequence[str]) -> bool:
    lines = sheet.split(b"\n", 20)[:20]
    return any(_header_places(split_cells(line.decode(), ",") or [], headings) for line in lines)


def _file_labels(file: DataFile, headings: Sequence[str]) -> pl.DataFrame:
    preview = file.preview()
    container = preview.container()
    if container == "delimited":
        return _checked(_delimited(file, preview.text.split("\n")[:200], headings), file.name)
    if container == "parquet":
        with reporting_damage(file.name):
            return frame_labels(pl.read_parquet(b"".join(file.data())), file.name, headings)
    records = []
    for record in file.json_records(preview.form, flat=True):
        if not isinstance(record.value, dict):
            raise InputError(
                f"{file.name}, line {record.line}: {record.problem or 'it is no object'}. {_FIX}"
            )
        records.append(record.value)
    names = records[0] if records else ()
    return frame_labels(
        pl.DataFrame({n: [each.get(n) for each in records] for n in names}, strict=False), file.name, headings
    )


def read_nodes(path: Path, encoding: str | None = None) -> pl.Series:
    """Clean ids: the first cell of each line, or the column that is headed as the nodes'."""
    file = DataFile(path, encoding)
    preview = file.preview()
    if preview.container() != "delimited":
        raise InputError(f"{file.name} is not a list in plain text. Give one node on each line.")
    lines = preview.text.split("\n")[:200]
    separator = usual_separator([line for line in lines if not line.startswith("#")])
    first_rows = [split_cells(line, separator) or [] for line in lines]
    headings = (
        (number, place)
        for number, cells in enumerate(first_rows, 1)
        for place, cell in enumerate(cells)
        if number <= _LAST_HEADER_LINE and not any(re.search("[0-9]", each) for each in cells)
        if re.fullmatch(_NODE_HEADING, re.sub("[^a-z0-9#]", "", cell.lower()))
    )
    top, place = next(headings, (0, 0))
    frames = list(read_rows(file, separator, max(1, *map(len, first_rows)), {"node": place}))
    is_node = (
        (pl.col("line") > top) & (pl.col("node") != "") & ~pl.col("text").str.contains('^ *"?(#|sep=|```)')
    )
    if not frames or (rows := pl.concat(frames).filter(is_node)).is_empty():
        raise InputError(f"{file.name} lists no nodes. Give one on each line.")
    if len(ruined := rows.filter(pl.col("node").str.contains(RUINED))):
        raise InputError(
            f"{file.name}, line {ruined['line'][0]}: a spreadsheet has ruined the id. Export ids as text."
        )
    log.info("%s: %s known nodes, the first being %r.", file.name, f"{len(rows):,}", rows["node"][0])
    return clean_ids(rows["node"])


def frame_labels(frame: pl.DataFrame, name: str, headings: Sequence[str] = _LABEL_NAMES) -> pl.DataFrame:
    """As `read_labels`, from columns that are found by their names, or else are the only two."""
    places = _header_places(frame.columns, headings) or ((0, 1) if frame.width == 2 else None)
    if places is None or any(frame.dtypes[at].is_nested() or frame.dtypes[at] == pl.Object for at in places):
        raise InputError(f"{name} has {frame.width} columns, and no plain node and label. {_FIX}")
    node, label = (as_text(frame.to_series(place)) for place in places)
    return _checked(pl.DataFrame({"node": node, "label": label}).with_row_index("line", 1), name)


def _checked(frame: pl.DataFrame, name: str) -> pl.DataFrame:
    frame = frame.with_columns(
        without_missing(clean_ids(frame["node"]), has_codes=True), pl.col("label").str.strip_chars(PADDING)
    )
    if frame["node"].str.contains(f"^(?:{FLOAT})$").all():
        frame = frame.with_columns(whole_numbers(pl.col("node")))
    for flaw, cause in (
        (
            pl.any_horizontal(pl.col("node", "label").fill_null("") == ""),
            f"the node or its label is missing. {_FIX}",
        ),
        (pl.col("node").str.contains(RUINED), "a spreadsheet has ruined the id. Export ids as text."),
    ):
        if len(flawed := frame.filter(flaw)):
            raise InputError(f"{name}, line {flawed['line'][0]}: {cause}")
    if frame.is_empty():
        raise InputError(f"{name} holds no labels. {_FIX}")
    return frame.select("node", "label")


def _header_places(cells: Sequence[str], headings: Sequence[str]) -> tuple[int, int] | None:
    names = [re.sub("[^a-z]", "", cell.lower()) for cell in cells]
    node, label = (
        next((names.index(name) for name in known if name in names), None)
        for known in (_NODE_NAMES, headings)
    )
    if node is not None and label is not None and not re.search("[0-9]", cells[node]):
        return node, label
    return None


def _delimited(file: DataFile, lines: Sequence[str], headings: Sequence[str]) -> pl.DataFrame:
    separator = usual_separator(lines)
    first_rows = [split_cells(line, separator) or [] for line in lines]
    top = next((number for number, cells in enumerate(first_rows, 1) if _header_places(cells, headings)), 0)
    names = first_rows[top - 1] if top else ["", ""]
    node, label = _header_places(names, headings) or (0, 1)
    frames = list(read_rows(file, separator, len(names), {"node": node, "label": label}))
    if not frames:
        raise InputError(f"{file.name} holds no labels. {_FIX}")
    text = pl.col("text").str.strip_chars(" ")
    is_comment = text.str.starts_with("sep=") | (
        text.str.contains('^"?[#%]') & ~text.str.contains(separator, literal=True)
    )
    is_header = (pl.col("node") == names[node]) & (pl.col("label") == names[label]) & pl.lit(top > 0)
    rows = pl.concat(frames).filter(pl.col("line") > top, ~is_comment, ~is_header)
    if not top and headings == _LABEL_NAMES and rows.height > 2 and rows["label"].is_unique()[0]:
        log.warning("%s: only its first line has that label. If it is a header, write node,label.", file.name)
    if len(wide := rows.filter(pl.col(BEYOND) != "")):
        raise InputError(f"{file.name}, line {wide['line'][0]}: it has more than {len(names)} fields. {_FIX}")
    return rows.with_columns(pl.col("node").str.replace(f"^'({FORMULA})", "$1"))
