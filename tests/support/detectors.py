"""A made-up detector that needs event time and ids, and a backfill that needs no Spark."""

import pickle
from collections import Counter
from functools import partial

import numpy as np

from streampa.alerts.alert import Alert
from streampa.alerts.detector import Detector
from streampa.backfill.degrees import Bucket, ClassRule, count_ends
from streampa.backfill.pieces import JobPlan, join_result, run_piece
from streampa.base.times import iso
from streampa.model.summary import KNOTS

HOUR = 3600 * 10**9


class HourlyLeader(Detector):
    """Names the busiest receiver of each hour, once the next hour's first edge has come."""

    key, parameters = "leader", ("leader",)

    def __init__(self, class_names, sensitivity, window_steps):
        self._hour, self._edges, self._counts = None, 0, Counter()

    def summarise(self, stretch):
        edges, start, stop = stretch.edges, stretch.start, stretch.stop
        hours = np.maximum(edges.latest[start:stop], stretch.clock) // HOUR
        receivers = np.array(edges.ids_at(np.arange(start, stop))[stop - start :])
        return [(hour, Counter(receivers[hours == hour].tolist())) for hour in np.unique(hours).tolist()]

    def merge(self, summary):
        alerts = []
        for hour, counts in summary:
            if self._counts and hour > self._hour:
                alerts.append(self._alert())
                self._counts = Counter()
            self._hour, self._edges = hour, self._edges + counts.total()
            self._counts.update(counts)
        return alerts

    def _alert(self):
        count, node = max((count, node) for node, count in self._counts.items())
        when = (0, self._edges, iso((self._hour + 1) * HOUR))
        return Alert(str(self._hour), *when, *when, "leader", "up", 0, count, 1, None, None, [], node)

    def dump(self):
        return {"hour": self._hour, "edges": self._edges, "counts": dict(self._counts)}

    def load(self, stored):
        self._hour, self._edges, self._counts = stored["hour"], stored["edges"], Counter(stored["counts"])


def learn_in_pieces(engine, frame, size):
    """The alerts, as backfill's executors and driver would make them. Classes go by a fixed degree."""
    frames, firsts = list(frame.iter_slices(size)), range(0, len(frame), size)
    times = frame["time"].to_physical()
    rule = ClassRule(2, engine.setup.classes.members, np.full(len(KNOTS), engine.setup.classes.degree))
    clocks = [times[first - 1] if first else engine.stepper.clock for first in firsts]
    plan = JobPlan(engine.setup, rule.thresholds, times[0], firsts, clocks)
    bucket = Bucket(part for at, piece in enumerate(frames) for part in count_ends(piece, at, firsts[at], 1))
    engine.stepper.first_time, alerts = times[0], []
    for at, seed in bucket.seeds(rule, len(frames)):
        for result in run_piece(plan, at, frames[at], [seed]):
            alerts += engine.learn(partial(join_result, pickle.loads(pickle.dumps(result)))).alerts
    return alerts
