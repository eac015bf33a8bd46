"""Tell whether files hold a Bitcoin dump, and of which kind. Every run asks, so a no must cost little."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...reading.files import DataFile, files_in, size_of
from ..layout import Chain, Dump
from .messages import decode_bitcoin, is_bitcoin_record, refuse_transfer_filters
from .readers import sniff
from .schemas import SCHEMAS

_RECORD_FORMATS = (*(schema.FORMAT for schema in SCHEMAS), sniff.RAW_BLOCK)
FORMATS = (*_RECORD_FORMATS, sniff.BLOCK_FILES, sniff.ELTE, sniff.BLOCKCHAIR)

_FILES_SNIFFED = 4


def find_dump(paths: Sequence[Path], options: ReadOptions, workdir: Path | None) -> Dump | None:
    """The dump in these files and folders, or None if they hold something else."""
    is_asked = options.format in FORMATS or not (options.format or options.columns)
    files = [file for path in paths for file in _files(path)] if is_asked else []
    kind = (options.format or _detect(files, options)) if is_asked else None
    if options.contract_users and kind != sniff.ELTE:
        what = f", and this is {kind}" if kind else ""
        raise InputError(f"Only an ELTE dump maps addresses to users{what}. Drop --contract-users.")
    if kind is None:
        return None
    if not files:
        raise InputError(
            f"--format {kind} needs files that can be read twice. Save the input, and give its path."
        )
    if options.token:
        raise InputError(f"--token picks an Ethereum contract, and this is {kind}. Drop --token.")
    refuse_transfer_filters(options)
    if kind == sniff.BLOCK_FILES and len(paths) > 1:
        _refuse_other_dumps(paths, options)
    return _reader(kind)(files, options, workdir)


def _detect(files: list[Path], options: ReadOptions) -> str | None:
    if sniff.is_elte(files, options):
        return sniff.ELTE
    # A node's folder holds much else, so its block files are tried first
    likely = [file for file in files if sniff.BLOCK_FILE_NAME.fullmatch(file.name)] or files
    filled = islice((file for file in likely if size_of(file)), _FILES_SNIFFED)
    return next(filter(None, (sniff.format_of(DataFile(file, options.encoding)) for file in filled)), None)


def _refuse_other_dumps(paths: Sequence[Path], options: ReadOptions) -> None:
    """Block files are picked by name from among a node's other files, which would hide these."""
    for path in paths:
        kind = None if path.suffix == ".dat" else _detect(_files(path), options)
        if kind not in (None, sniff.BLOCK_FILES):
            raise InputError(f"{path} is {kind}, and cannot be read along with block files. Give one kind.")


def _reader(kind: str) -> Callable[[list[Path], ReadOptions, Path | None], Dump]:
    from .readers import block_files, blockchair, elte, records

    if kind in _RECORD_FORMATS:
        return partial(records.RecordDump, kind)
    if kind == sniff.BLOCK_FILES:
        return block_files.BlockFiles
    return blockchair.Blockchair if kind == sniff.BLOCKCHAIR else elte.Elte


def _files(path: Path) -> list[Path]:
    """Regular files only: sniffing a pipe would use up its start."""
    if path.is_file():
        return [path]
    # A node's data folder holds those of its test networks too
    return files_in(path / "blocks" if any((path / "blocks").glob("blk*.dat")) else path)


BITCOIN = Chain("bitcoin", FORMATS, find_dump, is_bitcoin_record, decode_bitcoin)
