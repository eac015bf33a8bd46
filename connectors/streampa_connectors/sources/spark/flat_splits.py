"""Splits of files of flat records: where they may be cut, and how an executor decodes one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.headers import Header
from ...formats.decoding.rows import BLOCK_ORDER
from ...reading.cells import MOST_LINES_IN_A_RECORD, split_cells
from ...reading.text import TextForm
from ..files import detection
from ..files.columnar import ParquetInput
from ..files.doubts import Doubts
from ..files.inputs import FileInput, LinesInput
from ..files.ordering import block_places, without_repeated_items
from ..files.overlaps import marks
from .ordering import SplitReport
from .repeats import Earlier, SplitIds
from .reports import reporting_to
from .splits import Split, cut_lines


@dataclass
class FlatReport(SplitReport):
    """What a split of flat records held."""

    # None if no record was recognised
    header: Header | None = None
    last_block_order: int | None = None
    ids: int = 0
    # How many pages begin in it, and whether it is the start of a file
    pages: int = 0
    begins_file: bool = False
    doubts: Doubts = field(default_factory=Doubts)


def refuse_spooling(data: Iterable[bytes], name: str = "") -> Path:
    raise InputError("An input is a compressed Parquet file, which backfill cannot read. Unpack it.")


def cut(each: FileInput, file: int, size: int) -> list[Split]:
    whole = Split(file, each.file.path.absolute(), each.name, each.size)
    if isinstance(each, ParquetInput) and each.size > size and each.height:
        rows, step = range(each.height), -(-each.height * size // each.size)
        return [replace(whole, size=size, rows=rows[start : start + step]) for start in rows[::step]]
    if not isinstance(each, LinesInput) or not each.can_seek:
        return [whole]
    if (table := each.line_format.table) is None:
        return cut_lines(whole, size, lambda line: True, 1)

    def closes_its_quotes(line: bytes) -> bool:
        texts = TextForm().to_utf8(line).decode(errors="replace").splitlines() if b'"' in line else ()
        return all(split_cells(text, table.separator) is not None for text in texts)

    return cut_lines(whole, size, closes_its_quotes, MOST_LINES_IN_A_RECORD, table.top_lines)


@dataclass(frozen=True)
class FlatDecoder:
    """Decodes a split on an executor."""

    options: ReadOptions
    # By file. Those behind a URL are opened only on the executors, and take their block times from here.
    inputs: Sequence[FileInput] = ()
    block_times: BlockTimes | None = None
    earlier: Mapping[int, Earlier] = field(default_factory=dict)

    def decode(self, partition: int, split: Split) -> Iterator[object]:
        """Frames of edges, bad records, the ids at the split's ends, and its report."""
        report = FlatReport(split.number, partition)
        with reporting_to(report):
            file = split.open(self.options.encoding)
            each = self.inputs[split.file] if self.inputs else self._open(split, report)
            if each is not None:
                each.file = file
                yield from self._decode(each, split, report)
        yield report

    def _open(self, split: Split, report: FlatReport) -> FileInput | None:
        each = detection.open_input(split.path, split.name, self.options, refuse_spooling)
        if each is None or (each.header and each.header.is_side_table):
            return None
        detection.prepare([each], self.block_times)
        each.mark, report.description = replace(each.mark, path=split.name), each.describe()
        return each

    def _decode(self, each: FileInput, split: Split, report: FlatReport) -> Iterator[object]:
        header, recent = each.header, SplitIds(self.earlier.get(split.number, {}))
        for piece in each.pieces(rows=split.rows) if isinstance(each, ParquetInput) else each.pieces():
            if header and header.has_repeats:
                piece = without_repeated_items(piece, recent)
            batch = piece.batch(str(self.options.on_bad_record))
            yield from report.enter(batch)
            report.doubts.note(piece)
            frame = batch.edges
            if header and header.tells_repeats:
                marked, report.pages = marks(piece, header, report.pages)
                frame = frame.hstack(marked)
            if frame.height:
                # A record with no place in a block stays behind the one before it
                filled = pl.lit(block_places(piece)).forward_fill().fill_null(pl.lit(report.last_block_order))
                frame = frame.with_columns(filled.alias(BLOCK_ORDER))
                report.last_block_order = frame[BLOCK_ORDER][-1]
                yield report.numbered(frame, ["time", BLOCK_ORDER], pl.lit(1))
        if recent.count:
            yield recent.ends(split.number)
        report.ids, report.header = recent.count, header
        report.begins_file = (split.span or split.rows or range(0)).start == 0
        if each.has_records and (split.span is None or split.span.stop == each.size):
            report.mark = each.mark
