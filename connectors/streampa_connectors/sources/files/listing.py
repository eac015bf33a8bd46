"""Which files the paths that a user gives stand for."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ...base.errors import InputError
from ...formats.decoding.block_times import BLOCKS_NAME
from ...reading.files import files_in, holds_state


def blocks_beside(paths: Sequence[Path]) -> list[Path]:
    """The files in the same folders whose names mark them as tables of blocks."""
    folders = {path.parent for path in paths}
    patterns = (f"{BLOCKS_NAME}*", f"*__{BLOCKS_NAME}__*")
    found = {file for folder in folders for pattern in patterns for file in folder.glob(pattern)}
    return sorted(file for file in found if file.is_file())


def kept_files(folder: Path, leave_out: Collection[Path]) -> list[Path]:
    """The data files of a folder, but for those at or under the paths to leave out."""
    files, unwanted = files_in(folder), {path.resolve() for path in leave_out}
    # A state's folder may hold the input folder
    unwanted -= {folder.resolve(), *folder.resolve().parents}
    if not unwanted:
        return files
    resolved = zip(files, map(Path.resolve, files), strict=True)
    return [file for file, real in resolved if unwanted.isdisjoint([real, *real.parents])]


def without_own_files(
    named: Sequence[tuple[Path, str]], leave_out: Collection[Path]
) -> Iterator[tuple[Path, str]]:
    """The same inputs, with a folder that holds something to leave out replaced by its other files."""
    for path, name in named:
        if path.is_dir() and holds_state(path) and path.resolve() not in map(Path.resolve, leave_out):
            raise InputError(f"The folder {name} holds a streampa state, which is not data. Check the path.")
        kept = kept_files(path, leave_out) if leave_out and path.is_dir() else None
        if kept is not None and kept != files_in(path):
            if not kept:
                raise InputError(f"The folder {name} holds only this run's outputs. Check the path.")
            yield from ((file, str(file)) for file in kept)
        else:
            yield path, name
