"""Results are written beside their targets, so that a run that fails leaves earlier results as they were."""

import logging
import os
import secrets
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Self

_DESCRIPTORS = ("/dev/fd/", "/dev/stdout", "/dev/stderr", "/proc/self/fd/")

_log = logging.getLogger(__name__)


def is_stream(path: Path) -> bool:
    """Whether it is standard output, a pipe or a device, none of which can be replaced."""
    return str(path) == "-" or str(path).startswith(_DESCRIPTORS) or (path.exists() and not path.is_file())


def _beside(path: Path, word: str) -> Path:
    """A free name that keeps the ending, which gives the format."""
    stem, dot, ending = path.name.partition(".")
    return path.with_name(f"{stem[:100]}.{word}-{secrets.token_hex(3)}{dot}{ending}")


def set_aside(path: Path, reason: str) -> None:
    """Keep what a file holds under another name, if anything."""
    if path.is_file() and not is_stream(path) and path.stat().st_size:
        copy = _beside(path.resolve(), "earlier")
        try:
            path.resolve().rename(copy)
        except OSError:  # Only the file itself may be written.
            copy = Path(shutil.copy(path, Path(tempfile.gettempdir(), copy.name)))
        _log.warning("%s %s. What it held is now in %s.", path, reason, copy)


class Drafts:
    """Puts each draft in its target's place if the `with` block ends well, and else removes it."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}

    def of(self, target: Path) -> Path:
        """Where to write what is meant for `target`."""
        if is_stream(target):
            return target
        draft = _beside(target.resolve(), "partial")
        if not os.access(draft.parent, os.W_OK) and target.exists():
            draft = Path(tempfile.gettempdir(), draft.name)
        return self._drafts.setdefault(target, draft)

    def abandon(self, worth_keeping: Collection[Path | None]) -> None:
        """For a run that ends early: replace nothing, and say where the drafts of these targets stay."""
        while self._drafts:
            target, draft = self._drafts.popitem()
            if target in worth_keeping and draft.exists() and draft.stat().st_size:
                _log.warning("%s was left as it was. What the run had so far is in %s.", target, draft)
            else:
                draft.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        for target, draft in self._drafts.items():
            if not failure and draft.exists():
                _replace(target.resolve(), draft)
            draft.unlink(missing_ok=True)


def _replace(target: Path, draft: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    try:
        draft.replace(target)
    except OSError:  # A file that is mounted alone, or whose folder cannot be written
        shutil.copyfile(draft, target)
