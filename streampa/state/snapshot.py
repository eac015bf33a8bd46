"""Puts an engine that has lived in memory into a state folder, and takes one out."""

from collections.abc import Iterable
from pathlib import Path

from ..base.errors import SettingError
from ..base.types import Stored
from ..engine.engine import Engine
from ..engine.rows import Findings
from .checkpoint import NAME, read_checkpoint
from .store import Store, reporting_damage


def stored_state(folder: Path) -> Stored:
    """The checkpoint of a folder that must have one."""
    if not (folder / NAME).is_file():
        raise SettingError(f"{folder} holds no checkpoint. Give a folder that a state was saved in.")
    with reporting_damage(folder):
        return read_checkpoint(folder)


class Snapshot(Store):
    """A store that can replace the engine that it opened with a later one."""

    @property
    def edges(self) -> int:
        return self._engine.edges

    def replace(self, engine: Engine, since: Iterable[Findings], outputs: Stored) -> None:
        """`since` is what the engine has found that the folder lacks. One checkpoint commits it all."""
        self._engine = engine
        for findings in since:
            self.add(findings)
        self.save(outputs)

    def _save_nodes(self) -> None:
        self._rewrite_nodes()  # Nothing says which nodes have changed since this folder was written.
