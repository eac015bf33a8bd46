"""Cuts the stream of edges into steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..base.settings import Windows
from ..base.types import Ints, Stored
from ..model.summary import Summary
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.network import Network
from ..network.sample import Sample, Sampler

_NO_TIME = -(2**63)


@dataclass(frozen=True, slots=True)
class Step:
    """All that the fits and the detector see of a step. Totals are as they stand at its end."""

    # From 1. A timed step without edges is never made, but it takes up its number.
    number: int
    # The clock at its first and at its last edge, in nanoseconds since 1970
    start_time: int
    time: int
    edges: int
    nodes: Ints
    degree: Ints
    # D, or None unless classes go by activity
    threshold: int | None
    summary: Summary
    sample: Sample

    @property
    def members(self) -> Ints:
        """The counts that give this step's π."""
        return self.summary.arrivals if self.threshold is None else self.nodes


class Stepper:
    def __init__(self, windows: Windows, classes: Classes) -> None:
        self.windows = windows
        self.network = Network(classes)
        self.sampler = Sampler()
        # The latest time seen, and what it was at the stream's first edge and at the open step's
        self.clock = self.first_time = self.start_time = _NO_TIME

    def feed(self, edges: Edges) -> Iterator[Step]:
        """Add a batch, yielding each step that it closes. Run it to its end."""
        network, size = self.network, self.windows.size
        start = 0
        while start < len(edges):
            clock = max(self.clock, edges.latest.item(start))
            if self.windows.timed and network.open_edges and clock // size > self.clock // size:
                yield self._close(edges)
            if not network.open_edges:
                self.start_time = clock
            if not network.edges:
                self.first_time = clock
            if self.windows.timed:
                stop = int(edges.latest.searchsorted(min((clock // size + 1) * size - 1, 2**63 - 1), "right"))
            else:
                stop = min(len(edges), start + size - network.open_edges)
            self.sampler.offer(edges, start, stop, network.edges)
            network.add(edges.senders, edges.receivers, start, stop)
            self.clock = max(clock, edges.latest.item(stop - 1))
            if not self.windows.timed and network.open_edges == size:
                yield self._close(edges)
            start = stop
        self.sampler.leave_batch(edges)

    def absorb(self, part: Step, sampler: Sampler) -> Iterator[Step]:
        """Go on with a part of a step that was counted elsewhere, yielding what `feed` would have."""
        network, size = self.network, self.windows.size
        if self.windows.timed and network.open_edges and part.start_time // size > self.clock // size:
            yield self._close(None)
        if not network.open_edges:
            self.start_time = part.start_time
        network.absorb(part.summary, part.nodes, part.degree, part.threshold)
        self.sampler.merge(sampler)
        self.clock = part.time
        if not self.windows.timed and network.open_edges == size:
            yield self._close(None)

    def pass_on(self, steps: Sequence[Step]) -> Iterator[Step]:
        """Go on with whole steps that were counted elsewhere, yielding what `feed` would have."""
        if self.network.open_edges:
            yield self._close(None)
        last = steps[-1]
        self.network.skip_to(last.edges, last.nodes, last.degree, last.threshold)
        self.start_time, self.clock = last.start_time, last.time
        yield from steps

    def unfinished(self) -> Step | None:
        """The open step as it stands, if it has an edge."""
        return self._step(None) if self.network.open_edges else None

    def _close(self, edges: Edges | None) -> Step:
        step = self._step(edges)
        self.network.close_summary()
        self.sampler.clear()
        return step

    def _step(self, edges: Edges | None) -> Step:
        network, size = self.network, self.windows.size
        before = (
            self.clock // size - self.first_time // size
            if self.windows.timed
            else (network.edges - 1) // size
        )
        return Step(
            number=before + 1,
            start_time=self.start_time,
            time=self.clock,
            edges=network.edges,
            nodes=network.nodes,
            degree=network.degree,
            threshold=network.threshold if network.classes.by_activity else None,
            summary=network.open_summary(),
            sample=self.sampler.sample(edges),
        )

    def dump(self) -> Stored:
        return {
            "times": [self.clock, self.first_time, self.start_time],
            "network": self.network.dump(),
            "sampler": self.sampler.dump(),
        }

    def load(self, stored: Stored) -> None:
        self.clock, self.first_time, self.start_time = stored["times"]
        self.network.load(stored["network"])
        self.sampler.load(stored["sampler"])
