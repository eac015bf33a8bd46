"""Brings the checkpoint of an earlier format version up to the present one."""

from collections.abc import Callable

from ..base.types import Stored
from ..engine.clock import clock_at

_KINDS = {"files": "files", "file": "followed", "stdin": "followed", "kafka": "kafka", "bitcoin": "bitcoin"}


def _to_version_2(stored: Stored) -> None:
    """Positions gain their source's kind, which was in its name, and a block its chain, which was Bitcoin.

    There are no incidents yet, and no event detector, which therefore warms up.
    """
    stored["engine"]["clock"] = clock_at(*stored["engine"]["stepper"]["times"][:2])
    for name, position in stored["engine"]["positions"].items():
        position["kind"] = _KINDS.get(name.partition(":")[0], "other")
        if position.get("block"):
            position["chain"] = "bitcoin"


# The first turns version 1 into 2, and so on. Each changes a checkpoint in memory, and touches no file.
MIGRATIONS: list[Callable[[Stored], None]] = [_to_version_2]


def format_version() -> int:
    """The version that is written."""
    return len(MIGRATIONS) + 1


def migrate(stored: Stored) -> Stored:
    """Apply each migration that a checkpoint lacks. Its "format" stays the version that was read."""
    for migration in MIGRATIONS[stored["format"] - 1 :]:
        migration(stored)
    return stored
