"""Tell whether files hold a Bitcoin dump, and of which kind. Every run asks, so a no must cost little."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...reading.streams import is_side_file
from .readers import sniff
from .schemas import SHAPES

if TYPE_CHECKING:
    from .readers.dump import Dump

_RECORD_FORMATS = (*(shape.FORMAT for shape in SHAPES), sniff.RAW_BLOCK)
FORMATS = (*_RECORD_FORMATS, sniff.BLOCK_FILES, sniff.ELTE, sniff.BLOCKCHAIR)

_FILES_SNIFFED = 4


def find_dump(paths: Sequence[Path], options: ReadOptions, workdir: Path | None) -> "Dump | None":
    """The dump in these files and folders, or None if they hold something else."""
    if options.format not in FORMATS and (options.format is not None or options.columns):
        return None
    files = [file for path in paths for file in _files(path)]
    kind = options.format or _detect(files, options)
    if kind is None:
        return None
    if not files:
        raise InputError(
            f"--format {kind} needs files that can be read twice. Save the input, and give its path."
        )
    if options.contract_users and kind != sniff.ELTE:
        raise InputError(
            f"Only an ELTE dump maps addresses to users, and this is {kind}. Drop --contract-users."
        )
    if options.token:
        raise InputError(f"--token picks an Ethereum contract, and this is {kind}. Drop --token.")
    return _reader(kind)(files, options, workdir)


def _detect(files: list[Path], options: ReadOptions) -> str | None:
    if sniff.is_elte(files, options):
        return sniff.ELTE
    # A node's folder holds much else, so its block files are tried first
    likely = [file for file in files if sniff.BLOCK_FILE_NAME.fullmatch(file.name)] or files
    filled = islice((file for file in likely if file.stat().st_size), _FILES_SNIFFED)
    return next(filter(None, (sniff.format_of(file, options) for file in filled)), None)


def _reader(kind: str) -> Callable[[list[Path], ReadOptions, Path | None], "Dump"]:
    from .readers import block_files, blockchair, elte, records

    if kind in _RECORD_FORMATS:
        return partial(records.RecordDump, kind)
    return {
        sniff.BLOCK_FILES: block_files.BlockFiles,
        sniff.BLOCKCHAIR: blockchair.Blockchair,
        sniff.ELTE: elte.Elte,
    }[kind]


def _files(path: Path) -> Iterator[Path]:
    """Regular files only: sniffing a pipe would use up its start."""
    if path.is_file():
        yield path
        return
    # A node's data folder holds those of its test networks too
    if any((path / "blocks").glob("blk*.dat")):
        path /= "blocks"
    found = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    kept = (file for file in found if file.is_file() and not is_side_file(file.relative_to(path)))
    yield from sorted(kept, key=_natural_order)


def _natural_order(path: Path) -> list[str]:
    """txs_25 comes before txs_100."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]
