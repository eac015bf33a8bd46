"""Cuts the stream of edges into steps."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..alerts.detector import Detector, Step, Stretch
from ..base.settings import Windows
from ..base.types import Stored
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.network import Network
from ..network.sample import Sampler
from ..network.tracker import MechanismTracker

_NO_TIME = -(2**63)


class StretchSummary(NamedTuple):
    """What the detector with this key made of a stretch of edges."""

    key: str
    content: object


# The stream as the fits and the detectors see it, in its order
Observation = Step | Stretch | StretchSummary


def summaries_of(stretches: Iterable[Stretch], detectors: Iterable[Detector]) -> Iterator[StretchSummary]:
    """What the detectors make of stretches that follow each other. Those of one batch are joined."""
    for _, group in groupby(stretches, lambda stretch: id(stretch.edges)):
        parts = list(group)
        degrees = np.concatenate([part.degrees for part in parts])
        whole = parts[0]._replace(stop=parts[-1].stop, degrees=degrees)
        for detector in detectors:
            if (content := detector.summarise(whole)) is not None:
                yield StretchSummary(detector.key, content)


class Stepper:
    """Counts edges into the network, and closes a step wherever one ends."""

    def __init__(
        self,
        windows: Windows,
        classes: Classes,
        tracker: MechanismTracker | None = None,
    ) -> None:
        self.windows = windows
        self.network = Network(classes)
        self.sampler = Sampler()
        self._tracker = tracker
        # The latest time seen, and what it was at the stream's first edge and at the open step's
        self.clock = self.first_time = self.start_time = _NO_TIME

    def steps(self, edges: Edges) -> Iterator[Step]:
        """Add a batch, yielding each step that it closes. Run it to its end."""
        return (seen for seen in self.feed(edges) if isinstance(seen, Step))

    def feed(self, edges: Edges) -> Iterator[Step | Stretch]:
        """As `steps`, with the stretches of edges in between."""
        network, size = self.network, self.windows.size
        start = 0
        while start < len(edges):
            clock = max(self.clock, edges.latest.item(start))
            if self.windows.timed and network.open_edges and clock > self.windows.last_moment(self.clock):
                yield self._close()
            if not network.open_edges:
                self.start_time = clock
            if not network.edges:
                self.first_time = clock
            if self.windows.timed:
                stop = int(edges.latest.searchsorted(self.windows.last_moment(clock), "right"))
            else:
                stop = min(len(edges), start + size - network.open_edges)
            first = network.edges
            self.sampler.offer(edges, start, stop, first)
            degrees = network.add(edges.senders, edges.receivers, start, stop)
            yield Stretch(edges, start, stop, self.clock, first, degrees)
            if self._tracker:
                self._tracker.add(edges.senders, edges.receivers, start, stop)
            self.clock = max(clock, edges.latest.item(stop - 1))
            if not self.windows.timed and network.open_edges == size:
                yield self._close()
            start = stop
        self.sampler.leave_batch()

    def absorb(self, part: Step, sampler: Sampler, summaries: Sequence[Observation]) -> Iterator[Observation]:
        """Go on with a part of a step that was counted elsewhere, yielding what `feed` would have."""
        network, size = self.network, self.windows.size
        if (
            self.windows.timed
            and network.open_edges
            and part.start_time > self.windows.last_moment(self.clock)
        ):
            yield self._close()
        if not network.open_edges:
            self.start_time = part.start_time
        yield from summaries
        network.absorb(part.summary, part.nodes, part.degree, part.threshold)
        self.sampler.merge(sampler)
        self.clock = part.time
        if not self.windows.timed and network.open_edges == size:
            yield self._close()

    def pass_on(self, observations: Sequence[Observation], last: Step) -> Iterator[Observation]:
        """Go on with whole steps that were counted elsewhere, yielding what `feed` would have."""
        if self.network.open_edges:
            yield self._close()
        self.network.skip_to(last.edges, last.nodes, last.degree, last.threshold)
        self.start_time, self.clock = last.start_time, last.time
        yield from observations

    def unfinished(self) -> Step | None:
        """The open step as it stands, if it has an edge."""
        return self._step() if self.network.open_edges else None

    def _close(self) -> Step:
        step = self._step()
        self.network.close_summary()
        self.sampler.clear()
        if self._tracker:
            self._tracker.close_step(step.number)
        return step

    def number_at(self, edge: int, time: int) -> int:
        """The number of the step that holds the edge with this index, or this time if steps are timed."""
        if not self.windows.timed:
            return edge // self.windows.size + 1
        return max(0, self.windows.period(time) - self.windows.period(self.first_time)) + 1

    def _step(self) -> Step:
        network = self.network
        return Step(
            number=self.number_at(network.edges - 1, self.clock),
            start_time=self.start_time,
            time=self.clock,
            edges=network.edges,
            nodes=network.nodes,
            degree=network.degree,
            threshold=network.threshold if network.classes.by_activity else None,
            summary=network.open_summary(),
            sample=self.sampler.sample(),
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
