"""Steps as a general-purpose detector needs them: a few series with unit variance."""

import numpy as np

from streampa.alerts.drift.records import record_of
from streampa.alerts.drift.scores import FIRST_CLASS, SURPLUS, VARIANCE, reference_for, scores_of
from streampa.base.types import Floats

from .streams import Stream

_BASELINE_STEPS = 50
_LEAST_VARIANCE = 10


def standardised(stream: Stream) -> Floats:
    """[series, step]: the detector's own scores, at the fit of the first steps, over the model's error.

    Sparse series, whose long tails would force a high threshold, are left out. So is π_2, which mirrors π_1.
    """
    classes = len(stream.class_names)
    records = np.array([record_of(step.summary) for step in stream.steps])
    reference = reference_for(records[:_BASELINE_STEPS], classes, stream.steps[0].threshold is not None)
    scores = scores_of(records, classes, reference)
    useful = scores[VARIANCE].min(axis=0) >= _LEAST_VARIANCE
    useful[FIRST_CLASS + 1] = False
    return (scores[SURPLUS][:, useful] / np.sqrt(scores[VARIANCE][:, useful])).T
