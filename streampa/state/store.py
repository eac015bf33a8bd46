"""A state folder: journals of nodes, rows and alerts, and a checkpoint that says how much of each counts."""

import fcntl
import json
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ..alerts.alert import Alert
from ..base.errors import SettingError, StateError
from ..base.types import Ints, Stored
from ..base.version import __version__
from ..engine.engine import Engine
from ..engine.rows import Findings, Rows, read_rows
from .checkpoint import NAME, read_checkpoint, write_checkpoint
from .journal import DamageError, Extent, Journal, read_extent, verify

ROWS, ALERTS = "rows.journal", "alerts.journal"
_NODE_BYTES = 16
_NODES_AT_ONCE = 1 << 18
_ROW_BYTES_AT_ONCE = 1 << 24
# Rewriting the table once its journal is this many times longer keeps the cost in step with the changes.
_MOST_COPIES = 4


def owns(folder: Path, path: Path) -> bool:
    """Whether a state in `folder` may use a file of this name."""
    return path.resolve().parent == folder.resolve() and (
        path.suffix == ".journal" or path.stem in (NAME, "lock")
    )


@contextmanager
def reporting_damage(folder: Path) -> Iterator[None]:
    """Turn damage into an error that tells the user what to do."""
    try:
        yield
    except DamageError as error:
        raise StateError(
            f"The state in {folder} is damaged: {error}. "
            "Restore the folder from a backup, or move it away and replay the history."
        ) from None


@contextmanager
def reporting_failure(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an error that tells the user what to do."""
    try:
        yield
    except OSError as error:
        raise StateError(
            f"Cannot write the state in {folder}: {error.strerror}. "
            "The last checkpoint is intact; free some disk space and run again to go on from it."
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other processes out of it."""
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"--state {folder} is a file; give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StateError(
                f"The state in {folder} is locked: another streampa process is using it. "
                "Stop that one, or use another --state folder."
            ) from None
        yield


def rows_name(journals: Iterable[str]) -> str:
    """The journal of rows takes a new name each time that it is pruned."""
    return next(name for name in journals if name.startswith("rows"))


