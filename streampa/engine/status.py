"""How a run stands, for the threads that serve it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..alerts.incident import Incident, Levels
from ..base.types import Ints
from .engine import Setup
from .rows import Rows


@dataclass(frozen=True)
class Status:
    """Made anew after each batch and never changed. Times named `_at` are wall-clock Unix seconds."""

    setup: Setup
    # The last closed step's row, or no row
    last_row: Rows
    # Totals, with the open step's edges
    edges: int
    nodes: Ints
    degree: Ints
    picks: Ints
    # The first and the latest event time in nanoseconds, once there is an edge
    first_time: int
    clock: int | None
    # Every parameter that an alert can name
    alert_counts: Mapping[str, int]
    alert_threshold: float
    skipped: Mapping[str, int]
    tallies: Mapping[str, int]
    refits: int
    refit_seconds: float
    made_at: float
    # When this process last took in an edge; its start, until it has
    last_edge_at: float
    # None without a state
    checkpoint_at: float | None
    checkpoints: int
    checkpoint_seconds: float
    # Those that are kept, oldest first
    incidents: Sequence[Incident] = ()
    # None without the event detector
    levels: Levels | None = None
