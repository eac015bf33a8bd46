"""Takes the stream's cells, and keeps the incident that is open."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import polars as pl

from ...base.settings import Sensitivity
from ...base.types import Stored
from ...network.keys import node_keys
from ..alert import Alert
from ..detector import Detector, Stretch
from ..incident import Incident, Levels, worst
from .cells import CELL_EDGES, FIRST, START, Cells, Part, cut
from .explain import MOST_ACTORS, PARAMETERS, StepNumber, alert_for
from .ids import BatchIds, CopiedIds, Ids
from .memory import ACCUSED, EDGES_SO_FAR, HOUR, NAMED, NEVER, TIME, Memory
from .reading import Reading, moment
from .ticks import run
from .verdicts import ALERT, DONE, OVER

_NO_CELLS = Cells(np.empty((0, 5), np.int64), np.empty((0, 8), np.int64))
_SAMPLE_EDGES = 60


@dataclass(slots=True)
class Counted:
    """A stretch of edges as cells. Pickling keeps only the ids that can be asked for."""

    first: int
    pieces: list[Cells | Part]
    ids: BatchIds | CopiedIds

    def __reduce__(self) -> tuple[Any, ...]:
        indexes = np.concatenate([piece.examples() for piece in self.pieces])
        return Counted, (self.first, self.pieces, CopiedIds(indexes, self.ids.at(indexes)))


@dataclass(frozen=True)
class _Open:
    """What the memory does not hold of the open incident."""

    start: int
    # The stream's level when it began, in edges a day
    level: float
    alerts: list[Alert]
    # Some edges for each alert, its actors' first
    samples: list[list[list[str]]]


class EventDetector(Detector):
    """Finds surges, lulls, floods of new nodes, and nodes that suddenly take a large share of the edges."""

    key, parameters = "events", PARAMETERS

    def __init__(self, class_names: Sequence[str], sensitivity: Sensitivity, window_steps: int) -> None:
        self.step_number: StepNumber = lambda edge, time: 0
        self._size = float(sensitivity.min_event_size)
        known = sensitivity.known_nodes
        self._known = np.sort(node_keys(pl.Series(known))) if known else np.empty(0, np.int64)
        self._memory, self._ids = Memory.empty(), Ids()
        self._is_begun = False
        # The edges so far of the last cell, if more may come
        self._part: Part | None = None
        self._open: _Open | None = None
        self._ended: list[Incident] = []

    def summarise(self, stretch: Stretch) -> Counted:
        edges, rows = stretch.edges, slice(stretch.start, stretch.stop)
        following = edges.latest.item(stretch.stop) if stretch.stop < len(edges) else None
        columns = edges.latest[rows], edges.senders[rows], edges.receivers[rows], stretch.degrees
        pieces = cut(*columns, stretch.first, stretch.clock, following)
        return Counted(stretch.first, pieces, BatchIds(edges, stretch.first - stretch.start))

    def merge(self, summary: Counted) -> Sequence[Alert]:
        self._ids.offer(summary.first, summary.ids)
        alerts: list[Alert] = []
        for piece in summary.pieces:
            if not self._is_begun:
                self._begin(*(piece[:2] if isinstance(piece, Part) else piece.counts[0, [START, FIRST]]))
            if isinstance(piece, Cells):
                self._close_part()
                alerts += self._run(piece, NEVER)
                continue
            if self._part and self._part.start == piece.start:
                self._part = self._part.followed_by(piece)
            else:
                self._close_part()
                alerts += self._run(_NO_CELLS, piece.start)
                self._part = piece
            if not piece.stop % CELL_EDGES:
                self._close_part()
        return alerts

    def _begin(self, time: int, edges: int) -> None:
        stream, self._is_begun = self._memory.stream[0], True
        stream["tick"], stream["loud_at"] = HOUR, NEVER
        stream["now"] = self._memory.log[0, TIME] = time // HOUR * HOUR
        stream["edges"] = self._memory.log[0, EDGES_SO_FAR] = edges

    def _close_part(self) -> None:
        if self._part:
            self._run(self._part.as_whole(), NEVER)  # Its tick is open already, so none closes.
            self._part = None

    def _run(self, cells: Cells, until: int) -> list[Alert]:
        alerts: list[Alert] = []
        cell, stopped = 0, DONE
        while True:
            stopped, cell = run(*self._memory, self._known, self._size, *cells, cell, until, stopped)
            if stopped == DONE:
                return alerts
            if stopped == ALERT:
                alerts.append(self._alert())
            elif stopped == OVER and self._open:
                self._ended.append(self._incident(self._open, is_over=True))
                self._open = None

    def _alert(self) -> Alert:
        reading = Reading(self._memory, self._ids)
        alert, start = alert_for(reading, self.step_number)
        actors = reading.listed(ACCUSED)
        for node in actors:
            node["standing"] = NAMED
        known = self._open or _Open(start, float(reading.stream["level"]), [], [])
        alert = replace(alert, incident=(known.alerts or [alert])[0].id)
        recent = (index for index in reading.recent_edges() if index >= alert.change_edge)
        sample = reading.pairs(list(dict.fromkeys([*reading.edges_of(actors), *recent]))[:_SAMPLE_EDGES])
        alerts, samples = [*known.alerts, alert], [*known.samples, sample]
        self._open = _Open(min(start, known.start), known.level, alerts, samples)
        return alert

    def _incident(self, known: _Open, is_over: bool) -> Incident:
        reading, first = Reading(self._memory, self._ids), known.alerts[0]
        end = int(reading.stream["loud_at"].max()) if is_over else reading.now
        return Incident(
            id=first.id,
            kind=first.kind,
            severity=worst(known.alerts),
            start=moment(known.start),
            end=moment(end) if is_over else None,
            seconds=reading.length(end - known.start),
            outcome="open"
            if not is_over
            else "settled"
            if reading.has_settled(known.start, end, known.level)
            else "passed",
            alerts=known.alerts,
            actors=[reading.actor(node) for node in reading.listed(NAMED)[:MOST_ACTORS]],
            peak=reading.peak(known.start, end, first.kind == "lull"),
            close_up=reading.close_up(known.start),
            sample=[edge for edges in zip_longest(*known.samples) for edge in edges if edge][:_SAMPLE_EDGES],
        )

    @property
    def open_id(self) -> str | None:
        """That of the open incident."""
        return self._open.alerts[0].id if self._open else None

    def open_incident(self) -> Incident | None:
        return self._incident(self._open, is_over=False) if self._open else None

    def take_ended(self) -> list[Incident]:
        """The incidents that have ended since the last call."""
        ended, self._ended = self._ended, []
        return ended

    def levels(self) -> Levels:
        return Reading(self._memory, self._ids).levels()

    def closes_by(self, time: int) -> bool:
        """Whether the open tick ends by this time."""
        stream = self._memory.stream[0]
        return self._is_begun and bool(time // 10**9 >= stream["now"] + stream["tick"])

    def wait_until(self, time: int) -> list[Alert]:
        """Close the ticks that end by this time. No edge may follow, so this is for a copy."""
        self._close_part()
        return self._run(_NO_CELLS, time // 10**9)

    def __copy__(self) -> "EventDetector":
        twin = object.__new__(EventDetector)
        vars(twin).update(vars(self), _memory=self._memory.copy(), _ids=Ids(self._ids.dump()), _ended=[])
        return twin

    def leave_batch(self) -> None:
        reading = Reading(self._memory, self._ids)
        waiting = range(self._part.first, self._part.stop) if self._part else ()
        self._ids.keep_only([*reading.edges_of(reading.listed()), *reading.recent_edges(), *waiting])

    def dump(self) -> Stored:
        known = self._open
        return {
            "memory": self._memory.dump() if self._is_begun else None,
            "ids": self._ids.dump(),
            "part": self._part and list(self._part),
            "open": known
            and [known.start, known.level, [one.to_dict() for one in known.alerts], known.samples],
        }

    def load(self, stored: Stored) -> None:
        self._is_begun, self._ids = bool(stored["memory"]), Ids(stored["ids"])
        if self._is_begun:
            self._memory.load(stored["memory"])
        self._part = stored["part"] and Part(*stored["part"])
        if stored["open"]:
            start, level, alerts, samples = stored["open"]
            self._open = _Open(start, level, [Alert.from_dict(alert) for alert in alerts], samples)
