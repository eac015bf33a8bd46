"""A caller's frame or dict of columns, read as a Parquet file of the same columns would be."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import polars as pl
from msgspec import structs

from ..base.errors import InputError
from ..base.keywords import in_library_terms
from ..base.options import EDGE_ROLES, NO_COLUMN, ReadOptions, StreamOptions
from ..base.source import Batch, Position, Source, no_edges
from ..formats.decoding.headers import ENDS, Header, check_header
from ..formats.decoding.profiles import ENOUGH_ROWS, SAMPLE_ROWS
from ..formats.decoding.roles import AmbiguousEndsError
from ..formats.decoding.time_columns import written_times
from ..formats.registry import check_options
from ..reading.columnar import unnested
from ..reading.frames import as_frame
from ..reading.ids import Traits
from ..reading.repeats import RecentIds
from ..reading.time_format import AmbiguousDatesError, calendar_format, settle_time_format
from .files.columnar import ColumnarInput
from .files.ordering import OrderedInputs, without_repeated_items

log = logging.getLogger(__name__)

_BYTES_A_ROW = 100


class FrameInput(ColumnarInput):
    """Unless it `needs_time`, a frame with no time column is dated 0 throughout."""

    container = "frame"
    # Only in a file is a NUL a sign of damage
    _traits = Traits(nul=False)

    def __init__(
        self, table: object, options: ReadOptions, needs_time: bool, is_one_of_many: bool = False
    ) -> None:
        check_options(options)
        self.name, self.options = "The frame", options
        with self._reporting_damage():
            self._scan = unnested(as_frame(table))
            self.height = self._scan.select(pl.len()).collect().item()
            self.size = self.height * _BYTES_A_ROW
            self.header = header = self._header(options, is_one_of_many)
        if header.missing == ["time"] and not needs_time:
            self.header = structs.replace(header, timeless=True)
            dated = (name for name, dtype in self._scan.collect_schema().items() if dtype.is_temporal())
            if (name := next(dated, None)) is not None:
                _warn(f"Reading no times. If {name!r} holds the edges' own, give --columns time=NAME.")
        if missing := self.header.missing:
            raise InputError(
                f"Cannot tell which of the frame's columns is the {missing[0]}: {header.ask_for_columns()}."
            )
        if needs_time and self.header.timeless:
            raise InputError("Steps go by time, so the frame needs times. Give steps as a number of edges.")
        check_header(self.header, self.name, options)
        self._refuse_fractions()

    def place(self, row: int) -> str:
        return f"Row {row}"

    def settle_time_format(self) -> None:
        try:
            found = settle_time_format(map(written_times, self.fields()), self.name, self.options)
            self.options = replace(self.options, time_format=found)
        except AmbiguousDatesError:
            raise
        except InputError as doubt:
            _warn(f"{doubt} Reading them as seconds.")

    def compact_dates(self) -> str | None:
        """The format of the first times, if they are such as 20170714."""
        if (
            self.header.timeless
            or self._scan.collect_schema().dtypes()[self.header.roles["time"]].is_temporal()
        ):
            return None
        times = next(map(written_times, self.fields(range(100))), pl.Series())
        found = calendar_format(times.drop_nulls().cast(pl.String).to_list())
        return found if found == "%Y%m%d" else None

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except pl.exceptions.PolarsError as error:
            raise InputError(f"The frame cannot be read: {str(error).splitlines()[0][:200]}") from None

    def _header(self, options: ReadOptions, is_one_of_many: bool) -> Header:
        # A name goes before a position, since pandas numbers unnamed columns from 0
        names = self._scan.collect_schema().names()
        chosen = {
            role: str(names.index(at) + 1) if at in names else at for role, at in options.columns.items()
        }
        is_plain = is_one_of_many and set(EDGE_ROLES) <= {*names, *chosen}
        try:
            try:
                header = self._choose_header(
                    replace(options, columns=chosen), ENOUGH_ROWS if is_plain else SAMPLE_ROWS
                )
            except AmbiguousEndsError as error:
                _warn(
                    f"The frame has more than one pair of ends; reading {' and '.join(error.first.values())}."
                )
                header = self._choose_header(replace(options, columns=chosen | error.first))
        except ValueError as error:
            raise InputError(f"{self.name}: {error}.") from None
        for role, name in options.columns.items():
            if role not in header.roles and name != NO_COLUMN:
                raise InputError(f"There is no column {name!r} for the {role}; the columns are {names[:50]}.")
        return header

    def _refuse_fractions(self) -> None:
        for role in ENDS:
            ids = self._scan.select(pl.nth(self.header.roles[role]))
            (dtype,) = ids.collect_schema().dtypes()
            has_fractions = (
                dtype.is_float() and ids.select((pl.all().fill_nan(None) % 1 > 0).any()).collect().item()
            )
            if dtype == pl.Object or has_fractions:
                raise InputError(
                    f"The {role} column is {dtype}, which cannot hold ids. Use text or integers."
                )


class FrameSource(Source):
    """Yields a frame's edges in their final order. It may raise UnsortedError once, as FileSource may."""

    name = kind = "frame"

    def __init__(self, table: object, options: ReadOptions, needs_time: bool) -> None:
        each = FrameInput(table, options, needs_time)
        each.settle_time_format()
        log.info("Reading a %s", each.describe())
        self._ordered = OrderedInputs([each], options.on_bad_record or "fail", lambda share: None)
        self.has_times = self._ordered.has_times

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        said = self._ordered.warnings
        yield from self._ordered.batches(assume_sorted=True)
        for warning in () if said else self._ordered.warnings:
            _warn(warning)


def edges_as_given(
    table: object, needs_time: bool = False, options: ReadOptions | None = None
) -> pl.DataFrame:
    """A frame's edges in the order of its rows. Unless the options skip it, a bad row is an InputError."""
    options = options or ReadOptions()
    each = FrameInput(table, options, needs_time, is_one_of_many=True)
    # One frame of many settles only what the next is sure to agree with: that its numbers spell whole dates
    if not (options.time_format or options.time_unit) and (days := each.compact_dates()):
        each.options = replace(options, time_format=days)
    pieces, recent = each.pieces(), RecentIds(StreamOptions.dedupe_horizon)
    if each.header.has_repeats:
        pieces = (without_repeated_items(piece, recent) for piece in pieces)
    return pl.concat([no_edges(), *(piece.batch(options.on_bad_record or "fail").edges for piece in pieces)])


def _warn(text: str) -> None:
    log.warning("%s", in_library_terms(text))
