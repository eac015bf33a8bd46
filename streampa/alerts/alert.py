"""What an alert says."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypedDict, get_args

Kind = Literal["drift", "surge", "lull", "actor", "flood"]
Severity = Literal["info", "warning", "critical"]
Pattern = Literal["airdrop", "payout", "sweep", "takeover", "ring", "hub"]
# The least serious first
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


class TopNode(TypedDict):
    """A node, and the share of the edges that it was an end of."""

    node: str
    share_before: float
    share_after: float


class Actor(TypedDict):
    """A node behind an event, and its edges in the event's span."""

    node: str
    sent: int
    received: int
    # Whether its first edge lies in the span; on a busy stream, one of its first twenty
    is_new: bool
    # The share of its edges whose other end had no edge before
    new_ends: float


class Facts(TypedDict):
    """An event in counts, over the span from the alert's `change_time` to its `time`."""

    seconds: int
    edges: int
    usual_edges: float
    new_nodes: int
    usual_new_nodes: float
    # The busiest first
    actors: list[Actor]
    # What the actors did, if there are any
    pattern: Pattern | None


@dataclass(frozen=True)
class Alert:
    """A lasting change in the model, or an event. Times are ISO 8601 in UTC, and every number is finite."""

    # The same whenever the same stream is run with the same settings
    id: str
    # When it was raised: the end of this step, or for an event the end of a tick in this step
    step: int
    edges: int
    time: str
    # When the change began: the start of this step, after `change_edge` edges
    change_step: int
    change_edge: int
    change_time: str
    # An estimate's name or "new_node_share"; for an event, "edge_rate", "node_share" or "new_node_rate"
    parameter: str
    direction: Literal["up", "down"]
    before: float
    after: float
    score: float
    # D, the degree that makes a node super. None unless classes go by activity.
    threshold_before: int | None
    threshold_after: int | None
    top_nodes: list[TopNode]
    message: str
    kind: Kind = "drift"
    severity: Severity = "warning"
    # The id of its incident, which is that of the incident's first alert
    incident: str = ""
    # None for drift
    facts: Facts | None = None
    # A new field goes here, with the default that an alert stored without it is to have.

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Alert":
        """The inverse of `to_dict`. Other keys are ignored, and a field that is missing takes its default."""
        known = {field.name: values[field.name] for field in fields(cls) if field.name in values}
        return cls(**{"incident": values["id"], **known})
