"""What the library's callers hand over, as a source or as classes."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from numbers import Integral
from pathlib import Path
from typing import Any

import polars as pl

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.base.source import EDGE_SCHEMA, Batch, Position, Source
from streampa_connectors.formats.layout import EDGE_LIST
from streampa_connectors.reading.ids import PADDING, clean_ids
from streampa_connectors.reading.time_text import parse_time
from streampa_connectors.reading.times import parse_times, time_problem

from ..base.errors import SettingError
from ..base.settings import Windows
from ..engine.engine import Setup
from ..network.classes import DEFAULT_SUPER_SHARE, NEVER, Classes, labelled
from ..running.driver import Driver

FilePath = str | os.PathLike[str]
Table = pl.DataFrame | Mapping[str, Sequence[Any]]
Data = Table | FilePath | Sequence[FilePath]
Labels = Mapping[Any, Any] | pl.DataFrame | FilePath
Time = int | float | str | date | None

_ROWS_IN_A_BATCH = 1 << 18
_DEFAULTS = ReadOptions()
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class FrameSource(Source):
    """Clean edges that are already in memory, in their final order."""

    name = "frame"

    def __init__(self, edges: pl.DataFrame) -> None:
        self._edges = edges

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        return (Batch(part) for part in self._edges.iter_slices(_ROWS_IN_A_BATCH))


def open_data(data: Data, options: ReadOptions, needs_time: bool) -> Source:
    if isinstance(data, str | os.PathLike):
        data = [data]
    if isinstance(data, Sequence):
        from streampa_connectors.sources.files.source import FileSource

        if not all(isinstance(path, str | os.PathLike) for path in data):
            raise SettingError("Give a frame, a dict of columns, a path or a list of paths.")
        return FileSource([os.fspath(path) for path in data], options, assume_sorted=True)
    edges = clean_edges(data, options, needs_time).sort("time", maintain_order=True)
    for prefix in clean_ids(pl.Series(options.exclude_prefixes, dtype=pl.String)):
        edges = edges.filter(~pl.any_horizontal(pl.col("sender", "receiver").str.starts_with(prefix)))
    if options.skip_self_loops:
        edges = edges.filter(pl.col("sender") != pl.col("receiver"))
    return FrameSource(edges)


def clean_edges(table: Table, options: ReadOptions = _DEFAULTS, needs_time: bool = False) -> pl.DataFrame:
    """Columns `time`, `sender` and `receiver`, in the rows' own order. With no time column, it is 0."""
    frame = table if isinstance(table, pl.DataFrame) else _as_frame(table)
    found = _find_columns(frame.columns, options.columns)
    if missing := [role for role in EDGE_SCHEMA if role not in found and (needs_time or role != "time")]:
        raise SettingError(
            f"Cannot tell which of {frame.columns} is the {missing[0]}. Name the column {missing[0]!r}."
        )
    given = frame.to_series(found["time"]) if "time" in found else pl.zeros(len(frame), pl.Int64, eager=True)
    times = parse_times(given, options)
    if times.has_nulls():
        row = times.is_null().arg_true()[0]
        raise SettingError(f"Row {row}: {time_problem(given[row], options)}. Mend or drop that row.")
    ends = {role: _as_ids(frame.to_series(found[role]), role) for role in ("sender", "receiver")}
    return pl.DataFrame({"time": times, **ends})


def _as_frame(table: Any) -> pl.DataFrame:
    if not hasattr(table, "items"):
        raise SettingError("Give a frame, or a dict of columns named sender, receiver and time.")
    # Through lists, a pandas frame needs no pyarrow.
    return pl.DataFrame({str(name): list(column) for name, column in table.items()}, strict=False)


def _find_columns(names: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    plain = [re.sub("[^a-z0-9]", "", name.lower()) for name in names]
    ends = next((pair for pair in EDGE_LIST.ends if set(pair) <= set(plain)), ("sender", "receiver"))
    usual = {"sender": ends[:1], "receiver": ends[1:], "time": EDGE_LIST.fields["time"]}
    found = {}
    for role, known in usual.items():
        if best := next((name for name in known if name in plain), None):
            found[role] = plain.index(best)
    for role, name in chosen.items():
        if name in names:
            found[role] = names.index(name)
        elif name.isdecimal() and 1 <= int(name) <= len(names):
            found[role] = int(name) - 1
        else:
            raise SettingError(f"There is no column {name!r} for the {role}; the columns are {list(names)}.")
    return found


def _as_ids(column: pl.Series, role: str) -> pl.Series:
    if len(column) and (column.dtype.is_float() or column.dtype.is_nested() or column.dtype == pl.Object):
        raise SettingError(
            f"The {role} column is {column.dtype}, which cannot hold ids. Use text or integers."
        )
    ids = clean_ids(column.cast(pl.String))
    if len(blank := (ids.fill_null("") == "").arg_true()):
        raise SettingError(f"Row {blank[0]}: the {role} is missing. Mend or drop that row.")
    return ids


def one_id(node: object, role: str) -> str:
    if not isinstance(node, str | Integral) or not str(node).strip(PADDING):
        raise SettingError(f"The {role} is {node!r}; give text or an integer.")
    return str(node)


def one_time(time: int | float | str | date) -> int:
    """Nanoseconds since 1970."""
    if isinstance(time, datetime) and 1700 < time.year < 2200:  # Others are refused below.
        return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000
    try:
        return parse_time(str(time), None, None)
    except ValueError as error:
        raise SettingError(f"The time {time!r} {error}.") from None


def choose_classes(
    super_share: float | None,
    super_degree: int | None,
    labels: Labels | None,
    hindsight_of: Source | None = None,
    encoding: str | None = None,
) -> Classes:
    """The classes that the options ask for. `hindsight_of` is read once through."""
    given = {"--super-share": super_share, "--super-degree": super_degree, "--labels": labels}
    named = [option for option, value in given.items() if value is not None]
    if hindsight_of and super_share is None:
        named.append("--hindsight")
    if len(named) > 1:
        raise SettingError(f"{named[0]} and {named[1]} are two ways to set the classes; give one.")
    if labels is not None:
        return _labelled(labels, encoding)
    if super_degree is not None:
        return Classes(degree=super_degree)
    share = DEFAULT_SUPER_SHARE if super_share is None else super_share
    classes = Classes(share=share)
    if hindsight_of is None:
        return classes
    run = Driver(Setup(Windows(NEVER), classes), hindsight_of, rolling=False)  # Its one step never closes.
    return run.execute().network.classes_in_hindsight(share)


def _labelled(labels: Labels, encoding: str | None) -> Classes:
    if isinstance(labels, str | os.PathLike):
        from streampa_connectors.formats.labels import read_labels

        frame = read_labels(Path(labels), encoding)
        try:
            return labelled(frame["node"], frame["label"])
        except SettingError as error:
            raise SettingError(f"{labels}: {error}") from None
    if isinstance(labels, Mapping):
        pairs = [(one_id(node, "node"), one_id(label, "label")) for node, label in labels.items()]
        labels = pl.DataFrame(pairs, schema={"node": pl.String, "label": pl.String}, orient="row")
    if labels.width != 2:
        raise SettingError(f"The labels have {labels.width} columns; give two, the node and its label.")
    return labelled(_as_ids(labels.to_series(0), "node"), _as_ids(labels.to_series(1), "label"))
