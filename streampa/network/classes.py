"""How nodes are sorted into classes."""

import hashlib
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ..base.errors import SettingError
from ..base.types import Ints
from .keys import node_keys

DEFAULT_SUPER_SHARE = 0.05
MOST_LABELS = 16
NEVER = 2**62
ACTIVITY_NAMES = ("super", "regular")
_OTHER = "other"


@dataclass(frozen=True, eq=False)
class Classes:
    """Either a rule of promotion (`share` or `degree`), or `members` known from the start."""

    names: tuple[str, ...] = ACTIVITY_NAMES
    share: float | None = None
    degree: int | None = None
    # Rows of key and class, from 0. Any other node is in the last class.
    members: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))

    def __post_init__(self) -> None:
        if self.share is not None and not 0 < self.share < 1:
            raise SettingError(f"--super-share is {self.share}; give a share between 0 and 1, such as 0.05.")
        if self.degree is not None and not 2 <= self.degree < NEVER:
            raise SettingError(f"--super-degree is {self.degree}; give a whole number of 2 or more.")

    @property
    def by_activity(self) -> bool:
        return self.share is not None or self.degree is not None

    def describe(self) -> dict[str, object]:
        """The settings that a state must share with a run that continues it."""
        labels = None
        if not self.by_activity:
            digest = hashlib.sha256(repr(self.names).encode())
            digest.update(self.members[np.argsort(self.members[:, 0])].tobytes())
            labels = f"{len(self.members)} nodes with digest {digest.hexdigest()[:12]}"
        return {"labels": labels, "super-degree": self.degree, "super-share": self.share}


def labelled(nodes: pl.Series, labels: pl.Series) -> Classes:
    """A class for each label in sorted order (by value if all are whole numbers), then `other`."""
    pairs = pl.DataFrame({"node": nodes, "label": labels}).unique(maintain_order=True)
    twice = pairs.filter(pl.col("node").is_duplicated())
    if len(twice):
        node = twice["node"][0]
        first, second = twice.filter(pl.col("node") == node)["label"][:2]
        raise SettingError(f"Node {node!r} is labelled both {first!r} and {second!r}; keep one label.")
    names = sorted(set(pairs["label"].unique()) - {_OTHER})
    if not 1 <= len(names) <= MOST_LABELS:
        raise SettingError(
            f"There are {len(names)} distinct labels; give 1 to {MOST_LABELS}, as rows of node and label."
        )
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
    names.append(_OTHER)
    numbers = pairs["label"].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)
    return Classes(tuple(names), members=np.column_stack([node_keys(pairs["node"]), numbers]))


def activity_threshold(share: float, nodes: int, at_least: Callable[[int], int]) -> int:
    """The smallest degree, from 2, that at most `share` of the nodes have reached."""
    allowed = int(share * nodes * (1 + 1e-14))  # 0.29 * 100 rounds to just under 29
    upper = 2
    while at_least(upper) > allowed:
        upper *= 2
    return bisect_left(range(upper), True, max(2, upper // 2), key=lambda degree: at_least(degree) <= allowed)
