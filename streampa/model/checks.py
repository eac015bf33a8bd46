"""Does the model describe this network? Likelihood-ratio tests, AIC and the attachment curve.

Both tests compare the joint fit with a fit that lacks only the effect under test. Against the plain LCD
model, a class effect would pass for a degree effect, and the other way round.
"""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ..base.types import Floats
from .attachment import Bin, attachment_curve
from .fits import CENTRE, ERROR, STATUS, Fitter
from .names import estimate_names
from .newton import UNIDENTIFIED
from .summary import Census, Summary

LEVEL = 0.05
MODEL_TITLES = {"lcd": "LCD", "buckley_osthus": "Buckley-Osthus", "block": "block", "joint": "joint"}
BURSTINESS = (
    "Burstiness inflates the model checks: they take each choice as independent, and real edges come in "
    "runs. The plain p-values are then too small, the gaps in AIC too large and the curve's bands too "
    "narrow, so judge by the size of an effect too."
)


@dataclass(frozen=True)
class RatioTest:
    """A likelihood-ratio test. With nothing to test, `df` is 0 and the rest are None."""

    statistic: float | None
    df: int
    p_value: float | None
    # The p-value once the statistic is divided by the squared dispersion, if that was measured
    p_widened: float | None


@dataclass(frozen=True)
class ModelChecks:
    """How well the model describes a whole history."""

    # a = 1, with γ free
    a_test: RatioTest
    # All γ equal, with a free
    gamma_test: RatioTest
    # AIC less the lowest, for each of MODEL_TITLES
    delta_aic: dict[str, float]
    curve: tuple[Bin, ...]

    @property
    def curve_flat(self) -> bool | None:
        return all(one.fits for one in self.curve) if self.curve else None

    @property
    def verdicts(self) -> dict[str, str]:
        """What to conclude, in plain words."""
        return {
            "a_test": _test_verdict(self.a_test, "a = 1", "attachment is not in plain proportion to degree"),
            "gamma_test": _test_verdict(self.gamma_test, "equal gamma", "class matters beyond degree"),
            "aic": _aic_verdict(self.delta_aic),
            "curve": _curve_verdict(self.curve),
            "burstiness": BURSTINESS,
        }

    def columns(self) -> dict[str, Any]:
        """The figures as flat columns. Those of the curve are lists of one length."""
        tests = {"a_test": self.a_test, "gamma_test": self.gamma_test}
        return {
            **{f"{name}_{key}": value for name, test in tests.items() for key, value in asdict(test).items()},
            **{f"delta_aic_{model}": value for model, value in self.delta_aic.items()},
            "curve_flat": self.curve_flat,
            **{f"curve_{part.name}": [getattr(one, part.name) for one in self.curve] for part in fields(Bin)},
        }

    def to_dict(self) -> dict[str, Any]:
        return {**self.columns(), "verdicts": self.verdicts}


def check_model(summary: Summary, census: Census, dispersion: Floats | None = None) -> ModelChecks:
    """Check a whole history. The summary and the census must end at the same edge.

    `dispersion` follows `estimate_names`, and is NaN where it was not measured.
    """
    classes = len(summary.arrivals)
    names, fitter = estimate_names(classes), Fitter(classes)
    table, maxima = fitter.fit(summary), fitter.likelihoods(summary)
    plain_a, joint_a = table[names.index("a")], table[names.index("joint_a")]
    # A parameter that ran off to a boundary was still fitted, so it counts.
    ratios = _free_ratios(summary)
    plain_df, joint_df = (int(row[STATUS] != UNIDENTIFIED) for row in (plain_a, joint_a))
    counts = {"lcd": 0, "buckley_osthus": plain_df, "block": ratios, "joint": ratios + joint_df}
    aic = {model: 2 * (counts[model] - maxima[model]) for model in MODEL_TITLES}
    factors = [] if dispersion is None else list(zip(names, dispersion.tolist(), strict=True))
    measured = [(name, factor) for name, factor in factors if math.isfinite(factor)]

    def against_joint(model: str, *affected: str) -> RatioTest:
        widening = max((factor for name, factor in measured if name.startswith(affected)), default=None)
        return _ratio_test(2 * (maxima["joint"] - maxima[model]), counts["joint"] - counts[model], widening)

    return ModelChecks(
        against_joint("block", "joint_a"),
        against_joint("buckley_osthus", "joint_gamma", "preference"),
        {model: value - min(aic.values()) for model, value in aic.items()},
        attachment_curve(summary, census, joint_a[CENTRE], joint_a[ERROR]),
    )


def _free_ratios(summary: Summary) -> int:
    """How many ratios of γ the choices bear on: the cells on offer, less one for each linked set."""
    classes = len(summary.arrivals)
    offered = summary.path[:, :, 2 * classes :].sum(axis=0)
    linked: list[set[frozenset[int]]] = []
    for chooser in range(classes):
        if cells := {frozenset((chooser, target)) for target in np.flatnonzero(offered[chooser]).tolist()}:
            joined = cells.union(*(other for other in linked if other & cells))
            linked = [*(other for other in linked if not other & cells), joined]
    return sum(len(cells) - 1 for cells in linked)


def _ratio_test(statistic: float, df: int, widening: float | None) -> RatioTest:
    if df < 1:
        return RatioTest(None, 0, None, None)
    statistic = max(statistic, 0.0)
    widened = None if widening is None else chi_square_tail(statistic / max(widening, 1) ** 2, df)
    return RatioTest(statistic, df, chi_square_tail(statistic, df), widened)


def chi_square_tail(statistic: float, df: int) -> float:
    """The closed form for a whole `df`, since importing scipy takes longer than fitting a small file."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    powers = (doubled / 2 for doubled in range(df % 2, df, 2))
    tail = sum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, tail + (math.erfc(math.sqrt(half)) if df % 2 else 0.0))


def _test_verdict(test: RatioTest, hypothesis: str, meaning: str) -> str:
    if test.p_value is None:
        return f"These edges cannot test {hypothesis}."
    if test.p_value >= LEVEL:
        return f"The data are consistent with {hypothesis}."
    if test.p_widened is None:
        return f"The test rejects {hypothesis}: {meaning}, unless burstiness explains it."
    if test.p_widened >= LEVEL:
        return f"The test rejects {hypothesis}, but not once the measured burstiness is allowed for."
    return f"The test rejects {hypothesis}, even allowing for the measured burstiness: {meaning}."


def _aic_verdict(delta_aic: dict[str, float]) -> str:
    if not any(delta_aic.values()):
        return "These edges cannot tell the models apart."
    best, *others = sorted(delta_aic, key=delta_aic.__getitem__)
    close = [MODEL_TITLES[model] for model in others if delta_aic[model] <= 2]
    rivals = f"; within 2 of it, and so about as good: {', '.join(close)}" if close else ""
    return f"AIC prefers the {MODEL_TITLES[best]} model{rivals}."


def _curve_verdict(curve: tuple[Bin, ...]) -> str:
    if not curve:
        return "Too few choices, or too few different degrees, for an attachment curve."
    misses = [one for one in curve if not one.fits]
    if not misses:
        return "The attachment curve is flat within its bands: a weight of degree + a - 1 fits these choices."
    worst = min(misses, key=lambda one: min(one.high, 1 / max(one.low, 1e-9)))
    return (
        f"The attachment curve is bent: {len(misses)} of {len(curve)} bins miss 1. Nodes of degree "
        f"{worst.label} were chosen {worst.ratio:.2f} times as often as expected. Read a and gamma as "
        "summaries of this network, not as the rule that grew it."
    )
