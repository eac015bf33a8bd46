"""Steps in, rows and alerts out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import deepcopy
from time import perf_counter

import numpy as np

from ..alerts.alert import Alert
from ..alerts.detector import Detector, Step
from ..alerts.drift.detector import DriftDetector
from ..alerts.events.detector import EventDetector
from ..alerts.incident import Incident, Levels
from ..alerts.ledger import Ledger
from ..base.settings import Sensitivity
from ..base.types import Floats, Stored
from ..network.tracker import MechanismTracker
from .rows import DETECTOR_STATES, Findings, Rows, read_rows, row_type
from .steps import Observation
from .windows import History, RollingWindow

DETECTORS: list[type[Detector]] = [DriftDetector, EventDetector]

# A window's edges, its table of estimates, and the estimates of the window before it
_WindowFit = tuple[int, Floats, Floats | float]


class Analysis:
    """Shows the stream to the detectors, and fits each step. Without `rolling`, it spares the rows."""

    def __init__(
        self,
        class_names: Sequence[str],
        window_steps: int,
        sensitivity: Sensitivity,
        rolling: bool = True,
        tracker: MechanismTracker | None = None,
    ) -> None:
        self._classes, self._rolling = len(class_names), rolling
        self._window, self.history = RollingWindow(self._classes, window_steps), History(self._classes)
        kinds = [kind for kind in DETECTORS if kind is not EventDetector or (rolling and sensitivity.events)]
        self.detectors = {kind.key: kind(class_names, sensitivity, window_steps) for kind in kinds}
        # Rows show its score and its dispersion.
        self.drift = next(each for each in self.detectors.values() if isinstance(each, DriftDetector))
        self.events = next((one for one in self.detectors.values() if isinstance(one, EventDetector)), None)
        self.ledger = Ledger()
        self.alert_counts: Counter[str] = Counter()
        self.last_step: Step | None = None
        self._tracker = tracker if rolling else None
        self.last_row: Rows = np.empty(0, row_type(self._classes, bool(self._tracker)))
        # Wall-clock figures are for metrics only; no result depends on them.
        self.refits, self.refit_seconds = 0, 0.0

    def learn(self, observations: Iterable[Observation]) -> Findings:
        records = []
        alerts: list[Alert] = []
        ended: list[Incident] = []
        for seen in observations:
            if not isinstance(seen, Step):
                alerts += self.detectors[seen.key].merge(seen.content)
                ended += map(self.ledger.close_event, self.events.take_ended() if self.events else ())
                continue
            started, self.last_step = perf_counter(), seen
            for detector in self.detectors.values():
                for alert in detector.update(seen):
                    alerts.append(self.ledger.file_drift(alert, self.events.open_id if self.events else None))
            if self.drift.status == "watching":
                ended += self.ledger.close_drift(seen.time)
            self.history.add(seen)
            if self._rolling:
                records.append(self._row(seen, self.history, self._window.slide(seen)))
            self.refit_seconds += perf_counter() - started
        for detector in self.detectors.values():
            detector.leave_batch()
        self.alert_counts.update(alert.parameter for alert in alerts)
        rows = np.array(records, self.last_row.dtype)
        if records:
            self.refits += len(records)
            self.last_row = rows[-1:].copy()
        return Findings(rows, alerts, ended)

    def standing(self, clock: int) -> tuple[list[Incident], Levels | None]:
        """The incidents that are kept, and how the stream stood at the last tick."""
        if not self.events:
            return self.ledger.incidents(None, clock), None
        return self.ledger.incidents(self.events.open_incident(), clock), self.events.levels()

    def history_with(self, unfinished: Step | None) -> History:
        """A copy of the history, with the open step if there is one."""
        history = deepcopy(self.history)
        if unfinished:
            history.add(unfinished)
        return history

    def preview(self, unfinished: Step | None) -> Rows:
        """The row of a step that is still open, if there is one. It leaves no trace here."""
        if unfinished is None or not self._rolling:
            return self.last_row[:0]
        window = deepcopy(self._window).slide(unfinished)
        rows = np.array([self._row(unfinished, self.history_with(unfinished), window)], self.last_row.dtype)
        rows["partial"], rows["drift_score"] = True, np.nan
        return rows

    def whole(self, unfinished: Step | None) -> Rows:
        """One row whose window is the whole history, if that has an edge."""
        if (last := unfinished or self.last_step) is None:
            return self.last_row[:0]
        record = self._row(last, self.history_with(unfinished), (last.edges, np.zeros(1), np.nan))
        rows = np.array([record], self.last_row.dtype)
        rows["step"], rows["window"], rows["drift_score"] = 1, rows["overall"], np.nan
        return rows

    def _row(self, step: Step, history: History, window: _WindowFit) -> tuple[object, ...]:
        record = self._record(step, history, window)
        return (*record, self._tracker.window_shares(step.number)) if self._tracker else record

    def _record(self, step: Step, history: History, window: _WindowFit) -> tuple[object, ...]:
        """The fields of `record_type`, in order."""
        window_edges, table, earlier = window
        return (
            step.number,
            step.time,
            False,
            step.edges,
            step.nodes,
            step.degree,
            history.picks.astype(np.int64),
            window_edges,
            step.threshold or 0,
            table,
            history.fit(step),
            earlier,
            self.drift.dispersion.copy(),
            self.drift.score,
            DETECTOR_STATES.index(self.drift.status),
        )

    def dump(self) -> Stored:
        return {
            "history": self.history.dump(),
            "window": self._window.dump(),
            **{key: detector.dump() for key, detector in self.detectors.items()},
            "incidents": self.ledger.dump(),
            "alert_counts": dict(self.alert_counts),
            "last_row": self.last_row.tobytes(),
        }

    def load(self, stored: Stored) -> None:
        self.history.load(stored["history"])
        self._window.load(stored["window"])
        for key in self.detectors.keys() & stored.keys():
            self.detectors[key].load(stored[key])
        if "incidents" in stored:
            self.ledger.load(stored["incidents"])
        if not self.events:
            self.ledger.forget_event()
        self.alert_counts = Counter(stored["alert_counts"])
        self.last_row = read_rows(
            stored["last_row"], len(stored["last_row"]), self._classes, bool(self._tracker)
        )
