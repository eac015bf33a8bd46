"""What drives a network, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.text import number
from ..model.mechanisms import FEWEST_CHOICES, Mechanisms

TITLES = {"degree": "degree", "uniform": "chance", "recent": "recent activity", "partner": "past partners"}
# A smaller gain is within what the model's own networks give.
_LEAST_BITS = 0.05
_NO_A = {
    "boundary": "Within the mixture, a has no estimate: the best fit is at 0 or infinity (boundary).",
    "unidentified": "Within the mixture, a has no estimate: these edges say too little (unidentified).",
}


def compare_mechanisms(fits: Sequence[Mapping[str, Any] | None]) -> list[list[str]]:
    """Rows of a table with one column for each `Mechanisms.to_dict()`, or none if they were not asked for."""
    found = [one for one in fits if one]

    def cells(values: list[float | None], form: str) -> list[str]:
        return ["-" if value is None else format(value, form) for value in values]

    rows = [
        [f"share of {title}", *cells([one["shares"][name] for one in found], ".0%")]
        for name, title in TITLES.items()
    ]
    rows.append(["bits gained", *cells([one["bits_gained"] for one in found], "z.2f")])
    rows.append(
        ["a within", *(one["a_status"] if one["a"] is None else number(one["a"], 3) for one in found)]
    )
    return rows if found else []


def mechanisms_sentence(found: Mechanisms) -> str:
    """The shares and the gain as one sentence, for the verdict."""
    if found.bits_gained is None:
        return f"There are too few choices to say what drives them; it takes {FEWEST_CHOICES}."
    (top, title), *rest = sorted(
        ((share or 0, TITLES[name]) for name, share in found.shares.items()), reverse=True
    )
    others = [f"{other} for {share:.0%}" for share, other in rest]
    gain = (
        f"{found.bits_gained:.1f} bits better than" if found.bits_gained >= _LEAST_BITS else "no better than"
    )
    return (
        f"{title.capitalize()} account{'' if title.endswith('s') else 's'} for {top:.0%} of the choices, "
        f"{others[0]}, {others[1]} and {others[2]}; together they predict a later choice {gain} degree alone."
    )


def a_within_sentence(found: Mechanisms) -> str:
    """The estimate of a among the choices that recent activity and past partners do not explain."""
    if found.a is None or found.a_low is None or found.a_high is None:
        return _NO_A[found.a_status]
    return (
        f"With recent activity and past partners allowed for, a is {number(found.a, 3)} "
        f"(95% interval {number(found.a_low, 3)} to {number(found.a_high, 3)})."
    )
