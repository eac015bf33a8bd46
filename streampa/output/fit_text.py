"""A fit and its model checks as text that a person can read."""

import textwrap
from collections.abc import Sequence

from ..base.text import number, printable, table
from ..model.attachment import Bin
from ..model.checks import BURSTINESS, MODEL_TITLES, ModelChecks
from ..model.names import estimate_names
from .mechanisms_text import compare_mechanisms
from .verdict import Row, believed, fit_grade, ranged, verdict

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


def totals(row: Row, first_time: str) -> list[str]:
    """Two sentences on what was counted."""
    return [
        f"{row['edges']:,} edges among {row['nodes']:,} nodes, from {first_time} to {row['time']}.",
        f"{row['choices']:,} chose a known node; "
        f"the other {row['edges'] - row['choices']:,} joined two new ones.",
    ]


def class_cells(row: Row, classes: Sequence[str]) -> list[tuple[str, ...]]:
    """A heading, and a line for each class."""
    cells = (
        (str(j), printable(name), f"{row[f'T_{j}']:,}", f"{row[f'N_{j}']:,}" if row[f"T_{j}"] else "left out")
        for j, name in enumerate(classes, 1)
    )
    return [("class", "name", "nodes (T)", "degree (N)"), *cells]


def estimate_cells(row: Row, classes: Sequence[str]) -> list[tuple[str, ...]]:
    """A heading, and a line for each estimate."""
    names = _shown([row], classes)
    widened = any(row[f"{name}_band_low"] is not None for name in names)
    cells = ((name, _value(row, name), _span(row, name), _span(row, f"{name}_band")) for name in names)
    return [("", "estimate", "95% interval", "widened band" if widened else ""), *cells]


def describe_fit(row: Row, classes: Sequence[str], first_time: str, checks: ModelChecks | None) -> str:
    """The verdict, then the estimates with what they mean, then the checks if they are given."""
    names = _shown([row], classes)
    lines = [f"{f'{title}:':<9}{words}" for title, words in verdict(row, classes).items()]
    lines += ["", *totals(row, first_time), "", *table(class_cells(row, classes), "  ")]
    if row["super_degree"]:
        lines.append(f"  A node now becomes super at degree {row['super_degree']:,}.")
    head, *body = table(estimate_cells(row, classes), "  ")
    widened = "band" in head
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
    for part in ["", *_describe_checks(checks)] if checks else []:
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


def compare_groups(column: str, rows: Sequence[Row]) -> str:
    """One line for each group."""
    cells: list[tuple[str, ...]] = [(printable(column), "edges", "nodes", "a", "joint a", "believe", "fit")]
    cells += [
        (
            printable(row["group"]) or "(none)",
            f"{row['edges']:,}",
            f"{row['nodes']:,}",
            *(str(ranged(row, name) or row[f"{name}_status"]) for name in ("a", "joint_a")),
            believed(row).replace("_", " ") if row[believed(row)] else "-",
            fit_grade(row),
        )
        for row in rows
    ]
    for title, *values in compare_mechanisms([row.get("mechanisms") for row in rows]):
        cells = [(*line, cell) for line, cell in zip(cells, [title, *values], strict=True)]
    note = (
        "Below 1, links favour hubs beyond their degree; above 1, they spread more evenly. In brackets is "
        "the widened band, or the model's own 95% interval for a group too short to have one."
    )
    return "\n".join([*table(cells), "", *_wrap(note)])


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
