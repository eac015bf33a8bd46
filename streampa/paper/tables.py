"""The paper's two tables, with our figures and the theory's beside its own."""

from collections.abc import Sequence

from ..base.text import table
from .experiments import Outcome
from .published import CITATION, EXPERIMENTS, SIZES, TABLE_TITLES

_COLUMNS = {
    "paper_mean": ("paper", "mean"),
    "mean": ("our", "mean"),
    "paper_median": ("paper", "median"),
    "median": ("our", "median"),
    "paper_sd": ("paper", "sd"),
    "sd": ("our", "sd"),
    "asymptotic_sd": ("asymptotic", "sd"),
}
NOTES = (
    f"paper: {CITATION}. our: the exact maximum-likelihood estimates.",
    "asymptotic: the paper's theorem for a, the binomial for pi, and the limiting information for gamma.",
    "left out: runs whose maximum lies at 0 or infinity, as when a cell has no edge.",
)


def caption(number: int, outcomes: Sequence[Outcome]) -> str:
    theirs = next(experiment.runs for experiment in EXPERIMENTS if experiment.table == number)
    return f"Table {number}. {TABLE_TITLES[number]}: {outcomes[0].runs:,} runs; the paper made {theirs}."


def cells(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Two rows of headings, then a row for each estimate and size."""
    rows = [
        ["", "", *(whose for whose, _ in _COLUMNS.values()), "runs"],
        ["", "n", *(figure for _, figure in _COLUMNS.values()), "left out"],
    ]
    for outcome in outcomes:
        for size in SIZES:
            figures = outcome.figures(size)
            shown = ("-" if figures[key] is None else f"{figures[key]:.3f}" for key in _COLUMNS)
            rows.append(
                [outcome.title if size == SIZES[0] else "", str(size), *shown, str(figures["left_out"])]
            )
    return rows


def by_table(outcomes: Sequence[Outcome]) -> dict[int, list[Outcome]]:
    return {number: [one for one in outcomes if one.table == number] for number in TABLE_TITLES}


def describe_tables(outcomes: Sequence[Outcome]) -> str:
    """Both tables as text, with their notes."""
    lines = []
    for number, own in by_table(outcomes).items():
        lines += [caption(number, own), "", *table(cells(own), "  "), ""]
    return "\n".join([*lines, *NOTES])
