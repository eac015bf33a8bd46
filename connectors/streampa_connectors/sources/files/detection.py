"""From the paths that a user gives to inputs that are ready to read."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.columns import plain_name
from ...formats.decoding.lines import LineFormat, check_layout, is_json_lines, sample_text
from ...formats.decoding.rows import integers, written_times
from ...formats.decoding.tables import detect_table
from ...formats.ethereum.etl import is_side_table
from ...reading.streams import compression_of, decompressed, is_side_file, open_raw
from ...reading.text import SAMPLE_BYTES, detect_form
from ...reading.time_format import AmbiguousDatesError, settle_time_format
from ...reading.times import parse_times
from .columnar import ParquetInput
from .inputs import DocumentInput, Input, LinesInput
from .json_documents import is_json_document, is_wrapped_array

log = logging.getLogger(__name__)

# Copies a stream to a file that can be read more than once
Spool = Callable[[BinaryIO], Path]


def open_inputs(named: Sequence[tuple[Path, str]], options: ReadOptions, spool: Spool) -> list[Input]:
    """The inputs that hold edges, among files and folders that each come with a name for messages."""
    opened = [_open(file, name, options, spool) for file, name in _files(named)]
    inputs = [each for each in opened if each is not None and not _is_side_table(each)]
    side_tables = [each for each in opened if each is not None and _is_side_table(each)]
    if side_tables and not inputs:
        raise InputError(
            f"{side_tables[0].name} holds no transfers, as it has no sender and no receiver. "
            "Give the transactions or the token transfers of the export."
        )
    for each in side_tables:
        log.info("%s holds no transfers", each.name)
    if timeless := [each for each in inputs if each.layout and each.layout.needs_block_times]:
        given = [each.path for each in inputs if each.path.name.startswith("blocks")]
        given += [each.path for each in side_tables]
        beside = {file for each in timeless for file in each.path.parent.glob("blocks*") if file.is_file()}
        block_times = _block_times(given or sorted(beside), options, spool)
        for each in timeless:
            each.block_times = block_times
    for each in inputs:
        if each.layout and each.is_table:
            check_layout(each.layout, each.name, options, each.block_times is not None)
    _settle_time_formats(inputs)
    return inputs


def _files(named: Sequence[tuple[Path, str]]) -> Iterator[tuple[Path, str]]:
    seen = set()
    for path, name in named:
        files = [(path, name)]
        if path.is_dir():
            found = [file for file in path.rglob("*") if file.is_file()]
            data = [file for file in found if not is_side_file(file.relative_to(path))]
            if not data:
                raise InputError(f"The folder {name} holds no data files. Check the path.")
            files = [(file, str(file)) for file in sorted(data, key=_natural_order)]
        for file, file_name in files:
            if file.resolve() in seen:
                raise InputError(f"{file_name} is given twice, so its edges would count twice. Give it once.")
            seen.add(file.resolve())
            yield file, file_name


def _natural_order(path: Path) -> list[str | int]:
    """part-2 comes before part-10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", str(path)))]


def _open(path: Path, name: str, options: ReadOptions, spool: Spool) -> Input | None:
    with open_raw(path) as raw, decompressed(raw, name) as stream:
        head = stream.read(SAMPLE_BYTES)
        is_compressed = stream is not raw
    if (head.startswith(b"PAR1") and not head[4:5].isalnum()) or options.format == "parquet":
        if is_compressed:
            with open_raw(path) as raw, decompressed(raw, name) as stream:
                path = spool(stream)
        return ParquetInput(path, name, head, options)
    if compression_of(head):
        raise InputError(f"{name} is compressed twice. Unpack it once.")
    form = detect_form(head, name, options.encoding)
    sample = sample_text(head, form, is_whole=len(head) < SAMPLE_BYTES)
    if options.format not in ("csv", "tsv") and sample.strip():
        if options.format == "jsonl" or (is_json_lines(sample) and not is_wrapped_array(sample)):
            return LinesInput(path, name, head, options, LineFormat(form))
        if options.format == "json" or is_json_document(sample):
            return DocumentInput(path, name, head, options, form)
    table = detect_table(sample, name, options)
    if table is not None:
        return LinesInput(path, name, head, options, LineFormat(form, table))
    if len(head) == SAMPLE_BYTES:
        raise InputError(f"{name} has no record in its first {SAMPLE_BYTES // 1024} KiB. Check the file.")
    log.info("%s holds no records", name)
    return None


def _is_side_table(each: Input) -> bool:
    layout = each.layout
    return (
        layout is not None
        and "sender" in layout.missing
        and is_side_table(set(map(plain_name, layout.names)))
    )


def _block_times(paths: Sequence[Path], options: ReadOptions, spool: Spool) -> BlockTimes | None:
    # Read as an edge list whose ids are block numbers, a table of blocks may be in any container
    as_edges = ReadOptions(
        columns={"sender": "number", "receiver": "number", "time": "timestamp"}, encoding=options.encoding
    )
    frames = []
    for path in paths:
        try:
            table = _open(path, str(path), as_edges, spool)
        except InputError:
            continue
        if table and table.layout and not table.layout.missing:
            log.info("Taking the times of blocks from %s", path)
            for fields in table.fields():
                times = parse_times(fields["time"], as_edges)
                frames.append(pl.DataFrame({"block": integers(fields["sender"]), "time": times}))
    return BlockTimes(frames) if frames else None


def _settle_time_formats(inputs: Sequence[Input]) -> None:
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
