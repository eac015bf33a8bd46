"""Steps in, rows and alerts out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ..alerts.alert import Alert
from ..alerts.drift.detector import Detector
from ..base.settings import Sensitivity
from ..base.types import Floats, Stored
from ..model.names import estimate_names
from .rows import DETECTOR_STATES, Rows, record_type
from .steps import Step
from .windows import History, Window


@dataclass(frozen=True)
class Findings:
    rows: Rows
    alerts: Sequence[Alert] = ()


class Analysis:
    def __init__(self, class_names: Sequence[str], window_steps: int, sensitivity: Sensitivity) -> None:
        classes = len(class_names)
        self.class_names = tuple(class_names)
        self.record_type = record_type(classes)
        self.history = History(classes)
        self.detector = Detector(class_names, sensitivity, window_steps)
        self.alert_counts: Counter[str] = Counter()
        self.last_row: Rows = np.empty(0, self.record_type)
        # Wall-clock figures are for metrics only; no result depends on them.
        self.refits, self.refit_seconds = 0, 0.0
        self._window = Window(classes, window_steps)
        self._missing: Floats = np.full(len(estimate_names(classes)), np.nan)

    def learn(self, steps: Iterable[Step]) -> Findings:
        records, alerts = [], []
        for step in steps:
            started = perf_counter()
            if alert := self.detector.update(step):
                alerts.append(alert)
                self.alert_counts[alert.parameter] += 1
            records.append(self._refit(step, self._window, self.history, partial=False))
            self.refit_seconds += perf_counter() - started
        rows = np.array(records, self.record_type)
        if records:
            self.refits += len(records)
            self.last_row = rows[-1:].copy()
        return Findings(rows, alerts)

    def preview(self, unfinished: Step | None) -> Rows:
        """The row of a step that is still open, if there is one. It leaves no trace here."""
        if unfinished is None:
            return np.empty(0, self.record_type)
        record = self._refit(unfinished, deepcopy(self._window), deepcopy(self.history), partial=True)
        return np.array([record], self.record_type)

    def skim(self, steps: Iterable[Step]) -> Step | None:
        """Learn only what `whole` needs, which spares the refits. Gives the last step."""
        step = None
        for step in steps:
            self.detector.update(step)
            self.history.add(step)
        return step

    def whole(self, last: Step) -> tuple[Rows, History]:
        """One row whose window is the whole history up to `last`, which may still be open."""
        history = deepcopy(self.history)
        if last.edges > history.summary.edges:
            history.add(last)
        table = history.fit(last)
        rows = np.array(
            [self._record(last, False, history, last.edges, table, table, None)], self.record_type
        )
        rows["step"], rows["drift_score"] = 1, np.nan
        return rows, history

    def _refit(self, step: Step, window: Window, history: History, partial: bool) -> tuple[object, ...]:
        table, earlier = window.slide(step)
        history.add(step)
        return self._record(step, partial, history, window.edges, table, history.fit(step), earlier)

    def _record(
        self,
        step: Step,
        partial: bool,
        history: History,
        window_edges: int,
        window: Floats,
        overall: Floats,
        earlier: Floats | None,
    ) -> tuple[object, ...]:
        return (
            step.number,
            step.time,
            partial,
            step.edges,
            step.nodes,
            step.degree,
            history.picks.astype(np.int64),
            window_edges,
            step.threshold or 0,
            window,
            overall,
            self._missing if earlier is None else earlier,
            self.detector.dispersion.copy(),
            np.nan if partial else self.detector.score,
            DETECTOR_STATES.index(self.detector.status),
        )

    def dump(self) -> Stored:
        return {
            "history": self.history.dump(),
            "window": self._window.dump(),
            "detector": self.detector.dump(),
            "alert_counts": dict(self.alert_counts),
            "last_row": self.last_row.tobytes(),
        }

    def load(self, stored: Stored) -> None:
        self.history.load(stored["history"])
        self._window.load(stored["window"])
        self.detector.load(stored["detector"])
        self.alert_counts = Counter(stored["alert_counts"])
        self.last_row = np.frombuffer(stored["last_row"], self.record_type)
