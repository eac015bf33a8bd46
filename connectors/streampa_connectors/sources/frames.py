"""A caller's frame or dict of columns, read as a Parquet file of the same columns would be."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from ..base.source import Batch, Position, Source, no_edges
from ..formats.decoding.headers import AmbiguousEndsError, Header, check_header, find_header
from ..formats.decoding.rows import written_times
from ..formats.registry import check_options
from ..reading.columnar import as_frame
from ..reading.ids import Traits
from ..reading.time_format import settle_time_format
from .files.columnar import ColumnarInput
from .files.ordering import OrderedInputs

log = logging.getLogger(__name__)


class FrameInput(ColumnarInput):
    """Unless it `needs_time`, a frame with no time column is dated 0 throughout."""

    container = "frame"
    # Only in a file is a NUL a sign of damage
    _traits = Traits(nul=False)

    def __init__(self, table: object, options: ReadOptions, needs_time: bool) -> None:
        check_options(options)
        frame = as_frame(table)
        header = _header(frame.columns, options)
        if missing := [role for role in header.missing if needs_time or role != "time"]:
            raise InputError(
                f"Cannot tell which of {frame.columns} is the {missing[0]}. Name the column {missing[0]!r}."
            )
        if header.missing:
            header = Header(header.layout, (*header.names, "time"), {**header.roles, "time": frame.width})
            frame = frame.with_columns(pl.lit(0, pl.Datetime("ns")).alias("".join(frame.columns) + "time"))
        for role in ("sender", "receiver"):
            ids = frame.to_series(header.roles[role])
            if ids.dtype == pl.Object or (ids.dtype.is_float() and (ids.fill_nan(None) % 1 != 0).any()):
                raise InputError(
                    f"The {role} column is {ids.dtype}, which cannot hold ids. Use text or integers."
                )
        self.name, self.options, self.header = "The frame", options, header
        self._scan, self.height, self.size = frame.lazy(), frame.height, int(frame.estimated_size())
        check_header(header, self.name, options)

    def place(self, row: int) -> str:
        return f"Row {row}"


class FrameSource(Source):
    """Yields a frame's edges in their final order. It may raise UnsortedError once, as FileSource may."""

    name = kind = "frame"

    def __init__(self, table: object, options: ReadOptions, needs_time: bool) -> None:
        each = FrameInput(table, options, needs_time)
        try:
            found = settle_time_format(map(written_times, each.fields()), each.name, options)
            each.options = replace(options, time_format=found)
        except InputError as doubt:
            log.warning("%s", doubt)  # Each time then stands alone, and an unclear date is a bad record.
        self._ordered = OrderedInputs([each], options.on_bad_record or "fail", lambda share: None)

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        return self._ordered.batches(assume_sorted=True)


def edges_as_given(table: object, needs_time: bool = False) -> pl.DataFrame:
    """A frame's edges in the order of its rows. Any bad row is an InputError."""
    pieces = FrameInput(table, ReadOptions(), needs_time).pieces()
    return pl.concat([no_edges(), *(piece.batch("fail").edges for piece in pieces)])


def _header(names: list[str], options: ReadOptions) -> Header:
    # A name goes before a position, since pandas numbers unnamed columns from 0
    chosen = {role: str(names.index(at) + 1) if at in names else at for role, at in options.columns.items()}
    try:
        header = find_header(names, replace(options, columns=chosen))
    except AmbiguousEndsError as error:
        log.warning(
            "The frame has more than one pair of ends; reading %s.", " and ".join(error.first.values())
        )
        header = find_header(names, replace(options, columns=chosen | error.first))
    for role, name in options.columns.items():
        if role not in header.roles:
            raise InputError(f"There is no column {name!r} for the {role}; the columns are {names}.")
    return header
