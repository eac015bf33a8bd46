"""What a detector is shown, and what it must do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ..base.settings import Sensitivity
from ..base.types import Bytes, Ints, Stored
from ..model.summary import Summary
from ..network.edges import Edges
from ..network.sample import Sample
from .alert import Alert


@dataclass(frozen=True, slots=True)
class Step:
    """All that the fits and the detectors see of a step. Totals are as they stand at its end."""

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
    def members(self) -> Ints | None:
        """The counts that give π if classes go by activity. Otherwise the arrivals give it."""
        return None if self.threshold is None else self.nodes


class Stretch(NamedTuple):
    """Rows `start` to `stop` of a batch, which have been counted. They may span many steps."""

    edges: Edges
    start: int
    stop: int
    # The clock before them. An edge's event time is this or its own `edges.latest`, whichever is later.
    clock: int
    # The first one's index in the stream
    first: int
    # For each of them, the degrees of its sender and its receiver before it, up to 255
    degrees: Bytes


class Detector(ABC):
    """Raises alerts from steps, from edges or from both. Batches and restarts must not change them."""

    # Its place in a checkpoint, so this can never change. A state without it starts the detector afresh.
    key: ClassVar[str]
    # All that its alerts can name
    parameters: tuple[str, ...]

    @abstractmethod
    def __init__(self, class_names: Sequence[str], sensitivity: Sensitivity, window_steps: int) -> None: ...

    def update(self, step: Step) -> Sequence[Alert]:
        """Take the next closed step."""
        return ()

    def summarise(self, stretch: Stretch) -> Any:
        """What `merge` needs of some edges, or None. On Spark it runs on a fresh copy, and is pickled."""
        return None

    def merge(self, summary: Any) -> Sequence[Alert]:
        """Take the next summary. Stretches may end anywhere, so a tick of the clock can span several."""
        return ()

    def leave_batch(self) -> None:  # noqa: B027
        """Let go of the summaries so far, and of the batch behind them."""

    @abstractmethod
    def dump(self) -> Stored:
        """All that it has learnt."""

    @abstractmethod
    def load(self, stored: Stored) -> None:
        """The inverse of `dump`."""
