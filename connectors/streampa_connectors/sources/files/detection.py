"""From the paths that a user gives to inputs that are ready to read."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.block_times import BLOCKS_COLUMNS, BLOCKS_NAME, BlockTimes
from ...formats.decoding.headers import check_header
from ...formats.decoding.lines import LineFormat
from ...formats.decoding.rows import integers
from ...formats.decoding.tables import continued, detect_table
from ...formats.decoding.time_columns import written_times
from ...reading.files import DataFile, files_in
from ...reading.time_format import AmbiguousDatesError, settle_time_format
from ...reading.times import parse_times
from .columnar import ParquetInput
from .copies import without_copies
from .inputs import DocumentInput, FileInput, LinesInput, is_reply
from .listing import blocks_beside
from .unpacking import Spool

log = logging.getLogger(__name__)


def open_inputs(named: Sequence[tuple[Path, str]], options: ReadOptions, spool: Spool) -> list[FileInput]:
    """The inputs that hold edges, among files and folders that each come with a name for messages."""
    opened: list[FileInput] = []
    for path, name in _files(named):
        each = open_input(path, name, options, spool, opened[-1] if opened else None)
        opened += [each] if each else []
    side_tables = [each for each in opened if each.header and each.header.is_side_table]
    inputs = [each for each in opened if not (each.header and each.header.is_side_table)]
    if side_tables and not inputs:
        raise InputError(
            f"{side_tables[0].name} holds no transfers, as it has no sender and no receiver. "
            "Give the transactions or the token transfers of the export."
        )
    for each in side_tables:
        log.info("%s holds no transfers", each.name)
    block_times = None
    if timeless := [each.file.path for each in inputs if each.header and each.header.needs_block_times]:
        given = [each.file.path for each in inputs if each.file.path.name.startswith(BLOCKS_NAME)]
        given += [each.file.path for each in side_tables]
        block_times = read_block_times(given or blocks_beside(timeless), options, spool)
    prepare(inputs, block_times)
    _check_order(inputs)
    return without_copies(inputs)


def prepare(inputs: Sequence[FileInput], block_times: BlockTimes | None) -> None:
    """Check that opened inputs have what they need, and settle how their times are read."""
    for each in inputs:
        if each.header and each.header.needs_block_times:
            each.block_times = block_times
            if block_times is None and each.header.can_go_by_blocks and "time" not in each.options.columns:
                each.go_by_blocks()
        if each.header and each.is_table:
            check_header(each.header, each.name, each.options, each.block_times is not None)
    _settle_time_formats(inputs)


def _check_order(inputs: Sequence[FileInput]) -> None:
    headers = {each.name: each.header for each in inputs if each.header}
    timeless = [name for name, header in headers.items() if header.timeless]
    if timeless and len(timeless) < len(headers):
        raise InputError(f"{timeless[0]} has no times, and other inputs have. Give the two kinds apart.")
    if timeless and "time" not in inputs[0].options.columns:
        log.warning(
            "%s has no times, so its edges are ordered by block and dated 1970. For times, put the export's "
            "table of blocks beside it.",
            timeless[0],
        )


def describe_inputs(described: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each kind among pairs of a file's name and its kind."""
    kinds: dict[str, list[str]] = {}
    for name, kind in described:
        kinds.setdefault(kind, []).append(name)
    return [f"{n[0]}{f' and {len(n) - 1} more' if n[1:] else ''}: {kind}" for kind, n in kinds.items()]


def _files(named: Sequence[tuple[Path, str]]) -> Iterator[tuple[Path, str]]:
    seen = set()
    for path, name in named:
        files = [(file, str(file)) for file in files_in(path)] if path.is_dir() else [(path, name)]
        if not files:
            raise InputError(f"The folder {name} holds no data files. Check the path.")
        for file, file_name in files:
            if file.resolve() in seen:
                raise InputError(f"{file_name} is given twice, so its edges would count twice. Give it once.")
            seen.add(file.resolve())
            yield file, file_name


def open_input(
    path: Path, name: str, options: ReadOptions, spool: Spool, before: FileInput | None = None
) -> FileInput | None:
    """One file as the kind of input that its start shows, or None if it has no records.

    It may be a further piece of the table `before` it.
    """
    file = DataFile(path, options.encoding, name)
    preview = file.preview()
    container = preview.container(options.format)
    if container == "parquet":
        file = file if file.starts_with(preview.head) else DataFile(spool(file.data()), name=name)
        return ParquetInput(file, preview.head, options)
    if container == "json" or (container == "jsonl" and is_reply(preview.text, options)):
        return DocumentInput(file, preview.head, options, preview.form)
    table, earlier = None, before.line_format.table if isinstance(before, LinesInput) else None
    if container == "delimited":
        table = (earlier and continued(earlier, preview.text)) or detect_table(preview.text, name, options)
    if table or container == "jsonl":
        return LinesInput(file, preview.head, options, LineFormat(preview.form, table))
    preview.refuse_if_full()
    log.info("%s holds no records", name)
    return None


def read_block_times(paths: Sequence[Path], options: ReadOptions, spool: Spool) -> BlockTimes | None:
    """The times in those of the files that are tables of blocks."""
    # Read as an edge list whose senders are block numbers, a table of blocks may be in any container
    frames, read = [], set()
    for path, columns in product(paths, BLOCKS_COLUMNS):
        as_edges = ReadOptions(columns=columns, encoding=options.encoding)
        try:
            table = None if path in read else open_input(path, str(path), as_edges, spool)
        except InputError:
            continue
        if table and table.header and not table.header.missing:
            read.add(path)
            log.info("Taking the times of blocks from %s", path)
            for fields in table.fields():
                times = parse_times(fields["time"], as_edges)
                frames.append(pl.DataFrame({"block": integers(fields["sender"]), "time": times}))
    return BlockTimes(frames) if frames else None


def _settle_time_formats(inputs: Sequence[FileInput]) -> None:
    """A file whose dates are all ambiguous is read as the other files are, if they agree."""
    unsettled = []
    for each in inputs:
        try:
            found = settle_time_format(map(written_times, each.fields()), each.name, each.options)
            each.options = replace(each.options, time_format=found)
        except AmbiguousDatesError as error:
            unsettled.append((each, error))
    formats = {each.options.time_format for each in inputs} - {None}
    for each, ambiguity in unsettled:
        if len(formats) != 1 or "%" in str(*formats):
            raise ambiguity
        each.options = replace(each.options, time_format=next(iter(formats)))
