"""A fit and its model checks as text that a person can read."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from ..base.text import number, printable, table
from ..model.attachment import Bin
from ..model.checks import BURSTINESS, MODEL_TITLES, ModelChecks
from ..model.names import estimate_names
from .mechanisms_text import compare_mechanisms

Row = Mapping[str, Any]

_WIDTH = 100
_TESTS = {"a_test": "a = 1", "gamma_test": "equal gamma"}
_SMALLEST_P = 1e-10
_GROUPS = {
    "a": "a (Buckley-Osthus model): a node is chosen in proportion to its degree + a - 1. Below 1, new links "
    "favour hubs more than their degree alone would; above 1, they spread more evenly.",
    "pi": "pi: each class's share of the nodes.",
    "gamma": "gamma (block model): how strongly two classes attract each other, at equal degree, where 1 is "
    "how strongly class 1 attracts itself.",
    "preference": "preference_k_l: how much likelier a node of class k is to pick one of class l than one "
    "of its own class of equal degree.",
    "joint": "joint: a and gamma fitted together, which tells a class effect from a degree effect.",
}
_STATUSES = {
    "boundary": "boundary: the best fit is at 0 or infinity (for pi, 0 or 1), as when a cell has no edge.",
    "unidentified": "unidentified: these edges say nothing about it.",
}


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH)


def _shown(rows: Sequence[Row], classes: Sequence[str]) -> list[str]:
    """The estimates, less those of classes that no node has joined."""
    empty = {str(j) for j in range(1, len(classes) + 1) if not any(row[f"T_{j}"] for row in rows)}
    return [name for name in estimate_names(len(classes)) if not empty & set(name.split("_"))]


def _span(row: Row, name: str) -> str:
    return (
        "" if row[f"{name}_low"] is None else f"{number(row[f'{name}_low'])} to {number(row[f'{name}_high'])}"
    )


def _value(row: Row, name: str) -> str:
    return str(row[f"{name}_status"]) if row[name] is None else number(row[name])


def _notes(rows: Sequence[Row], names: Sequence[str]) -> list[str]:
    met = {row[f"{name}_status"] for row in rows for name in names}
    return [line for status, meaning in _STATUSES.items() if status in met for line in _wrap(meaning)]


def describe_fit(row: Row, classes: Sequence[str], first_time: str, checks: ModelChecks) -> str:
    """One fit, with what its estimates mean."""
    names = _shown([row], classes)
    counts = [("class", "name", "nodes (T)", "degree (N)")]
    counts += [
        (str(j), printable(name), f"{row[f'T_{j}']:,}", f"{row[f'N_{j}']:,}" if row[f"T_{j}"] else "left out")
        for j, name in enumerate(classes, 1)
    ]
    lines = [
        f"{row['edges']:,} edges among {row['nodes']:,} nodes, from {first_time} to {row['time']}.",
        f"{row['choices']:,} chose a known node; "
        f"the other {row['edges'] - row['choices']:,} joined two new ones.",
        "",
        *table(counts, "  "),
    ]
    if row["super_degree"]:
        lines.append(f"  A node now becomes super at degree {row['super_degree']:,}.")
    widened = any(row[f"{name}_band_low"] is not None for name in names)
    header = ("", "estimate", "95% interval", "widened band" if widened else "")
    cells = [(name, _value(row, name), _span(row, name), _span(row, f"{name}_band")) for name in names]
    head, *body = table([header, *cells], "  ")
    for group, meaning in _GROUPS.items():
        if own := [line for name, line in zip(names, body, strict=True) if name.split("_")[0] == group]:
            lines += ["", *_wrap(meaning), head, *own]
    lines += ["", *_notes([row], names)]
    lines += _wrap(
        "The interval holds if the model does. The band is widened by how much more the estimate varied from "
        "step to step than the model expects; on real data, trust the band."
        if widened
        else "The interval holds if the model does. Real networks are burstier, and there were too few steps "
        "here to measure by how much."
    )
    for part in ["", *_describe_checks(checks)]:
        lines += (_wrap(part) or [""]) if isinstance(part, str) else part
    return "\n".join(lines)


def compare_fits(rows: Sequence[Row], classes: Sequence[str]) -> str:
    """One column for each fit."""
    names = _shown(rows, classes)
    cells = [
        ["", *(f"n = {row['edges']:,}" for row in rows)],
        ["nodes", *(f"{row['nodes']:,}" for row in rows)],
    ]
    for name in names:
        cells.append([name, *(_value(row, name) for row in rows)])
        cells.append(["  95% interval", *(_span(row, name) for row in rows)])
    cells += _compare_checks(rows) + compare_mechanisms([row.get("mechanisms") for row in rows])
    legend = ", ".join(f"{j} = {printable(name)}" for j, name in enumerate(classes, 1))
    meanings = [line for meaning in _GROUPS.values() for line in _wrap(meaning)]
    notes = [*_notes(rows, names), *_wrap(BURSTINESS)]
    return "\n".join([*table(cells), "", f"Classes: {legend}.", *meanings, *notes])


def _p(value: float | None) -> str:
    if value is None:
        return "-"
    return f"<{_SMALLEST_P:g}" if value < _SMALLEST_P else f"{value:.2g}"


def _side(one: Bin) -> str:
    return "" if one.fits else "more than expected" if one.ratio > 1 else "less than expected"


def _describe_checks(checks: ModelChecks) -> list[str | list[str]]:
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


def _compare_checks(rows: Sequence[Row]) -> list[list[str]]:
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
