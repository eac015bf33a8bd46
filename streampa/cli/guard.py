"""Keeps every command's outputs off the files that it reads, and its own files out of its input folders."""

import os
import re
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..base.errors import SettingError

# The options that name a file to write. Any other path is read.
_OUTPUTS = ("out", "alerts", "report", "openmetrics", "dead_letters", "labels_out", "plots")
# How rows, alerts, dead letters, labels, metrics and reports begin
_OUR_START = re.compile(
    rb'step,time,partial,|\{"step":\d+,"time":|\{"id": "[0-9a-f]{16}", "|\{"place": ".*", "reason": "'
    rb"|node[,\t ]label[,\t ]confidence\r?\n|# (HELP|TYPE) streampa_|(?si:<!doctype html>.*streampa)"
)
_Identity = tuple[int, int] | Path


def guard(options: Mapping[str, Any], also_read: list[Path]) -> list[Path]:
    """Refuse an output that would harm an input or another output. Returns what folders must leave out."""
    given = [*options.get("inputs", ()), *([options["source"]] if options.get("source") else [])]
    local = (re.sub("^file:(//)?(?=/)", "", name) for name in given)  # As Spark takes them
    named = [Path(name) for name in local if name != "-" and "://" not in name]
    written = {f"--{name.replace('_', '-')}": options[name] for name in _OUTPUTS if options.get(name)}
    others = [path for name, path in options.items() if isinstance(path, Path) and name not in _OUTPUTS]
    found = [file for path in named for file in _read_with(path, is_followed="source" in options)]
    targets = {path.resolve() for path in written.values()}
    ours = [
        file for file in found if _is_ours(file) or (file.resolve() in targets and not file.stat().st_size)
    ]
    read = [*named, *others, *also_read, *set(found).difference(ours)]
    taken: dict[_Identity | None, str] = {_identity(path): f"an input ({path})" for path in read}
    if "-" in given:
        taken[_identity_of(sys.stdin)] = "the standard input"
    if (shown := _identity_of(sys.stdout)) and shown in taken:
        raise SettingError(f"The standard output goes to {taken[shown]}. Send it to another file.")
    for option, path in written.items():
        if str(path) == "-" or (path.exists() and not path.is_file()):
            continue
        if other := taken.get(_identity(path)):
            raise SettingError(
                f"{option} {path} is also {other}, and would be overwritten. Give another name."
            )
        taken[_identity(path)] = f"the file of {option}"
        _check_writable(option, path, options.get("state"))
    if state := options.get("state"):
        from ..state.store import owns

        for option, path in [*written.items(), *(("The input", path) for path in (*named, *others))]:
            if owns(state, path):
                raise SettingError(f"{option} {path} is one of the state's own files. Give another name.")
        ours += [file for file in _listed(state) if owns(state, file)]
        if any(path.resolve() in state.resolve().parents for path in named):
            _check_holds_no_input(state, ours)
    return [*ours, *written.values(), *([state] if state else [])]


def _check_holds_no_input(state: Path, ours: list[Path]) -> None:
    """A state's folder is left out of the input folder around it, with all that it holds."""
    from streampa_connectors.reading.files import holds_state
    from streampa_connectors.sources.files.listing import kept_files

    if not holds_state(state) and (data := kept_files(state, ours)):
        raise SettingError(f"--state {state} holds an input ({data[0]}). Give it a folder of its own.")


def _read_with(path: Path, is_followed: bool) -> list[Path]:
    """The files that may be read because this path was given."""
    if is_followed:
        rotated = re.compile(
            rf"{re.escape(path.name)}[._~-].*|{re.escape(path.stem)}[._-](\d|old|bak|rotated).*"
        )
        return [file for file in _listed(path.parent) if rotated.fullmatch(file.name)]
    from streampa_connectors.sources.files.listing import blocks_beside

    return blocks_beside([path]) if path.is_file() else [file for file in path.rglob("*") if file.is_file()]


def _listed(folder: Path) -> Iterator[Path]:
    with suppress(OSError):
        yield from (file for file in folder.iterdir() if file.is_file())


def _is_ours(file: Path) -> bool:
    """Whether an earlier run wrote it."""
    with suppress(Exception):  # The readers say what is wrong with a file.
        with file.open("rb") as opened:
            start = opened.read(2048)
        if start.startswith(b"PAR1"):
            import polars as pl

            return list(pl.read_parquet_schema(file))[:3] == ["step", "time", "partial"]
        return _OUR_START.match(start) is not None
    return False


def _identity(path: Path) -> _Identity:
    """The same for every name of a file: through links, mounts and letter case."""
    try:
        status = path.stat()
    except OSError:
        return Path(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _identity_of(stream: IO[str] | None) -> _Identity | None:
    with suppress(OSError, ValueError):
        if stream and stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            return status.st_dev, status.st_ino
    return None


def _check_writable(option: str, path: Path, state: Path | None) -> None:
    """Some files are written last, which is too late to learn that they cannot be."""
    if not path.parent.is_dir():
        if path.parent != state:
            raise SettingError(f"{option} {path}: there is no folder {path.parent}. Create it first.")
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SettingError(f"{option} {path} cannot be written. Check its rights, or give another name.")
