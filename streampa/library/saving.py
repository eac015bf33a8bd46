"""A monitor's past, and its way into and out of a state folder."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from streampa_connectors.base.options import ReadOptions

from ..alerts.alert import Alert
from ..base.errors import SettingError, StateError
from ..base.settings import Sensitivity, Windows
from ..base.types import Stored
from ..engine.engine import Engine, Setup
from ..engine.rows import Findings
from ..network.classes import Classes
from ..output.files import left_behind
from ..output.sink import Spool
from ..running.handover import HANDOVER
from ..state.snapshot import Snapshot, stored_state
from .inputs import FilePath, Labels, choose_classes, known_ids

# Where a checkpoint keeps what a command would be given again, and a monitor is not
_OWN = "monitor"

_log = logging.getLogger(__name__)


class RunInMemory:
    """An engine with all that it has found, which a state folder must hold."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._spool = Spool(len(engine.setup.classes.names))
        self._spool.no_rows, self._rows = engine.analysis.last_row[:0], 0
        # For each checkpoint that this run grew from, by its time: its numbers of rows and alerts
        self.checkpoints: dict[float, tuple[int, int]] = {}
        # What a command left in the state, and its number of edges then
        self._outputs: Stored = {}
        self._edges_then = 0

    @property
    def alerts(self) -> list[Alert]:
        return self._spool.alerts

    def add(self, findings: Findings) -> None:
        self._spool.write(findings)
        self._rows += len(findings.rows)

    def save(self, folder: Path, arguments: Stored) -> None:
        """Into a new folder, or over a checkpoint that this run grew from. `load` gives `arguments` back."""
        setup = self.engine.setup
        own = {"members": setup.classes.members, "sensitivity": msgspec.to_builtins(setup.sensitivity)}
        outputs = {key: left_behind(key, kept) for key, kept in self._outputs.items()}
        if self.engine.edges != self._edges_then:
            outputs.pop(HANDOVER, None)  # It remembers edges that are no longer the latest.
        with closing(Snapshot(folder, Engine(setup))) as store:
            if store.edges and store.saved_at not in self.checkpoints:
                raise StateError(
                    f"{folder} holds a state of {store.edges:,} edges that this monitor did not grow from, "
                    "and saving would destroy it. Give another folder, or remove that one."
                )
            held = self.checkpoints.pop(store.saved_at, (0, 0))
            try:
                store.replace(
                    self.engine, self._since(*held), outputs | {_OWN: own | {"arguments": arguments}}
                )
                held = self._rows, len(self._spool.alerts)
            finally:
                self.checkpoints[store.saved_at] = held

    def _since(self, rows: int, alerts: int) -> Iterator[Findings]:
        for part in self._spool.rows():
            yield Findings(part[rows:])
            rows = max(rows - len(part), 0)
        yield Findings(self._spool.no_rows, self._spool.alerts[alerts:])

    @classmethod
    def load(cls, folder: Path, changes: Mapping[str, Any]) -> tuple["RunInMemory", Stored]:
        """With the arguments that were saved. `changes` are to those, or give `labels`."""
        stored, changes = stored_state(folder), dict(changes)
        own = stored["outputs"].get(_OWN, {})
        labels, arguments = changes.pop("labels", None), {"select": None, "entities": None}
        arguments |= own.get("arguments", {}) | {key: changes.pop(key) for key in arguments.keys() & changes}
        if "known_nodes" in changes:
            reading = ReadOptions.given({"entities": arguments["entities"]})
            changes["known_nodes"] = known_ids(changes["known_nodes"], reading)
        sensitivity = replace(msgspec.convert(own.get("sensitivity", {}), Sensitivity), **changes)
        settings = stored["settings"]
        windows = Windows.parse(settings["step"], settings["window"])
        filters = _filters(folder, settings, arguments["entities"])
        classes = _classes(folder, stored, labels)
        run = cls(Engine(Setup(windows, classes, sensitivity, filters, bool(settings.get("mechanisms")))))
        with closing(Snapshot(folder, run.engine)) as store:
            for rows in store.rows():
                run.add(Findings(rows))
            run.add(Findings(run._spool.no_rows, store.alerts()))
            run.checkpoints[store.saved_at] = run._rows, len(run._spool.alerts)
            run._outputs, run._edges_then = store.outputs, store.edges
        return run, arguments


def _classes(folder: Path, stored: Stored, labels: Labels | None) -> Classes:
    settings, members = stored["settings"], stored["outputs"].get(_OWN, {}).get("members")
    if labels is not None:
        return choose_classes(None, None, labels)
    if not settings["labels"]:
        return choose_classes(settings["super-share"], settings["super-degree"], None)
    if members is None:
        raise SettingError(
            f"The state in {folder} keeps only a digest of its labels. Give them as `labels=`."
        )
    return Classes(tuple(stored["classes"]), members=members)


def _filters(folder: Path, settings: Stored, entities: FilePath | None) -> dict[str, object]:
    if settings.get("entities") and entities is None:
        raise SettingError(f"The state in {folder} counts entities. Give their file as `entities=`.")
    applied = ReadOptions.given({"entities": entities}).stored()
    filters = {name: settings.get(name, value) for name, value in applied.items()}
    filters["entities"] = applied["entities"]
    if others := [f"--{name}" for name in applied if filters[name] != applied[name]]:
        _log.warning(
            "The state in %s was built with %s. A Monitor takes edges as given, so filter them likewise.",
            *(folder, " and ".join(others)),
        )
    return filters
