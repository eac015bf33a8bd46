"""Watches disjoint steps for a change in a, γ, π or the share of new nodes."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...base.settings import DEFAULT_WINDOW_STEPS, Sensitivity
from ...base.types import Floats, Stored
from ..alert import Alert
from ..detector import Detector, Step
from .dispersion import Dispersion
from .explain import Change, alert_for, parameter_names
from .history import BlockHistory
from .noise import RUN, Noise, NoiseLevels
from .records import record_of
from .scan import EFFECT, EVIDENCE, FEWEST_BEFORE, scan, threshold_for
from .scores import FIRST_CLASS, Reference, channel_count, reference_for, scores_of
from .trend import continues_trend

_WARM_UP_BLOCKS = 16
# The reference and the noise are brought up to date this often once both are well known.
_REVIEW_BLOCKS = 24
_YOUNG_SPANS = 16
_WELL_KNOWN_BLOCKS = 48
# One γ is named over another at once if its squared evidence leads by this much.
_CLEAR_LEAD = 4.0
# A trend that was reported is reported again once it has gone this much further.
_FURTHER_TREND = math.log(2)


class DriftDetector(Detector):
    """Finds lasting change in the model's parameters. It alerts when `score` reaches `threshold`.

    `window_steps` is the length of the windows that `dispersion` is measured for.
    """

    key = "detector"

    def __init__(
        self, class_names: Sequence[str], sensitivity: Sensitivity, window_steps: int = DEFAULT_WINDOW_STEPS
    ) -> None:
        self._class_names = tuple(class_names)
        self._classes = classes = len(class_names)
        self._first_cell = FIRST_CLASS + classes
        self.parameters = parameter_names(classes)
        self.threshold = threshold_for(sensitivity.false_alarm_steps)
        self.score = math.nan
        self._score_per_effect = self.threshold / max(math.log1p(sensitivity.min_effect), 1e-12)
        self._history = BlockHistory(classes)
        self._noise = Noise(channel_count(classes))
        self._dispersion = Dispersion(classes, window_steps)
        # None until the current regime has been learnt
        self._regime: tuple[Reference, NoiseLevels] | None = None
        self._unreviewed = 0
        self._deferred = False
        # The last alert's channel and sign, and the sum of the effects found since
        self._reported: tuple[int, int] | None = None
        self._trend_effect = 0.0

    @property
    def status(self) -> str:
        return "watching" if self._regime else "settling" if self._reported else "warming_up"

    @property
    def dispersion(self) -> Floats:
        """Per estimate, the factor by which to widen a window's interval. NaN until it is measured."""
        return self._dispersion.factors

    def update(self, step: Step) -> Sequence[Alert]:
        record = record_of(step.summary)
        self._dispersion.add(record, step.members)
        if not self._history.add(step, record):
            return ()
        self._unreviewed += 1
        self.score = math.nan
        alerts = self._test(step, *self._regime) if self._regime else ()
        if self._review_is_due():
            self._review(step)
        return alerts

    def leave_batch(self) -> None:
        self._history.settle()

    def _review_is_due(self) -> bool:
        """Often while the regime is young or its noise little known, and never on a pending alert."""
        young = len(self._history) < _YOUNG_SPANS or len(self._noise) < _WELL_KNOWN_BLOCKS
        return not self._deferred and self._unreviewed >= (FEWEST_BEFORE - 1 if young else _REVIEW_BLOCKS)

    def _review(self, step: Step) -> None:
        records = self._history.records
        reference = reference_for(records, self._classes, by_activity=step.threshold is not None)
        latest = records[-self._unreviewed - 2 * RUN :]
        self._noise.learn(scores_of(latest, self._classes, reference), self._unreviewed)
        self._unreviewed = 0
        if len(self._noise) >= _WARM_UP_BLOCKS:
            self._regime = reference, self._noise.levels()

    def _test(self, step: Step, reference: Reference, noise: NoiseLevels) -> Sequence[Alert]:
        records = self._history.records
        scores = scores_of(records, self._classes, reference)
        cuts, self.score = scan(records, scores, self._classes, reference, noise, self._score_per_effect)
        was_deferred, self._deferred = self._deferred, False
        if self.score < self.threshold:
            return ()
        is_large = np.abs(cuts[EFFECT]) * self._score_per_effect >= self.threshold
        change, is_ambiguous = self._locate(cuts, is_large, noise)
        if is_ambiguous and not was_deferred:  # One more block may tell which γ moved.
            self._deferred = True
            return ()
        is_news = self._is_news(change, scores, noise)
        alerts = [alert_for(change, step, self._history, self._class_names)] if is_news else []
        self._start_afresh(len(records) - change.cut, noise.rough)
        return alerts

    def _locate(self, cuts: Floats, is_large: NDArray[np.bool_], noise: NoiseLevels) -> tuple[Change, bool]:
        """The large change with the most evidence, and whether its channel is in doubt."""
        # On a smooth stream the channels' noise differs only by chance, which must not decide the name.
        evidence = cuts[EVIDENCE] if noise.rough else cuts[EVIDENCE] * np.sqrt(noise.factor)
        eligible = np.where(is_large, evidence, 0)
        # Mirror images, such as π_1 and π_2, tie but for rounding. The first is taken.
        channel = int(np.argmax(eligible.max(axis=0) >= eligible.max() * (1 - 1e-4)))
        cut = int(eligible[:, channel].argmax())
        change = Change(cut, channel, cuts.item(EFFECT, cut, channel), self.score)
        return change, not noise.rough and self._is_ambiguous(evidence.max(axis=0), channel)

    def _is_news(self, change: Change, scores: Floats, noise: NoiseLevels) -> bool:
        """Note a change, and say whether it is more than the last alert's trend going on."""
        self._trend_effect += abs(change.effect)
        if self._reported and self._trend_effect < _FURTHER_TREND:
            records, jump = self._history.records, (change.channel, change.cut)
            if continues_trend(records, scores, noise.factor, self._first_cell, self._reported, jump):
                return False
        self._reported, self._trend_effect = (change.channel, 1 if change.effect > 0 else -1), 0.0
        return True

    def _is_ambiguous(self, evidence: Floats, channel: int) -> bool:
        """Whether another γ explains the change almost as well. γ_11 goes by the name of γ_12."""
        first_cell = self._first_cell
        if channel < first_cell:
            return False
        rivals = evidence.copy()
        rivals[1:first_cell] = rivals[channel] = 0
        if channel <= first_cell + 1:
            rivals[first_cell : first_cell + 2] = 0
        return bool(evidence[channel] ** 2 - rivals.max() ** 2 < _CLEAR_LEAD)

    def _start_afresh(self, changed_spans: int, rough: bool) -> None:
        learnt = min(changed_spans, 2 * RUN) - self._unreviewed
        self._noise.forget(max(0, learnt))
        self._history.keep_last_block()
        if not rough:  # On a rough stream, jumps are part of what a band must allow for.
            self._dispersion.restart()
        self._regime, self._unreviewed = None, 0

    def dump(self) -> Stored:
        """The keys are those of format version 1."""
        return {
            "score": None if math.isnan(self.score) else self.score,
            "regime": self._regime and [list(part) for part in self._regime],
            "unreviewed": self._unreviewed,
            "hesitated": self._deferred,
            "reported": self._reported and list(self._reported),
            "slid": self._trend_effect,
            "history": self._history.dump(),
            "noise": self._noise.dump(),
            "dispersion": self._dispersion.dump(),
        }

    def load(self, stored: Stored) -> None:
        regime, reported = stored["regime"], stored["reported"]
        self.score = math.nan if stored["score"] is None else stored["score"]
        self._regime = regime and (Reference(*regime[0]), NoiseLevels(*regime[1]))
        self._unreviewed, self._deferred = stored["unreviewed"], stored["hesitated"]
        self._reported, self._trend_effect = reported and tuple(reported), stored["slid"]
        self._history.load(stored["history"])
        self._noise.load(stored["noise"])
        self._dispersion.load(stored["dispersion"])
