"""One piece of the history, run through the usual loop from the state in which it begins."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl
import zstandard

from ..base.settings import Windows
from ..base.types import Ints, Stored
from ..engine.steps import Step, Stepper
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.network import Network, knot_before
from ..network.sample import Sampler
from .degrees import Seed

_STEPS_AT_ONCE = 256


@dataclass(frozen=True)
class Plan:
    """What every piece must know."""

    windows: Windows
    # Without their members, which come with the seeds
    classes: Classes
    # D after each knot, if classes go by activity
    thresholds: Ints | None
    # The time of the history's first edge
    first_time: int
    # By piece: the index of its first edge, and the clock before it
    first_edges: Sequence[int]
    clocks: Sequence[int]


@dataclass(frozen=True)
class Part:
    """The share that a piece has in a step at either of its ends."""

    step: Step
    sampler: Sampler


# A part, some whole steps in packed form, or the dump of the piece's network
Result = Part | bytes | Stored


class _PieceNetwork(Network):
    """It holds only its piece's nodes, so it is told the thresholds. Its counts by degree are changes."""

    def __init__(self, plan: Plan, first_edge: int, seeds: Sequence[Seed]) -> None:
        super().__init__(plan.classes)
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


def run_piece(plan: Plan, number: int, frame: pl.DataFrame, seeds: Sequence[Seed]) -> Iterator[Result]:
    first_edge, clock, size = plan.first_edges[number], plan.clocks[number], plan.windows.size
    stepper = Stepper(plan.windows, plan.classes)
    stepper.network = _PieceNetwork(plan, first_edge, seeds)
    stepper.first_time, stepper.clock = plan.first_time, clock
    edges = Edges.from_frame(frame)
    # The edges that belong to the step in which the piece before ended
    shared = int((edges.latest // size <= clock // size).sum()) if plan.windows.timed else -first_edge % size
    head, rest = edges.split(shared)
    yield from _run(stepper, head)
    if rest is not None:
        yield from _run(stepper, rest)
    yield stepper.network.dump()


def _run(stepper: Stepper, edges: Edges) -> Iterator[Result]:
    steps = stepper.feed(edges)
    while whole := list(islice(steps, _STEPS_AT_ONCE)):
        yield zstandard.compress(pickle.dumps(whole), 1)  # Spark does not compress results.
    if unfinished := stepper.unfinished():
        yield Part(unfinished, stepper.sampler)
        stepper.network.close_summary()
        stepper.sampler = Sampler()


def join_pieces(stepper: Stepper, results: Iterable[Result]) -> Iterator[list[Step]]:
    """Take the pieces' results in order. The stepper ends as if it had been fed, but for its node table."""
    for result in results:
        if isinstance(result, Part):
            yield list(stepper.absorb(result.step, result.sampler))
        elif isinstance(result, bytes):
            yield list(stepper.pass_on(pickle.loads(zstandard.decompress(result))))
        else:
            stepper.network.absorb_counts(result)
