"""Box plots of the estimates, drawn in text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.types import Floats
from .experiments import Outcome
from .published import SIZES

_WIDTH = 72
_MARGIN = " " * 12


class Box(NamedTuple):
    """Tukey's: a whisker ends at the last value within 1.5 box lengths of the box."""

    low: float
    first_quartile: float
    median: float
    third_quartile: float
    high: float


def boxes_of(outcome: Outcome) -> dict[int, Box]:
    """By size, for each size at which some run had an estimate."""
    return {size: _box(values) for size in SIZES if len(values := outcome.finite(size))}


def _box(values: Floats) -> Box:
    first, median, third = np.percentile(values, [25, 50, 75]).tolist()
    reach = 1.5 * (third - first)
    inside = values[(values >= first - reach) & (values <= third + reach)]
    return Box(min(float(inside.min()), first), first, median, third, max(float(inside.max()), third))


def axis_range(outcome: Outcome) -> tuple[float, float]:
    """Room for the whiskers and the truth. A few wild estimates would otherwise squash every box."""
    ends = [outcome.published.truth, *(end for box in boxes_of(outcome).values() for end in box)]
    margin = (max(ends) - min(ends)) / 10 or 0.1
    return max(min(ends) - margin, 0.0), max(ends) + margin


def draw_boxes(outcomes: Sequence[Outcome]) -> str:
    """A plot for each outcome, under one legend."""
    lines = ["Box plots. [==] the middle half, # the median, |--| whiskers, . outliers, ^ the true value."]
    for outcome in outcomes:
        lines += ["", *_draw(outcome)]
    return "\n".join(lines)


def _draw(outcome: Outcome) -> list[str]:
    left, right = axis_range(outcome)

    def column(value: float) -> int:
        return round((value - left) / (right - left) * (_WIDTH - 1))

    lines = [f"  {outcome.title}"]
    for size, box in boxes_of(outcome).items():
        values, row = outcome.finite(size), np.full(_WIDTH, " ")
        seen = values[(values >= left) & (values <= right)]
        row[[column(value) for value in seen.tolist()]] = "."
        low, first, median, third, high = map(column, box)
        row[low:high], row[first:third] = "-", "="
        for place, mark in ((low, "|"), (high, "|"), (first, "["), (third, "]"), (median, "#")):
            row[place] = mark
        beyond = f" +{len(values) - len(seen)} off the scale" if len(seen) < len(values) else ""
        lines.append(f"{f'  n = {size}':<{len(_MARGIN)}}{''.join(row)}{beyond}".rstrip())
    axis = ("_" * column(outcome.published.truth) + "^").ljust(_WIDTH, "_")
    return [*lines, _MARGIN + axis, f"{_MARGIN}{left:<{_WIDTH // 2}.2f}{right:>{_WIDTH // 2}.2f}"]
