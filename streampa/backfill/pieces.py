"""One piece of the history, run through the usual loop from the state in which it begins."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl
import zstandard

from ..alerts.detector import Detector, Step
from ..base.types import Ints, Stored
from ..engine.engine import Engine, Setup
from ..engine.steps import Observation, Stepper, summaries_of
from ..network.edges import Edges
from ..network.network import Network, knot_before
from ..network.sample import Sampler
from .degrees import Seed

_OBSERVATIONS_AT_ONCE = 256


@dataclass(frozen=True)
class JobPlan:
    """What every piece must know."""

    # Without the members of its classes, which come with the seeds
    setup: Setup
    # D after each knot, if classes go by activity
    thresholds: Ints | None
    # The time of the history's first edge
    first_time: int
    # By piece: the index of its first edge, and the clock before it
    first_edges: Sequence[int]
    clocks: Sequence[int]
    # The indexes of the edges whose times must not move the clock
    strays: Ints | Sequence[int] = ()


class PartialStep(NamedTuple):
    """The share that a piece has in a step at either of its ends."""

    step: Step
    sampler: Sampler
    summaries: list[Observation]


# A part, some whole steps in packed form, or the dump of the piece's network
Result = PartialStep | bytes | Stored


class _PieceNetwork(Network):
    """It holds only its piece's nodes, so it is told the thresholds. Its counts by degree are changes."""

    def __init__(self, plan: JobPlan, first_edge: int, seeds: Sequence[Seed]) -> None:
        super().__init__(plan.setup.classes)
        self._thresholds = plan.thresholds
        entries = np.concatenate([seed.entries for seed in seeds])
        self.table.reserve(len(entries))
        self.table.put(entries)
        nodes, degree = np.sum([seed.totals for seed in seeds], axis=0)
        threshold = None if plan.thresholds is None else plan.thresholds.item(knot_before(first_edge))
        self.skip_to(first_edge, nodes, degree, threshold)

    def threshold_for(self, share: float) -> int:
        assert self._thresholds is not None
        return self._thresholds.item(knot_before(self.edges))


def run_piece(plan: JobPlan, number: int, frame: pl.DataFrame, seeds: Sequence[Seed]) -> Iterator[Result]:
    first_edge, clock, windows = plan.first_edges[number], plan.clocks[number], plan.setup.windows
    engine, size = Engine(plan.setup), windows.size
    stepper, detectors = engine.stepper, list(engine.analysis.detectors.values())
    stepper.network = _PieceNetwork(plan, first_edge, seeds)
    stepper.first_time, stepper.clock = plan.first_time, clock
    edges = _with_event_times(Edges.from_frame(frame), plan, first_edge)
    # The edges that belong to the step in which the piece before ended
    shared = int((edges.latest <= windows.last_moment(clock)).sum()) if windows.timed else -first_edge % size
    head, rest = edges.split(shared)
    yield from _run(stepper, head, detectors)
    if rest is not None:
        yield from _run(stepper, rest, detectors)
    yield stepper.network.dump()


def _with_event_times(edges: Edges, plan: JobPlan, first_edge: int) -> Edges:
    times, rows = np.maximum(edges.times, plan.first_time), np.array(plan.strays, np.int64) - first_edge
    times[rows[(rows >= 0) & (rows < len(edges))]] = plan.first_time
    return replace(edges, latest=np.maximum.accumulate(times))


def _run(stepper: Stepper, edges: Edges, detectors: Sequence[Detector]) -> Iterator[Result]:
    waiting: list[Observation] = []
    whole: list[Observation] = []
    for seen in stepper.feed(edges):
        if isinstance(seen, Step):
            whole, waiting = [*whole, *waiting, seen], []
        else:
            waiting += summaries_of([seen], detectors)
        if len(whole) >= _OBSERVATIONS_AT_ONCE:
            yield _packed(whole)
            whole = []
    if whole:
        yield _packed(whole)
    if unfinished := stepper.unfinished():
        yield PartialStep(unfinished, stepper.sampler, waiting)
        stepper.network.close_summary()
        stepper.sampler = Sampler()


def _packed(observations: list[Observation]) -> bytes:
    return zstandard.compress(pickle.dumps(observations), 1)  # Spark does not compress results.


def join_result(result: Result, stepper: Stepper) -> Iterator[Observation]:
    """Take the pieces' next result. The stepper ends as if it had been fed, but for its node table."""
    if isinstance(result, PartialStep):
        yield from stepper.absorb(*result)
    elif isinstance(result, bytes):
        observations = pickle.loads(zstandard.decompress(result))
        yield from stepper.pass_on(observations, observations[-1])
    else:
        stepper.network.absorb_counts(result)
