"""The blocks since the last change: recent ones singly, older ones merged into ever longer spans."""

import math
from typing import NamedTuple

import numpy as np

from ...base.types import Floats, Stored
from ...network.sample import Sample
from ..detector import Step
from .records import BLOCKS, EDGES, LOG_THRESHOLD, width

# A smaller step is pooled with those that follow, because a few edges say nothing about noise or change.
_FEWEST_EDGES = 200
_SINGLE_BLOCKS = 32
_MOST_BLOCKS = 4096
_SPAN_GROWTH = 1.4
_MOST_SPANS = 64
# Sampled nodes are told apart by this much of their key, which halves the stored state.
SHORT_KEY = np.uint32


class SpanStart(NamedTuple):
    """Where a span begins, and a sample of its first block."""

    step: int
    edge: int
    time: int
    threshold: int | None
    sample: Sample


class BlockHistory:
    """The records of the current regime, in bounded memory."""

    def __init__(self, classes: int) -> None:
        # The row after the last span gathers the open block.
        self._rows: Floats = np.zeros((_MOST_SPANS + 1, width(classes)))
        self.starts: list[SpanStart] = []
        self._open: SpanStart | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def records(self) -> Floats:
        return self._rows[: len(self.starts)]

    def add(self, step: Step, record: Floats) -> bool:
        """Take in a step, and say whether it completes a block."""
        if len(self.starts) == _MOST_SPANS:
            self._merge_old_spans()
        row = self._rows[len(self.starts)]
        if self._open is None:
            first_edge = step.edges - step.summary.edges
            start = SpanStart(step.number, first_edge, step.start_time, step.threshold, step.sample)
            row[:] = record
        else:
            start = _with_sample_of(step, self._open, row.item(EDGES))
            row += record
        if row.item(EDGES) < _FEWEST_EDGES:
            self._open = start
            return False
        row[BLOCKS], row[LOG_THRESHOLD] = 1, math.log(step.threshold or 1)
        self.starts.append(start)
        self._open = None
        return True

    def settle(self) -> None:
        """Let go of the batch behind the samples."""
        for start in filter(None, (*self.starts, self._open)):
            start.sample.settle()

    def keep_last_block(self) -> None:
        self._rows[0] = self._rows[len(self.starts) - 1]
        del self.starts[:-1]

    def _merge_old_spans(self) -> None:
        ages = self.records[::-1, BLOCKS].cumsum()[::-1]
        bands = np.where(
            ages > _SINGLE_BLOCKS, np.ceil(np.log(ages / _SINGLE_BLOCKS) / np.log(_SPAN_GROWTH)), -ages
        )
        is_first = ages <= _MOST_BLOCKS
        is_first[1:] &= (bands[1:] != bands[:-1]) | ~is_first[:-1]
        firsts = is_first.nonzero()[0]
        self._rows[: len(firsts)] = np.add.reduceat(self.records, firsts)
        self.starts = [self.starts[index] for index in firsts.tolist()]

    def dump(self) -> Stored:
        starts = self.starts if self._open is None else [*self.starts, self._open]
        return {
            "spans": len(self.starts),
            "rows": self._rows[: len(starts)].copy(),
            "starts": [list(start[:4]) for start in starts],
            "ends": np.concatenate([np.empty((0, 2), np.int64), *(s.sample.ends for s in starts)]).astype(
                SHORT_KEY
            ),
            "sampled": [len(start.sample.ends) for start in starts],
            "names": [[[key, name] for key, name in start.sample.names.items()] for start in starts],
        }

    def load(self, stored: Stored) -> None:
        self._rows[: len(stored["rows"])] = stored["rows"]
        samples = np.split(stored["ends"].astype(np.int64), np.cumsum(stored["sampled"], dtype=np.int64))
        self.starts = [
            SpanStart._make([*place, Sample((ends, dict(names)))])
            for place, ends, names in zip(stored["starts"], samples[:-1], stored["names"], strict=True)
        ]
        self._open = self.starts.pop() if len(self.starts) > stored["spans"] else None


def _with_sample_of(step: Step, start: SpanStart, edges_so_far: float) -> SpanStart:
    """The earlier sample is thinned to the rate at which a large step was sampled."""
    kept = round(edges_so_far * len(step.sample.ends) / step.summary.edges)
    ends, names = start.sample.settle()
    ends = ends if step.summary.edges < _FEWEST_EDGES else ends[:kept]
    return start._replace(
        sample=Sample((np.concatenate([ends, step.sample.ends]), names | step.sample.names))
    )
