"""What an alert says."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, TypedDict


class TopNode(TypedDict):
    """A node, and the share of the edges that it was an end of."""

    node: str
    share_before: float
    share_after: float


@dataclass(frozen=True)
class Alert:
    """One structural change. Times are ISO 8601 in UTC, and every number is finite."""

    # The same whenever the same stream is run with the same settings
    id: str
    # When it was raised: the end of this step
    step: int
    edges: int
    time: str
    # When the change began: the start of this step, after `change_edge` edges
    change_step: int
    change_edge: int
    change_time: str
    # An estimate's name, or "new_node_share"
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
    # A new field goes here, with the default that an alert stored without it is to have.

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Alert":
        """The inverse of `to_dict`. Other keys are ignored, and a field that is missing takes its default."""
        return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})
