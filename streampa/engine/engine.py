"""The one pipeline behind every command: edges to steps to rows and alerts."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.settings import Sensitivity, Windows
from ..base.types import Ints, Stored
from ..model.checks import ModelChecks, check_model
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.tracker import MechanismTracker
from .analysis import Analysis
from .clock import Clock
from .rows import Findings, Rows
from .steps import Observation, Stepper

# Edges that were counted elsewhere: it moves a stepper past them, and gives what `feed` would have.
Counted = Callable[[Stepper], Iterable[Observation]]


@dataclass(frozen=True)
class Setup:
    """All the settings that results depend on."""

    windows: Windows
    classes: Classes
    sensitivity: Sensitivity = field(default_factory=Sensitivity)
    # Options that decide which edges a record gives, by their names on the command line
    filters: Mapping[str, object] = field(default_factory=dict)
    mechanisms: bool = False

    def describe(self) -> dict[str, object]:
        """The settings that cannot change once edges have been counted."""
        tracked = {"mechanisms": self.mechanisms or None}
        return {**self.windows.describe(), **self.classes.describe(), **self.filters, **tracked}


class Engine:
    """All that a checkpoint holds, as it stands in memory."""

    def __init__(self, setup: Setup, rolling: bool = True) -> None:
        self.setup = setup
        steps = setup.windows.steps if rolling else None
        self.tracker = MechanismTracker(steps) if setup.mechanisms else None
        self.analysis = Analysis(
            setup.classes.names, setup.windows.steps, setup.sensitivity, rolling, self.tracker
        )
        self.stepper = Stepper(setup.windows, setup.classes, self.tracker)
        self.network, self.clock = self.stepper.network, Clock(setup.windows)
        if self.analysis.events:
            self.analysis.events.step_number = self.stepper.number_at
        self.skipped: Counter[str] = Counter()
        self.tallies: Counter[str] = Counter()
        # Where each source stands, by name and oldest first
        self.positions: dict[str, dict[str, Any]] = {}

    def learn(self, edges: Edges | Counted | None) -> Findings:
        """The only way in for edges."""
        if not edges:
            return Findings(self.analysis.last_row[:0])
        return self.analysis.learn(edges(self.stepper) if callable(edges) else self._timed(edges))

    def release(self, stepper: Stepper) -> Iterator[Observation]:
        """For `learn`: the edges that wait for a verdict on their time, judged as the stream's last."""
        return self._timed(None, is_end=True)

    def _timed(self, edges: Edges | None, is_end: bool = False) -> Iterator[Observation]:
        for part in self.clock.admit(edges, self.tallies, is_end):
            yield from self.stepper.feed(part)

    @property
    def edges(self) -> int:
        """All that were taken in, with those that wait."""
        return self.network.edges + len(self.clock.waiting)

    def partial_row(self) -> Rows:
        return self.analysis.preview(self.stepper.unfinished())

    def checks(self) -> ModelChecks:
        """Of the whole history, the open step included."""
        history = self.analysis.history_with(self.stepper.unfinished())
        return check_model(history.summary, self.network.census, self.analysis.drift.dispersion)

    @property
    def picks(self) -> Ints:
        """Choices so far, those of the open step included, by the chooser's class and the target's."""
        return (self.analysis.history.picks + self.network.open_summary().picks).astype(np.int64)

    def dump(self) -> Stored:
        return {
            "stepper": self.stepper.dump(),
            "clock": self.clock.dump(),
            "analysis": self.analysis.dump(),
            "skipped": dict(self.skipped),
            "tallies": dict(self.tallies),
            "positions": self.positions,
            **({"mechanisms": self.tracker.dump()} if self.tracker else {}),
        }

    def load(self, stored: Stored) -> None:
        self.stepper.load(stored["stepper"])
        self.clock.load(stored["clock"])
        self.analysis.load(stored["analysis"])
        self.skipped, self.tallies = Counter(stored["skipped"]), Counter(stored["tallies"])
        self.positions = stored["positions"]
        if self.tracker:
            self.tracker.load(stored["mechanisms"])