def row_runs(stored: Stored) -> list[list[int]]:
    """The journal of rows as runs of one record size: that size, and the number of rows."""
    runs, size = stored.get("earlier_rows", []), len(stored["engine"]["analysis"]["last_row"])
    rest = stored["journals"][rows_name(stored["journals"])][0] - sum(
        bytes_each * count for bytes_each, count in runs
    )
    return [*runs, [size, rest // size]] if rest else runs


class Store:
    """Holds a folder's lock, and keeps an engine in it. Opening loads the last checkpoint into the engine."""

    def __init__(self, folder: Path, engine: Engine) -> None:
        self.folder, self._engine = folder, engine
        # What the outputs asked to have kept at the last checkpoint
        self.outputs: Stored = {}
        self.saved_at = 0.0
        self._generation = self._pruned_rows = 0
        # Runs of rows from before their record gained a field
        self._earlier_rows: list[list[int]] = []
        self._journals: dict[str, Journal] = {}
        with ExitStack() as cleanup, reporting_damage(folder):
            cleanup.enter_context(locked(folder))
            cleanup.callback(self._close_journals)
            self._open()
            self.close = cleanup.pop_all().close

    @property
    def _nodes_name(self) -> str:
        return f"nodes-{self._generation}.journal"

    @property
    def is_pruned(self) -> bool:
        return self._pruned_rows > 0

    def _files(self) -> list[Path]:
        """The journals in use, and any that they have replaced."""
        numbered = (path for kind in ("nodes", "rows") for path in self.folder.glob(f"{kind}-[0-9]*.journal"))
        return [*numbered, self.folder / ROWS, self.folder / ALERTS]

    def _open(self) -> None:
        if (self.folder / NAME).exists():
            extents = self._load(read_checkpoint(self.folder))
        else:
            extents = dict.fromkeys((self._nodes_name, ROWS, ALERTS), Extent())
            for path in self._files():
                if path.exists() and path.stat().st_size:
                    raise DamageError(f"it has {path.name}, but {NAME} is missing")
        self._journals = {name: Journal(self.folder / name, extent) for name, extent in extents.items()}
        self._remove_replaced()
        if extents[self._nodes_name].size:
            self._engine.network.track_changes()

    def _load(self, stored: Stored) -> dict[str, Extent]:
        if stored["edges"]:  # A run that failed before its first edge binds nobody to its settings.
            self._refuse_changes(stored["settings"])
        if stored["edges"] or stored["settings"] == self._engine.setup.describe():
            self._engine.load(stored["engine"])
        self.outputs, self.saved_at = stored["outputs"], stored["saved_at"]
        self._generation, size = stored["generation"], self._engine.analysis.last_row.itemsize
        self._pruned_rows = stored.get("pruned_rows", 0)
        self._earlier_rows = [run for run in row_runs(stored) if run[0] != size]
        extents = {name: Extent(*extent) for name, extent in stored["journals"].items()}
        for name, extent in extents.items():
            verify(self.folder / name, extent)  # First, since damaged keys could overfill the table
        table = self._engine.network.table
        table.reserve(stored["nodes"])
        for data in read_extent(self.folder / self._nodes_name, extents[self._nodes_name], _NODE_BYTES):
            table.put(np.frombuffer(bytearray(data), "<i8").reshape(-1, 2))
        return extents

    def _refuse_changes(self, stored: Stored) -> None:
        for name, value in self._engine.setup.describe().items():
            if stored.get(name) != value:
                was, now = (
                    f"--{name}" if one is True else f"--{name} {one}" if one else f"no --{name}"
                    for one in (stored.get(name), value)
                )
                raise SettingError(
                    f"The state in {self.folder} was built with {was}, but this run has {now}. "
                    "Use the stored setting, or another --state folder."
                )

    def add(self, findings: Findings) -> None:
        """Rows and alerts count as stored from the next `save`."""
        with reporting_failure(self.folder):
            self._journals[rows_name(self._journals)].append(findings.rows.tobytes())
            for alert in findings.alerts:
                self._journals[ALERTS].append(json.dumps(alert.to_dict()).encode() + b"\n")

    def save(self, outputs: Stored) -> None:
        engine, saved_at = self._engine, time.time()
        with reporting_failure(self.folder):
            self._save_nodes()
            for journal in self._journals.values():
                journal.sync()
            stored = {
                "written_by": __version__,
                "saved_at": saved_at,
                "settings": engine.setup.describe(),
                "classes": engine.setup.classes.names,
                "edges": engine.edges,
                "nodes": int(engine.network.nodes.sum()),
                "generation": self._generation,
                "journals": {name: list(journal.extent) for name, journal in self._journals.items()},
                "earlier_rows": self._earlier_rows,
                "pruned_rows": self._pruned_rows,
                "engine": engine.dump(),
                "outputs": outputs,
            }
            write_checkpoint(self.folder, stored)
        self.outputs, self.saved_at = outputs, saved_at
        self._remove_replaced()

    def append_nodes(self, stretches: Iterable[Ints]) -> None:
        """Add rows of key and value, as the node table holds them, to the next checkpoint."""
        journal, writing = self._journals[self._nodes_name], None
        # One stretch is written while the next is gathered, since the two take about as long.
        with ThreadPoolExecutor(1) as writer:
            for entries in filter(len, stretches):
                if writing:
                    writing.result()
                writing = writer.submit(
                    journal.append_in_bulk, entries.astype("<i8", copy=False).data.cast("B")
                )
        if writing:
            writing.result()

    def _save_nodes(self) -> None:
        network = self._engine.network
        if not network.tracks_changes:  # Until a node is stored, all are changes, and need no list.
            self.append_nodes(network.table.entries())
            if self._journals[self._nodes_name].extent.size:
                network.track_changes()
            return
        keys = network.take_changes()
        changes = (
            network.table.take(keys[start : start + _NODES_AT_ONCE], settle=True)
            for start in range(0, len(keys), _NODES_AT_ONCE)
        )
        stored = self._journals[self._nodes_name].extent.size // _NODE_BYTES
        if not len(keys) or stored + len(keys) <= _MOST_COPIES * network.table.used:
            self.append_nodes(changes)
            return
        for _ in changes:
            pass
        self._rewrite_nodes()

    def _rewrite_nodes(self) -> None:
        self._journals.pop(self._nodes_name).close()
        self._generation += 1
        self._journals[self._nodes_name] = Journal(self.folder / self._nodes_name, Extent())
        self.append_nodes(self._engine.network.table.entries())

    def _remove_replaced(self) -> None:
        for path in self._files():
            if path.name not in self._journals:
                path.unlink(missing_ok=True)

    def rows(self) -> Iterator[Rows]:
        size, classes = self._engine.analysis.last_row.itemsize, len(self._engine.setup.classes.names)
        at_once, mechanisms = _ROW_BYTES_AT_ONCE // size, self._engine.setup.mechanisms
        with (self.folder / rows_name(self._journals)).open(
            "rb"
        ) as file:  # Opening verified it, and cut it to its extent.
            for earlier, count in self._earlier_rows:
                for done in range(0, count, at_once):
                    yield read_rows(
                        file.read(min(at_once, count - done) * earlier), earlier, classes, mechanisms
                    )
            while data := file.read(at_once * size):
                yield read_rows(data, size, classes, mechanisms)

    def alerts(self) -> list[Alert]:
        lines = b"".join(read_extent(self.folder / ALERTS, self._journals[ALERTS].extent)).splitlines()
        return [Alert.from_dict(json.loads(line)) for line in lines]

    def _close_journals(self) -> None:
        for journal in self._journals.values():
            journal.close()
