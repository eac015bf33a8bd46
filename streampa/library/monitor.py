"""The estimator as an object that learns edges as they come."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
import polars as pl

from streampa_connectors.base.keywords import library_terms
from streampa_connectors.base.limits import PADDING
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.entities import load_entities, to_entities
from streampa_connectors.reading.ids import Traits, clean_ids, id_text
from streampa_connectors.reading.plain_ids import traits_of
from streampa_connectors.reading.time_text import LATEST, UNIT_RANGES, time_of
from streampa_connectors.sources.frames import edges_as_given

from ..base.errors import SettingError
from ..base.settings import DEFAULT_STEP, Length, Sensitivity, Windows
from ..base.text import counted
from ..engine.engine import Engine, Setup
from ..engine.rows import Rows, to_dicts, to_frame
from ..engine.strays import NO_TIME
from ..network.edges import Edges
from ..output.selection import Patterns, select_columns
from ..output.verdict import ranged
from .inputs import FilePath, Labels, Nodes, Table, Time, choose_classes, known_ids
from .saving import RunInMemory

_MOST_WAITING = 10_000
_LAST_SECOND = UNIT_RANGES["s"][1]


class Monitor:
    """Rolling estimates of a and γ, and alerts, from edges in the order given.

    `step` and `window` are edge counts or durations ("1h", "1mo", "1isoweek", a `timedelta`); the window is
    10 steps unless given. Classes go by activity unless `super_degree` or `labels` is given.
    `entities` is a file of addresses and their owners.
    `events`, `min_event_size` and `known_nodes` (ids, or a file of them) set the event detector.

    >>> import streampa
    >>> monitor = streampa.Monitor(step=1000, window=5000)
    >>> rows = monitor.learn_many(streampa.simulate(20_500, a=2, seed=1))
    >>> len(rows), monitor.edges
    (20, 20500)
    >>> row = monitor.latest
    >>> row["a_low"] < 2 < row["a_high"]
    True
    >>> monitor.learn_one("alpha", "beta") is None  # The step is still open.
    True
    """

    def __init__(
        self,
        step: Length = DEFAULT_STEP,
        window: Length | None = None,
        *,
        super_share: float | None = None,
        super_degree: int | None = None,
        labels: Labels | None = None,
        entities: FilePath | None = None,
        false_alarm_steps: float = Sensitivity.false_alarm_steps,
        min_effect: float = Sensitivity.min_effect,
        mechanisms: bool = False,
        select: Patterns = None,
        events: bool = True,
        min_event_size: float = Sensitivity.min_event_size,
        known_nodes: Nodes | None = None,
    ) -> None:
        windows, classes = Windows.parse(step, window), choose_classes(super_share, super_degree, labels)
        reading = ReadOptions.given({"entities": entities})
        known, filters = known_ids(known_nodes, reading), reading.stored()
        sensitivity = Sensitivity(false_alarm_steps, min_effect, events, min_event_size, known)
        self._begin(
            RunInMemory(Engine(Setup(windows, classes, sensitivity, filters, mechanisms))), select, entities
        )

    def _begin(self, run: RunInMemory, select: Patterns, entities: FilePath | None) -> None:
        self._run, self._engine, self._windows = run, run.engine, run.engine.setup.windows
        self._selection = select_columns(select, run.engine.setup, "`select`")
        self._reading = ReadOptions.given({"entities": entities and Path(entities).absolute()})
        load_entities(self._reading)
        # Single edges wait here until one closes a step, since the engine works in batches.
        self._times: list[int] = []
        self._senders: list[str] = []
        self._receivers: list[str] = []
        # The engine's clock, and the latest time among the edges that wait, here or in the engine
        self._now = self._latest = NO_TIME
        # A step may close with an edge past this time, or once so many wait.
        self._step_ends, self._room = NO_TIME, 1
        self._follow_clock()
        # Of closed steps, until they are given. The edge that proves a gap can close several.
        self._rows = run.engine.analysis.last_row[:0]

    def learn_one(self, sender: str | int, receiver: str | int, time: Time = None) -> dict[str, Any] | None:
        """Add an edge. Gives the row of the step that this closes, if any.

        `time` is a Unix time, a date or a datetime (UTC unless it says otherwise). Counted steps need none.
        After a long pause, rows come a few edges later, one a call, since a lone time may be a stray.
        """
        # This runs for every edge, so the usual types are taken without a call.
        moment = time * 10**9 if type(time) is int and 0 <= time < _LAST_SECOND else self._moment(time)
        if type(sender) is not str or not sender.strip(PADDING):
            sender = id_text(sender, "sender")
        if type(receiver) is not str or not receiver.strip(PADDING):
            receiver = id_text(receiver, "receiver")
        self._times.append(moment)
        self._senders.append(sender)
        self._receivers.append(receiver)
        if moment > self._latest:
            self._latest = moment
        if moment > self._step_ends or len(self._times) >= self._room:
            self._learn_waiting()
        if not len(self._rows):
            return None
        oldest, self._rows = self._rows[:1], self._rows[1:]
        return self._as_dict(oldest)

    def learn_many(self, edges: Table, **options: Any) -> pl.DataFrame:
        """Add a frame, or a dict of columns, of sender, receiver and time. Gives a row for each step closed.

        If any edge is bad, none is added. `options` are those of `fit` for reading, such as `columns`.
        """
        if unknown := options.keys() - (ReadOptions.keywords().keys() - {"entities"}):
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        with library_terms():
            clean = edges_as_given(edges, self._windows.timed, ReadOptions.given(options))
        self._learn_waiting()
        self._learn(clean)
        rows, self._rows = self._rows, self._rows[:0].copy()
        return to_frame(rows).select(self._selection or pl.all())

    @property
    def edges(self) -> int:
        """How many edges have been learnt."""
        return self._engine.edges + len(self._times)

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of classes 1 to K."""
        return self._engine.setup.classes.names

    @property
    def latest(self) -> dict[str, Any] | None:
        """The row of the last closed step."""
        return self._as_dict(self._engine.analysis.last_row)

    @property
    def alerts(self) -> list[dict[str, Any]]:
        """Every alert so far, oldest first."""
        self._learn_waiting()
        return [alert.to_dict() for alert in self._run.alerts]

    @property
    def incidents(self) -> list[dict[str, Any]]:
        """The latest and the most serious incidents, oldest first. One that is open has no `end`."""
        self._learn_waiting()
        return [one.to_dict() for one in self._engine.analysis.standing(self._engine.stepper.clock)[0]]

    def partial(self) -> dict[str, Any] | None:
        """The row that the open step would have if it ended now. Later results are not affected."""
        self._learn_waiting()
        engine = self._engine
        if engine.clock.waiting:
            engine = deepcopy(engine)
            engine.learn(engine.release)
        return self._as_dict(engine.partial_row())

    def save(self, folder: FilePath) -> None:
        """Write all that has been learnt to a state folder, which `load` and `watch --state` go on from.

        The folder must be new, or hold an earlier state of this monitor. A crash leaves that one whole.
        """
        self._learn_waiting()
        entities = self._reading.entities
        self._run.save(Path(folder), {"select": self._selection, "entities": entities and str(entities)})

    @classmethod
    def load(cls, folder: FilePath, **changes: Any) -> Self:
        """The monitor of a state folder, whether `save` or a command's --state wrote it.

        A command keeps no `labels`, `entities` or settings of the detectors, so give those here.
        """
        monitor = cls.__new__(cls)
        monitor._load(Path(folder), changes)
        return monitor

    def _load(self, folder: Path, changes: Mapping[str, Any]) -> None:
        run, arguments = RunInMemory.load(folder, changes)
        self._begin(run, **arguments)

    def __getstate__(self) -> dict[str, Any]:
        """A state folder's files, so that a later release can migrate them."""
        checkpoints = dict(self._run.checkpoints)
        with TemporaryDirectory(prefix="streampa-") as folder:
            self.save(folder)
            files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        self._run.checkpoints = dict(checkpoints)
        return {"files": files, "checkpoints": checkpoints}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with TemporaryDirectory(prefix="streampa-") as folder:
            for name, content in state["files"].items():
                Path(folder, name).write_bytes(content)
            self._load(Path(folder), {})
        self._run.checkpoints = dict(state["checkpoints"])

    def __repr__(self) -> str:
        self._learn_waiting()
        windows, nodes = self._windows.describe(), int(self._engine.network.nodes.sum())
        parts = [counted(self.edges, "edge"), counted(nodes, "node"), counted(len(self._run.alerts), "alert")]
        for row in to_dicts(self._engine.analysis.last_row):
            parts += [f"a = {ranged(row, 'a') or row['a_status']} at step {row['step']:,}"]
            parts += [f"drift detector {row['detector'].replace('_', ' ')}"]
        return f"<Monitor(step={windows['step']}, window={windows['window']}): {', '.join(parts)}>"

    def _as_dict(self, rows: Rows) -> dict[str, Any] | None:
        row = next(iter(to_dicts(rows)), None)
        return {name: row[name] for name in self._selection} if row and self._selection else row

    def _moment(self, time: Time) -> int:
        if time is not None:
            try:
                return time_of(time)
            except ValueError as error:
                raise SettingError(f"The time {time!r} {error}.") from None
        if self._windows.timed:
            raise SettingError("Steps go by time, so each edge needs one. Give `time`.")
        if self._latest > self._now and self._latest > 0:
            self._learn_waiting()
        return max(self._latest, 0) if self._now == NO_TIME else self._now

    def _learn_waiting(self) -> None:
        if self._times:
            times, ends = self._times, {"sender": self._senders, "receiver": self._receivers}
            self._times, self._senders, self._receivers = [], [], []
            ids = (pl.Series(name, texts, pl.String) for name, texts in ends.items())
            clean = (clean_ids(each, traits_of([each]) or Traits()) for each in ids)
            self._learn(pl.DataFrame([pl.Series("time", times, pl.Int64), *clean]))

    def _learn(self, clean: pl.DataFrame) -> None:
        if clean.is_empty():
            return
        if self._reading.entities:
            clean = clean.with_columns(
                to_entities(clean[end], self._reading) for end in ("sender", "receiver")
            )
        findings = self._engine.learn(Edges.from_frame(clean))
        self._run.add(findings)
        self._follow_clock()
        self._rows = np.concatenate([self._rows, findings.rows]) if len(self._rows) else findings.rows

    def _follow_clock(self) -> None:
        engine, size = self._engine, self._windows.size
        self._now = engine.clock.now
        self._latest = max((time for time, _, _ in engine.clock.waiting), default=NO_TIME)
        if self._windows.timed:
            self._step_ends = NO_TIME if self._now == NO_TIME else self._windows.last_moment(self._now)
            self._room = 1 if self._latest > self._step_ends else _MOST_WAITING
        else:
            self._step_ends = LATEST
            self._room = min(size - engine.network.edges % size - len(engine.clock.waiting), _MOST_WAITING)
