"""The model checks as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.text import number, table
from ..model.attachment import Bin
from ..model.checks import MODEL_TITLES, ModelChecks

_TESTS = {"a_test": "a = 1", "gamma_test": "equal gamma"}
_SMALLEST_P = 1e-10


def _p(value: float | None) -> str:
    if value is None:
        return "-"
    return f"<{_SMALLEST_P:g}" if value < _SMALLEST_P else f"{value:.2g}"


def _side(one: Bin) -> str:
    return "" if one.fits else "more than expected" if one.ratio > 1 else "less than expected"


def describe_checks(checks: ModelChecks) -> list[str | list[str]]:
    """Paragraphs to be wrapped, and tables as lists of lines."""
    row, verdicts = checks.columns(), checks.verdicts
    tests = [("", "statistic", "df", "p", "widened p")]
    tests += [
        (
            title,
            f"{row[f'{name}_statistic']:,.2f}",
            str(row[f"{name}_df"]),
            _p(row[f"{name}_p_value"]),
            _p(row[f"{name}_p_widened"]),
        )
        for name, title in _TESTS.items()
        if row[f"{name}_df"]
    ]
    aic = [tuple(MODEL_TITLES.values()), tuple(f"{gap:,.1f}" for gap in checks.delta_aic.values())]
    curve = [("degree", "chosen", "expected", "ratio", "band", "")]
    curve += [
        (
            one.label,
            f"{one.observed:,}",
            f"{one.expected:,.0f}",
            number(one.ratio, 3),
            f"{number(one.low, 3)} to {number(one.high, 3)}",
            _side(one),
        )
        for one in checks.curve
    ]
    parts: list[str | list[str]] = ["Model checks. Likelihood-ratio tests, each against the joint fit:"]
    parts += [table(tests, "  ")] if len(tests) > 1 else []
    parts += [verdicts["a_test"], verdicts["gamma_test"], ""]
    parts += ["AIC above the lowest. LCD is the model with a = 1 and equal gamma.", table(aic, "  ")]
    parts += [verdicts["aic"], ""]
    if checks.curve:
        parts += ["Attachment curve: choices by the target's degree, over what the joint fit expects."]
        parts += [table(curve, "  ")]
    return [*parts, verdicts["curve"], "", verdicts["burstiness"]]


def compare_checks(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """Rows of a table with one column for each fit."""
    cells = []
    for name, title in _TESTS.items():
        cells.append([f"p of {title}", *(_p(row[f"{name}_p_value"]) for row in rows)])
        cells.append(["  widened", *(_p(row[f"{name}_p_widened"]) for row in rows)])
    best = (min(MODEL_TITLES, key=lambda model: row[f"delta_aic_{model}"]) for row in rows)
    shapes = {True: "flat", False: "bent", None: "-"}
    return [
        *cells,
        ["lowest AIC", *(MODEL_TITLES[model] for model in best)],
        ["attachment curve", *(shapes[row["curve_flat"]] for row in rows)],
    ]
