"""Steps in, rows and alerts out."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from itertools import islice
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

# The steps among these are fitted in one go, on a second thread while the detectors see them.
_OBSERVATIONS_AT_ONCE, _WORTH_A_THREAD = 512, 16
# For each of some steps: the choices so far, the table of the whole history, and the window's fits
_Fitted = tuple[Floats, Floats, WindowFits]


@cache
def _fitter() -> ThreadPoolExecutor:
    """It is kept, since starting a thread takes milliseconds."""
    return ThreadPoolExecutor(1, "fitter")


os.register_at_fork(after_in_child=_fitter.cache_clear)


@contextmanager
def _meanwhile(work: Callable[[], _Fitted], on_a_thread: bool) -> Iterator[Callable[[], _Fitted]]:
    """Gives a call for the result. No work is left running after the block."""
    if not on_a_thread:
        yield work
        return
    future = _fitter().submit(work)
    try:
        yield future.result
    finally:
        wait([future])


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
        parts: list[Rows] = []
        # The tracker's shares must be read before the stream goes on.
        stream = ((seen, self._shares(seen) if isinstance(seen, Step) else None) for seen in observations)
        while run := list(islice(stream, _OBSERVATIONS_AT_ONCE)):
            steps = [seen for seen, _ in run if isinstance(seen, Step)]
            if self._rolling and steps:
                with _meanwhile(self._refitting(steps), len(steps) >= _WORTH_A_THREAD) as fitted:
                    judged = self._judge(run, alerts, ended)
                parts.append(self._records(judged, *fitted()))
            else:
                self._judge(run, alerts, ended)
                for step in steps:
                    self.history.add(step)
        for detector in self.detectors.values():
            detector.leave_batch()
        self.alert_counts.update(alert.parameter for alert in alerts)
        if not parts:
            return Findings(self.last_row[:0].copy(), alerts, ended)
        rows = np.frombuffer(bytearray().join(part.data for part in parts), self.last_row.dtype)
        self.refits += len(rows)
        self.last_row = rows[-1:].copy()
        return Findings(rows, alerts, ended)

    def _judge(
        self, run: Iterable[tuple[Observation, Floats | None]], alerts: list[Alert], ended: list[Incident]
    ) -> list[_Judged]:
        judged: list[_Judged] = []
        stretches: list[Stretch] = []
        for seen, shares in run:
            if isinstance(seen, Stretch):
                stretches.append(seen)
            elif isinstance(seen, StretchSummary):
                self._merge([seen], alerts, ended)
            else:
                self._detect(seen, stretches, alerts, ended)
                judged.append(self._judged(seen, shares))
        self._catch_up(stretches, alerts, ended)
        return judged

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

    def _shares(self, step: Step) -> Floats | None:
        return self._tracker.window_shares(step.number) if self._tracker else None

    def _judged(self, step: Step, shares: Floats | None) -> _Judged:
        return _Judged(step, self.drift.dispersion, self.drift.score, self.drift.status, shares)

    def _refitting(self, steps: Sequence[Step]) -> Callable[[], _Fitted]:
        """The call is nearly all compiled code, so it does not vie with the detectors for Python's lock."""
        started = perf_counter()
        (picks, overall), window = self.history.add_each(steps), self._window.slide(steps)
        self.refit_seconds += perf_counter() - started

        def refit() -> _Fitted:
            started = perf_counter()
            fitted = picks, overall(), window()
            self.refit_seconds += perf_counter() - started
            return fitted

        return refit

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
        picks, overall = deepcopy(self.history).add_each([unfinished])
        window = deepcopy(self._window).slide([unfinished])
        rows = self._records([self._judged(unfinished, self._shares(unfinished))], picks, overall(), window())
        rows["partial"], rows["drift_score"] = True, np.nan
        return rows

    def whole(self, unfinished: Step | None) -> Rows:
        """One row whose window is the whole history, if that has an edge."""
        if (last := unfinished or self.last_step) is None:
            return self.last_row[:0]
        history = self.history_with(unfinished)
        table = history.fit(last)[None]
        window = WindowFits([last.edges], table, np.full(1, np.nan))
        rows = self._records([self._judged(last, self._shares(last))], history.picks, table, window)
        rows["step"], rows["drift_score"] = 1, np.nan
        return rows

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
