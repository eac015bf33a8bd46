"""From the paths that a user gives to a reading of their splits."""

import logging
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.bitcoin.readers.records import RecordDump
from ...formats.decoding.block_times import BLOCKS_NAME
from ...formats.registry import find_dump
from ...reading.marks import Bookmark
from ..files import detection
from ..files.source import mark_of
from . import bitcoin_splits, flat_splits
from .bitcoin import BitcoinInput
from .bitcoin_splits import BitcoinDecoder
from .decoded import DecodedInput
from .flat import FlatInput
from .flat_splits import FlatDecoder, refuse_spooling
from .remote import Remote
from .session import Session
from .splits import split_bytes, spread

log = logging.getLogger(__name__)

# A reading, and the marks by which its inputs are known if its splits give none
Opened = tuple[DecodedInput[Any], list[Bookmark]]


def open_local(session: Session, paths: Sequence[Path], options: ReadOptions, tasks: int) -> Opened:
    reading: DecodedInput[Any]
    if dump := _find_dump(paths, options, ", ".join(map(str, paths[:3]))):
        size = split_bytes(sum(file.stat().st_size for file in dump.files), tasks)
        splits = [split for at, file in enumerate(dump.files) for split in bitcoin_splits.cut(file, at, size)]
        decoder = BitcoinDecoder(dump.format, options)
        reading = BitcoinInput(session, spread(session.context, splits, size), decoder)
    else:
        inputs = detection.open_inputs([(path, str(path)) for path in paths], options, refuse_spooling)
        _announce((each.name, each.describe()) for each in inputs)
        size = split_bytes(sum(each.size for each in inputs), tasks)
        splits = [split for at, each in enumerate(inputs) for split in flat_splits.cut(each, at, size)]
        reading = FlatInput(session, spread(session.context, splits, size), FlatDecoder(options, inputs))
    return reading, [mark_of(path, str(path.absolute()), dump is not None)[0] for path in paths]


def open_remote(session: Session, urls: Sequence[str], options: ReadOptions, tasks: int) -> Opened:
    """The driver looks at one file to tell the kind of input, and at tables of blocks if they are needed."""
    remote = Remote(session.context)
    files = remote.files(urls)
    splits = remote.spread(files, tasks)
    tables = [file for file in files if file.base_name.startswith(BLOCKS_NAME)]
    example = next((file for file in files if file.size and file not in tables), files[0])
    with tempfile.TemporaryDirectory(prefix="streampa-") as folder:
        copy = remote.fetch(example, Path(folder))
        if dump := _find_dump([copy], options, example.name):
            mark, _ = mark_of(copy, example.name, is_dump=True)
            return BitcoinInput(session, splits, BitcoinDecoder(dump.format, options)), [mark]
        first = detection.open_input(copy, example.name, options, refuse_spooling)
        is_timed = first and first.header and "time" in first.header.roles
        tables = [] if is_timed else tables or remote.beside(files, f"{BLOCKS_NAME}*")
        copies = [remote.fetch(file, Path(folder)) for file in tables]
        block_times = detection.read_block_times(copies, options, refuse_spooling)
    reading = FlatInput(session, splits, FlatDecoder(options, block_times=block_times))
    _announce((files[one.number].name, one.description) for one in reading.reports if one.description)
    return reading, [Bookmark.at(example.name, b"")]


def _find_dump(paths: Sequence[Path], options: ReadOptions, name: str) -> RecordDump | None:
    if (found := find_dump(paths, options, None)) is None:
        return None
    dump = found[1]
    if not isinstance(dump, RecordDump):
        raise InputError(
            f"{name}: backfill cannot spread this kind of dump ({dump.format}) over executors. "
            "Use replay, or export the transactions as JSON lines or Parquet."
        )
    log.info("Reading %s: %s", name, dump.description)
    return dump


def _announce(described: Iterable[tuple[str, str]]) -> None:
    for line in detection.describe_inputs(described):
        log.info("Reading %s", line)
