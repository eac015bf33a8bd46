"""Splits of files of flat records: where they may be cut, and how an executor decodes one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.lines import LineReader, Piece, check_layout
from ...formats.decoding.rows import BLOCK_ORDER
from ...reading.cells import MOST_LINES_IN_A_RECORD, split_cells
from ...reading.marks import Mark, last_bytes
from ...reading.streams import open_raw
from ...reading.text import TextForm
from ..files import detection
from ..files.columnar import ParquetInput
from ..files.inputs import Input, LinesInput
from ..files.ordering import without_repeats
from .accounts import reporting_to
from .ordering import SplitAccount
from .repeats import Earlier, SplitIds
from .splits import Split, cut_lines


@dataclass
class FlatAccount(SplitAccount):
    # None if no record was recognised
    has_block_order: bool | None = None
    last_block_order: int | None = None
    ids: int = 0


def refuse_spooling(stream: BinaryIO) -> Path:
    raise InputError("An input is a compressed Parquet file, which backfill cannot read. Unpack it.")


def cut(each: Input, file: int, size: int) -> list[Split]:
    whole = Split(file, each.path.absolute(), each.name, each.size)
    if isinstance(each, ParquetInput) and each.size > size and each._height:
        rows, step = range(each._height), -(-each._height * size // each.size)
        return [replace(whole, size=size, rows=rows[start : start + step]) for start in rows[::step]]
    if not isinstance(each, LinesInput) or each.line_format.form != TextForm() or not _is_plain(each):
        return [whole]
    if (table := each.line_format.table) is None:
        return cut_lines(whole, size, lambda line: True, 1)

    def closes_its_quotes(line: bytes) -> bool:
        texts = TextForm().to_utf8(line).decode(errors="replace").splitlines() if b'"' in line else ()
        return all(split_cells(text, table.separator) is not None for text in texts)

    return cut_lines(whole, size, closes_its_quotes, MOST_LINES_IN_A_RECORD, table.top_lines)


def _is_plain(each: Input) -> bool:
    with open_raw(each.path) as file:
        return file.read(len(each.head)) == each.head


@dataclass(frozen=True)
class FlatDecoder:
    options: ReadOptions
    # By file. Those behind a URL are opened only on the executors, and take their block times from here.
    inputs: Sequence[Input] = ()
    block_times: BlockTimes | None = None
    earlier: Mapping[int, Earlier] = field(default_factory=dict)

    def decode(self, partition: int, split: Split) -> Iterator[object]:
        """Frames of edges, bad records, the ids at the split's ends, and its account."""
        account = FlatAccount(split.number, partition)
        with reporting_to(account):
            split.check_visible()
            each = self.inputs[split.file] if self.inputs else self._open(split, account)
            if each is not None:
                each.path = split.path
                yield from self._decode(each, split, account)
        yield account

    def _open(self, split: Split, account: FlatAccount) -> Input | None:
        each = detection._open(split.path, split.name, self.options, refuse_spooling)
        if each is None or detection._is_side_table(each):
            return None
        if each.layout and each.layout.needs_block_times:
            each.block_times = self.block_times
        if each.layout and each.is_table:
            check_layout(each.layout, each.name, self.options, each.block_times is not None)
        detection._settle_time_formats([each])
        each.mark, account.description = replace(each.mark, path=split.name), each.describe()
        return each

    def _decode(self, each: Input, split: Split, account: FlatAccount) -> Iterator[object]:
        layout, recent = each.layout, SplitIds(self.earlier.get(split.number, {}))
        for piece in _pieces(each, split):
            if layout and "id" in layout.roles and layout.shape == "ethereum-etl":
                piece = without_repeats(piece, recent)
            batch = piece.batch(str(self.options.on_bad_record))
            yield from account.enter(batch)
            if batch.edges.height:
                # A record with no place in a block stays behind the one before it
                places = piece.decoded.edges.get_column(BLOCK_ORDER, default=None)
                filled = pl.lit(places, pl.Int64).forward_fill().fill_null(pl.lit(account.last_block_order))
                frame = batch.edges.with_columns(filled.alias(BLOCK_ORDER))
                account.last_block_order = frame[BLOCK_ORDER][-1]
                yield account.numbered(frame, ["time", BLOCK_ORDER], pl.lit(1))
        if recent.count:
            yield recent.ends(split.number)
        account.ids, account.has_block_order = recent.count, layout.has_block_order if layout else None
        if each.has_records and (split.bytes is None or split.bytes.stop == each.size):
            account.mark = each.mark


def _pieces(each: Input, split: Split) -> Iterator[Piece]:
    if isinstance(each, ParquetInput) and split.rows:
        yield from _Rows(each, split.rows).pieces()
    elif isinstance(each, LinesInput) and split.bytes:
        reader = LineReader(
            each.line_format,
            each.options,
            each.name,
            line=split.line,
            block_times=each.block_times,
            multiline=True,
        )
        tail = b""
        for chunk in split.chunks():
            tail = last_bytes(tail, chunk.tail or chunk.raw)
            yield from reader.read(chunk)
        yield from reader.finish()
        each.mark = Mark.at(each.mark.path, each.head, split.bytes.stop, reader.line, tail)
    else:
        yield from each.pieces()


class _Rows(ParquetInput):
    def __init__(self, whole: ParquetInput, rows: range) -> None:
        vars(self).update(vars(whole))
        self._scan, self._first = self._scan.slice(rows.start, len(rows)), rows.start

    def _piece(self, fields: pl.DataFrame, first: int) -> Piece:
        return super()._piece(fields, self._first + first)
