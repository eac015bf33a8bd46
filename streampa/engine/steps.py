"""Cuts the stream of edges into steps."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..alerts.detector import Detector, Step, Stretch
from ..base.settings import Windows
from ..base.types import Bytes, Stored
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.network import Network, Standing
from ..network.sample import Sampler
from ..network.tracker import MechanismTracker

_NO_TIME = -(2**63)
# Counting and judging steps by turns is slow: each pushes the other out of the processor's caches.
_STEPS_AT_ONCE = 64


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
        network, windows, start = self.network, self.windows, 0
        while start < len(edges):
            clock = max(self.clock, edges.latest.item(start))
            if windows.timed and network.open_edges and clock > windows.last_moment(self.clock):
                yield self._close()
            if not network.open_edges:
                self.start_time = clock
            if not network.edges:
                self.first_time = clock
            first, cuts = network.edges - start, self._cuts(edges, start)
            if len(cuts) > 2:
                degrees, standings = network.add_steps(edges.senders, edges.receivers, cuts)
                for (low, high), standing in zip(pairwise(cuts), standings, strict=True):
                    self.start_time = max(self.clock, edges.latest.item(low))
                    yield self._follow(edges, low, high, first + low, degrees[low - start : high - start])
                    yield self._end(standing)
            else:
                degrees = network.add(edges.senders, edges.receivers, start, cuts[1])
                yield self._follow(edges, start, cuts[1], first + start, degrees)
                if not windows.timed and network.open_edges == windows.size:
                    yield self._close()
            start = cuts[-1]
        self.sampler.leave_batch()

    def _cuts(self, edges: Edges, start: int) -> list[int]:
        """`start`, and where the batch's part of its step ends. Further cuts end whole steps that follow."""
        held = self.network.open_edges
        cuts = [start, self._end_of_step(edges, start, held)]
        # A timed step is not known to be whole until an edge follows it.
        limit = 0 if held else min(start + self.network.room, len(edges) - self.windows.timed)
        while cuts[-1] < limit and len(cuts) <= _STEPS_AT_ONCE:
            if (stop := self._end_of_step(edges, cuts[-1], 0)) > limit:
                break
            cuts.append(stop)
        return [start, min(cuts[1], len(edges))] if len(cuts) == 2 else cuts

    def _end_of_step(self, edges: Edges, row: int, held: int) -> int:
        if not self.windows.timed:
            return row + self.windows.size - held
        clock = max(self.clock, edges.latest.item(row))
        return int(edges.latest.searchsorted(self.windows.last_moment(clock), "right"))

    def _follow(self, edges: Edges, start: int, stop: int, first: int, degrees: Bytes) -> Stretch:
        """Bring all else up to edges of one step, which the network has counted."""
        stretch = Stretch(edges, start, stop, self.clock, first, degrees)
        self.sampler.offer(edges, start, stop, first)
        if self._tracker:
            self._tracker.add(edges.senders, edges.receivers, start, stop)
        self.clock = max(self.clock, edges.latest.item(stop - 1))
        return stretch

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
        return self._step(self.network.standing()) if self.network.open_edges else None

    def _close(self) -> Step:
        standing = self.network.standing()
        self.network.close_summary()
        return self._end(standing)

    def _end(self, standing: Standing) -> Step:
        step = self._step(standing)
        self.sampler.clear()
        if self._tracker:
            self._tracker.close_step(step.number)
        return step

    def number_at(self, edge: int, time: int) -> int:
        """The number of the step that holds the edge with this index, or this time if steps are timed."""
        if not self.windows.timed:
            return edge // self.windows.size + 1
        return max(0, self.windows.period(time) - self.windows.period(self.first_time)) + 1

    def _step(self, standing: Standing) -> Step:
        network = self.network
        return Step(
            number=self.number_at(standing.edges - 1, self.clock),
            start_time=self.start_time,
            time=self.clock,
            edges=standing.edges,
            nodes=standing.nodes,
            degree=standing.degree,
            threshold=network.threshold if network.classes.by_activity else None,
            summary=standing.summary,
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
