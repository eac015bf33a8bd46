"""Steps in, rows and alerts out."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import deepcopy
from functools import cache
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..alerts.alert import Alert
from ..alerts.detector import Detector, Step, Stretch
from ..alerts.drift.detector import DriftDetector
from ..alerts.events.detector import EventDetector
from ..alerts.incident import Incident, Levels
from ..alerts.ledger import Ledger
from ..base.settings import Sensitivity
from ..base.types import Floats, Stored
from ..network.tracker import MechanismTracker
from .rows import DETECTOR_STATES, Findings, Rows, read_rows, row_type
from .steps import Observation, StretchSummary, summaries_of
from .windows import History, RollingWindow, WindowFits

DETECTORS: list[type[Detector]] = [DriftDetector, EventDetector]

# So many steps are fitted in one go, on a second thread while the next are counted.
_STEPS_AT_ONCE = 32


@cache
def _fitter() -> ThreadPoolExecutor:
    """One thread, so that steps are fitted in order. It is kept, since starting one takes milliseconds."""
    return ThreadPoolExecutor(1, "fitter")


os.register_at_fork(after_in_child=_fitter.cache_clear)


class _Judged(NamedTuple):
    """A step, with what its row shows of the detector and the tracker as they stood after it."""

    step: Step
    dispersion: Floats
    score: float
    status: str
    shares: Floats | None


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
        alerts: list[Alert] = []
        ended: list[Incident] = []
        stretches: list[Stretch] = []
        waiting: list[_Judged] = []
        fitting: list[Future[Rows]] = []
        try:
            for seen in observations:
                if isinstance(seen, Stretch):
                    stretches.append(seen)
                elif isinstance(seen, StretchSummary):
                    self._merge([seen], alerts, ended)
                else:
                    self._detect(seen, stretches, alerts, ended)
                    if not self._rolling:
                        self.history.add(seen)
                        continue
                    waiting.append(self._judged(seen))
                    if len(waiting) == _STEPS_AT_ONCE:
                        fitting.append(_fitter().submit(self._refit, waiting))
                        waiting = []
                    if len(fitting) > 2:  # A slow fitter must not let a large batch's steps pile up.
                        fitting[-3].result()
            if waiting and fitting:
                fitting.append(_fitter().submit(self._refit, waiting))
                waiting = []
            self._catch_up(stretches, alerts, ended)
            for detector in self.detectors.values():
                detector.leave_batch()
        finally:
            wait(fitting)
        self.alert_counts.update(alert.parameter for alert in alerts)
        parts = [self._refit(waiting)] if waiting else [part.result() for part in fitting]
        if not parts:
            return Findings(self.last_row[:0].copy(), alerts, ended)
        rows = np.frombuffer(bytearray().join(part.data for part in parts), self.last_row.dtype)
        self.refits += len(rows)
        self.last_row = rows[-1:].copy()
        return Findings(rows, alerts, ended)

    def _detect(
        self, step: Step, stretches: list[Stretch], alerts: list[Alert], ended: list[Incident]
    ) -> None:
        self.last_step, status = step, self.drift.status
        found = [alert for detector in self.detectors.values() for alert in detector.update(step)]
        if found or self.drift.status != status:  # Only then does it matter which incident is open.
            self._catch_up(stretches, alerts, ended)
        for alert in found:
            alerts.append(self.ledger.file_drift(alert, self.events.open_id if self.events else None))
        if self.drift.status == "watching":
            ended += self.ledger.close_drift(step.time)

    def _catch_up(self, stretches: list[Stretch], alerts: list[Alert], ended: list[Incident]) -> None:
        """Show the detectors the edges that have been put off, since many cost little more than a few."""
        self._merge(summaries_of(stretches, self.detectors.values()), alerts, ended)
        stretches.clear()

    def _merge(self, summaries: Iterable[StretchSummary], alerts: list[Alert], ended: list[Incident]) -> None:
        for key, content in summaries:
            alerts += self.detectors[key].merge(content)
            ended += map(self.ledger.close_event, self.events.take_ended() if self.events else ())

    def _judged(self, step: Step) -> _Judged:
        shares = self._tracker.window_shares(step.number) if self._tracker else None
        return _Judged(step, self.drift.dispersion, self.drift.score, self.drift.status, shares)

    def _refit(self, judged: Sequence[_Judged]) -> Rows:
        started = perf_counter()
        rows = self._rows(judged, self.history, self._window.slide([each.step for each in judged]))
        self.refit_seconds += perf_counter() - started
        return rows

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
        window = deepcopy(self._window).slide([unfinished])
        rows = self._rows([self._judged(unfinished)], deepcopy(self.history), window)
        rows["partial"], rows["drift_score"] = True, np.nan
        return rows

    def whole(self, unfinished: Step | None) -> Rows:
        """One row whose window is the whole history, if that has an edge."""
        if (last := unfinished or self.last_step) is None:
            return self.last_row[:0]
        history = self.history_with(unfinished)
        table = history.fit(last)[None]
        window = WindowFits([last.edges], table, np.full(1, np.nan))
        rows = self._records([self._judged(last)], history.picks, table, window)
        rows["step"], rows["drift_score"] = 1, np.nan
        return rows

    def _rows(self, judged: Sequence[_Judged], history: History, window: WindowFits) -> Rows:
        return self._records(judged, *history.fit_each([each.step for each in judged]), window)

    def _records(self, judged: Sequence[_Judged], picks: Floats, overall: Floats, window: WindowFits) -> Rows:
        """Fills the fields of `record_type`."""
        rows = np.zeros(len(judged), self.last_row.dtype)
        steps, rows["dispersion"], rows["drift_score"], states, shares = zip(*judged, strict=True)
        rows["step"] = [step.number for step in steps]
        rows["time"] = [step.time for step in steps]
        rows["edges"] = [step.edges for step in steps]
        rows["nodes"] = [step.nodes for step in steps]
        rows["degree"] = [step.degree for step in steps]
        rows["threshold"] = [step.threshold or 0 for step in steps]
        rows["picks"], rows["overall"] = picks, overall
        rows["window_edges"], rows["window"], rows["earlier"] = window
        rows["detector"] = [DETECTOR_STATES.index(state) for state in states]
        if self._tracker:
            rows["shares"] = shares
        return rows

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
