"""From the paths that a user gives to a reading of their splits."""

import logging
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...formats.bitcoin.dumps import find_dump
from ...formats.bitcoin.readers.records import RecordDump
from ...formats.decoding.block_times import BlockTimes
from ...formats.decoding.columns import CONTAINERS, SHAPES
from ...reading.marks import HEAD_BYTES, Mark
from ...reading.streams import open_binary
from ..files import detection
from . import bitcoin_splits, flat_splits
from .bitcoin import BitcoinReading
from .bitcoin_splits import BitcoinDecoder
from .flat import FlatReading
from .flat_splits import FlatDecoder, refuse_spooling
from .reading import Reading
from .remote import Remote, RemoteFile
from .session import Session
from .splits import split_bytes, spread

log = logging.getLogger(__name__)

# A reading, and the marks by which its inputs are known if its splits give none
Opened = tuple[Reading[Any], list[Mark]]


def open_local(session: Session, paths: Sequence[Path], options: ReadOptions, tasks: int) -> Opened:
    reading: Reading[Any]
    if dump := _find_dump(paths, options, ", ".join(map(str, paths[:3]))):
        size = split_bytes(sum(file.stat().st_size for file in dump._files), tasks)
        splits = [
            split for at, file in enumerate(dump._files) for split in bitcoin_splits.cut(file, at, size)
        ]
        reading = BitcoinReading(
            session, spread(session.context, splits, size), BitcoinDecoder(dump.format, options)
        )
    else:
        inputs = detection.open_inputs([(path, str(path)) for path in paths], options, refuse_spooling)
        _announce((each.name, each.describe()) for each in inputs)
        size = split_bytes(sum(each.size for each in inputs), tasks)
        splits = [split for at, each in enumerate(inputs) for split in flat_splits.cut(each, at, size)]
        reading = FlatReading(session, spread(session.context, splits, size), FlatDecoder(options, inputs))
    return reading, [_mark(str(path.absolute()), path if dump else None) for path in paths]


def open_remote(session: Session, urls: Sequence[str], options: ReadOptions, tasks: int) -> Opened:
    """The driver looks at one file to tell the kind of input, and at tables of blocks if they are needed."""
    remote = Remote(session.context)
    files = remote.files(urls)
    splits = remote.spread(files, tasks)
    example = next((file for file in files if file.size and not _holds_blocks(file)), files[0])
    with tempfile.TemporaryDirectory(prefix="streampa-") as folder:
        copy = remote.fetch(example, Path(folder))
        if dump := _find_dump([copy], options, example.name):
            return BitcoinReading(session, splits, BitcoinDecoder(dump.format, options)), [
                _mark(example.name, copy)
            ]
        first = detection._open(copy, example.name, options, refuse_spooling)
        is_timed = first and first.layout and "time" in first.layout.roles
        block_times = None if is_timed else _block_times(remote, files, Path(folder), options)
    reading = FlatReading(session, splits, FlatDecoder(options, block_times=block_times))
    _announce((files[one.number].name, one.description) for one in reading.accounts if one.description)
    return reading, [_mark(example.name, None)]


def _find_dump(paths: Sequence[Path], options: ReadOptions, name: str) -> RecordDump | None:
    dump = None if options.format in (*CONTAINERS, *SHAPES) else find_dump(paths, options, None)
    if dump is None:
        if options.contract_users:
            raise InputError("Only an ELTE dump maps addresses to users. Leave out --contract-users.")
        return None
    if not isinstance(dump, RecordDump):
        raise InputError(
            f"{name}: backfill cannot spread this kind of dump ({dump.format}) over executors. "
            "Use replay, or export the transactions as JSON lines or Parquet."
        )
    log.info("Reading %s: %s", name, dump.description)
    return dump


def _holds_blocks(file: RemoteFile) -> bool:
    return file.base_name.startswith("blocks")


def _block_times(
    remote: Remote, files: Sequence[RemoteFile], folder: Path, options: ReadOptions
) -> BlockTimes | None:
    tables = list(filter(_holds_blocks, files)) or remote.beside(files, "blocks*")
    return detection._block_times([remote.fetch(file, folder) for file in tables], options, refuse_spooling)


def _announce(described: Iterable[tuple[str, str]]) -> None:
    kinds: dict[str, list[str]] = {}
    for name, kind in described:
        kinds.setdefault(kind, []).append(name)
    for kind, names in kinds.items():
        log.info("Reading %s%s: %s", names[0], f" and {len(names) - 1} more" if names[1:] else "", kind)


def _mark(name: str, dump: Path | None) -> Mark:
    if dump is None or not dump.is_file():
        return Mark.at(name, b"")
    with open_binary(dump) as stream:
        return Mark.at(name, stream.read(HEAD_BYTES))
