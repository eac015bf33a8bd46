"""What a fit comes to, in a few plain lines."""

import math
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from ..base.text import number, printable
from ..model.checks import LEVEL
from ..model.mechanisms import Mechanisms
from .bias import bias_cause
from .mechanisms_text import mechanisms_sentence

Row = Mapping[str, Any]

# The share of choices that may fall on other degrees than expected, in a fit that is still fair
_FAIR_MISFIT = 0.05


class Ranged(NamedTuple):
    """An estimate with its widened band, or with the model's interval where no widening was measured."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{number(self.value, 3)} ({number(self.low, 3)} to {number(self.high, 3)})"


def ranged(row: Row, name: str) -> Ranged | None:
    """None unless the estimate's status is "ok"."""
    if row[name] is None:
        return None
    part = name if row[f"{name}_band_low"] is None else f"{name}_band"
    return Ranged(row[name], row[f"{part}_low"], row[f"{part}_high"])


def verdict(row: Row, classes: Sequence[str]) -> dict[str, str]:
    """Sentences by their titles, from a fit's estimates and checks as `fit --json` prints them."""
    drivers = row.get("mechanisms")
    share = row.get("unresolved_share")
    return {
        **({"Biased": bias_cause(share)} if share else {}),
        "Growth": _growth(row),
        "Classes": _classes(row, classes),
        "Believe": _belief(row),
        "Fit": _fit(row),
        **({"Drivers": mechanisms_sentence(Mechanisms(**drivers))} if drivers else {}),
    }


def classes_matter(row: Row) -> bool | None:
    """Whether equal γ is rejected, allowing for burstiness if that was measured. None if there is no test."""
    chance = row["gamma_test_p_widened"]
    chance = row["gamma_test_p_value"] if chance is None else chance
    return None if chance is None else bool(chance < LEVEL)


def believed(row: Row) -> str:
    """The column of the a that describes the pull of degree."""
    return "joint_a" if classes_matter(row) else "a"


def fit_grade(row: Row) -> str:
    """One word for the attachment curve."""
    if row["curve_flat"] is None:
        return "unknown"
    return "good" if row["curve_flat"] else "fair" if _misfit(row) < _FAIR_MISFIT else "poor"


def _misfit(row: Row) -> float:
    """The share of choices that would have to move to another bin of degree for the curve to be flat."""
    gaps = (abs(seen - due) for seen, due in zip(row["curve_observed"], row["curve_expected"], strict=True))
    return float(sum(gaps) / 2 / sum(row["curve_observed"]))


def _growth(row: Row) -> str:
    name = believed(row)
    if (a := ranged(row, name)) is None:
        if row[f"{name}_status"] == "boundary":
            return "At an extreme: links go to hubs alone, or take no notice of degree, so a has no value."
        return "These edges are too few, or too much alike, to say how degree draws links."
    if a.high < 1:
        how = "favour hubs beyond their degree"
    elif a.low > 1:
        how = "spread more evenly than degree"
    else:
        how = "may well follow degree in proportion"
    links = "Within a class, links" if name == "joint_a" else "New links"
    return f"{links} {how}: {name.replace('_', ' ')} = {a}."


def _classes(row: Row, classes: Sequence[str]) -> str:
    matter = classes_matter(row)
    if matter is None:
        return "These edges cannot show whether class matters."
    if not matter:
        return "No sign that class matters beyond degree: gamma may be equal throughout."
    lead = "They matter" if row["gamma_test_p_widened"] is not None else "They seem to matter"
    if (pull := _surest_pull(row, len(classes))) is None:
        return f"{lead} beyond degree; see gamma below."
    chooser, target, ratio = pull
    own, other = printable(classes[chooser - 1]), printable(classes[target - 1])
    picks = f"{other} over its own" if ratio > 1 else f"its own over {other}"
    return f"{lead}: at equal degree, class {own} picks {picks} by {max(ratio, 1 / ratio):,.1f} to 1."


def _surest_pull(row: Row, count: int) -> tuple[int, int, float] | None:
    """The chooser, the target and the ratio of joint γ that is furthest from 1 beyond its doubt."""

    def gamma(first: int, second: int) -> Ranged | None:
        i, j = sorted((first, second))
        return Ranged(1, 1, 1) if j == 1 else ranged(row, f"joint_gamma_{i}_{j}")

    found = []
    for chooser, target in permutations(range(1, count + 1), 2):
        if (across := gamma(chooser, target)) and (within := gamma(chooser, chooser)):
            doubt = math.hypot(math.log(across.high / across.value), math.log(within.high / within.value))
            ratio = across.value / within.value
            found.append((abs(math.log(ratio)) - doubt, (chooser, target, ratio)))
    return max(found)[1] if found else None


def _belief(row: Row) -> str:
    if row[believed(row)] is None:
        return "No value of a; the counts below are all that these edges give."
    if classes_matter(row):
        plain = "" if row["a"] is None else f" = {number(row['a'], 3)}"
        return f"The joint fit. The plain a{plain} takes the pull of class for that of degree."
    if row["joint_a"] is None:
        return "The plain a."
    return f"The plain a. Joint a = {number(row['joint_a'], 3)} allows for a class effect that is not shown."


def _fit(row: Row) -> str:
    grade = fit_grade(row)
    if grade == "unknown":
        return "Unknown: there are too few choices, or too few different degrees, to check."
    if grade == "good":
        return "Good: nodes of each degree are chosen as often as the model expects."
    share = f"{_misfit(row):.0%}" if _misfit(row) >= 0.01 else "under 1%"
    return f"{grade.title()}: {share} of choices miss the expected degrees. Read a and gamma as summaries."
