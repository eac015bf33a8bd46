"""What is known of an incident: alerts that belong together, and how the stream fared."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple, TypedDict

from .alert import SEVERITIES, Actor, Alert, Kind, Severity


class Peak(TypedDict):
    """The span in which an incident was furthest from the usual."""

    # The span's end
    time: str
    seconds: int
    edges: int
    usual_edges: float


class CloseUp(TypedDict):
    """Counts in spans of equal length, from before an incident until its end or now."""

    start: str
    seconds: int
    edges: list[int]
    usual_edges: list[float]


class Shift(TypedDict):
    """An estimate that a drift alert named."""

    parameter: str
    before: float
    after: float


@dataclass(frozen=True)
class Incident:
    """An incident as it stood at one moment. Times are ISO 8601 in UTC, and every number is finite."""

    id: str
    # That of its first alert on an event, or else "drift"
    kind: Kind
    # The highest that it has reached
    severity: Severity
    start: str
    # None while it is open
    end: str | None
    # From its start to its end, or to the last tick
    seconds: int
    # "passed" if the stream came back to normal, and "settled" if it stayed at a new level
    outcome: Literal["open", "passed", "settled"]
    # Oldest first
    alerts: list[Alert]
    # With their edges since the start, the busiest first
    actors: list[Actor] = field(default_factory=list)
    # These two are None for drift alone.
    peak: Peak | None = None
    close_up: CloseUp | None = None
    # Sender and receiver of a few edges, the actors' first
    sample: list[list[str]] = field(default_factory=list)
    # The estimates that drift alerts named and that have not come back
    shifts: list[Shift] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Incident":
        """The inverse of `to_dict`."""
        return cls(**{**values, "alerts": [Alert.from_dict(alert) for alert in values["alerts"]]})


def worst(alerts: Iterable[Alert]) -> Severity:
    """The highest severity among some alerts."""
    return max((alert.severity for alert in alerts), key=SEVERITIES.index)


class Levels(NamedTuple):
    """How the stream stood at the last tick. The figures are None while the event detector warms up."""

    tick_seconds: int | None = None
    # Edges a second over the last few ticks, and what is usual at that time of day
    rate: float | None = None
    usual_rate: float | None = None
    # The largest share of those edges that one node has gained
    newcomer_share: float | None = None
