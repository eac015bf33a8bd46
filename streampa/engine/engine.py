"""The one pipeline behind every command: edges to steps to rows and alerts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.settings import Sensitivity, Windows
from ..base.types import Ints, Stored
from ..network.classes import Classes
from ..network.edges import Edges
from .analysis import Analysis, Findings
from .rows import Rows
from .steps import Stepper


@dataclass(frozen=True)
class Setup:
    windows: Windows
    classes: Classes
    sensitivity: Sensitivity = field(default_factory=Sensitivity)
    # Options that decide which edges a record gives, by their names on the command line
    filters: Mapping[str, object] = field(default_factory=dict)

    def describe(self) -> dict[str, object]:
        """The settings that cannot change once edges have been counted."""
        return {**self.windows.describe(), **self.classes.describe(), **self.filters}


class Engine:
    """All that a checkpoint holds, as it stands in memory."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.stepper = Stepper(setup.windows, setup.classes)
        self.network = self.stepper.network
        self.analysis = Analysis(setup.classes.names, setup.windows.steps, setup.sensitivity)
        self.skipped: Counter[str] = Counter()
        self.tallies: Counter[str] = Counter()
        # Where each source stands, by name and oldest first
        self.positions: dict[str, dict[str, Any]] = {}

    def learn(self, edges: Edges) -> Findings:
        return self.analysis.learn(self.stepper.feed(edges))

    def partial_row(self) -> Rows:
        return self.analysis.preview(self.stepper.unfinished())

    @property
    def picks(self) -> Ints:
        """Choices so far, those of the open step included, by the chooser's class and the target's."""
        return (self.analysis.history.picks + self.network.open_summary().picks).astype(np.int64)

    def dump(self) -> Stored:
        return {
            "stepper": self.stepper.dump(),
            "analysis": self.analysis.dump(),
            "skipped": dict(self.skipped),
            "tallies": dict(self.tallies),
            "positions": self.positions,
        }

    def load(self, stored: Stored) -> None:
        self.stepper.load(stored["stepper"])
        self.analysis.load(stored["analysis"])
        self.skipped, self.tallies = Counter(stored["skipped"]), Counter(stored["tallies"])
        self.positions = stored["positions"]
