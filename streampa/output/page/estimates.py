"""The latest row's estimates, named for people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.text import number
from ...engine.rows import Rows
from ...model.fits import CENTRE, ERROR, STATUS, STATUS_NAMES, Z_95, natural_scale
from ...model.names import estimate_names

REASONS = {
    "boundary": "the best fit is at the end of its range, as when a pair of classes has no link",
    "unidentified": "the window's edges say nothing about it",
}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LETTERS = {
    "a": "a",
    "joint_a": "joint a",
    "pi": "π",
    "gamma": "γ",
    "joint_gamma": "joint γ",
    "preference": "preference",
    "new_node_share": "their share",
}


def split_name(name: str) -> tuple[str, tuple[int, ...]]:
    """An estimate's kind, and its class numbers.

    >>> split_name("joint_gamma_1_12")
    ('joint_gamma', (1, 12))
    """
    parts = name.split("_")
    return "_".join(p for p in parts if not p.isdecimal()), tuple(int(p) for p in parts if p.isdecimal())


def symbol(name: str) -> str:
    kind, classes = split_name(name)
    joiner = "," if any(j > 9 for j in classes) else ""
    return _LETTERS.get(kind, kind) + joiner.join(map(str, classes)).translate(_SUBSCRIPTS)


@dataclass(frozen=True)
class Estimate:
    """One estimate as a page shows it."""

    name: str
    # Its place in `estimate_names`
    index: int
    kind: str
    classes: tuple[int, ...]
    class_names: tuple[str, ...]
    status: str
    value: float
    # The widened band once the stream's noise is known, and the model's interval until then
    low: float
    high: float

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def shown(self) -> str:
        return number(self.value, 3) if self.ok else "no estimate"

    @property
    def span(self) -> str:
        return f"{number(self.low, 3)} to {number(self.high, 3)}" if self.ok else self.status

    @property
    def about(self) -> str:
        return (" picks " if self.kind == "preference" else " – ").join(self.class_names)


def latest_estimates(rows: Rows, class_names: Sequence[str], scope: str = "window") -> dict[str, Estimate]:
    """By name, less those of classes that no node has joined."""
    row, count = rows[-1], len(class_names)
    table = row[scope]
    margin = Z_95 * table[:, ERROR] * np.nan_to_num(row["dispersion"], nan=1.0)
    values = natural_scale(table[:, CENTRE] + np.outer([0, -1, 1], margin), count).T.tolist()
    joined = (row["nodes"] > 0) | (row["threshold"] > 0)
    found = {}
    for index, name in enumerate(estimate_names(count)):
        kind, classes = split_name(name)
        if all(joined[j - 1] for j in classes):
            names = tuple(class_names[j - 1] for j in classes)
            status = STATUS_NAMES[int(table[index, STATUS])]
            found[name] = Estimate(name, index, kind, classes, names, status, *values[index])
    return found
