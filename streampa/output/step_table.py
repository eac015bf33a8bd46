"""Rows as a table for a person at a terminal."""

import sys

from ..base.text import number
from ..engine.rows import Findings, to_dicts
from .files import PrintedRows
from .selection import Selection
from .sink import Past, Sink
from .verdict import Row, ranged

_ESTIMATES = ("a", "gamma_1_2", "gamma_2_2")
# With the step, the time and the drift score, three of these make 80 columns.
_CELL = 16
_SHORT_STATES = {"warming_up": "warm", "watching": "-", "settling": "wait"}


def screen_sink(classes: int, selection: Selection = None) -> Sink:
    """A short table on a terminal, and whole rows as JSON lines anywhere else."""
    if not sys.stdout.isatty():
        return PrintedRows(classes, selection)
    return _SelectedTable(selection) if selection else _StepTable()


class _StepTable(Sink):
    """A line of the main estimates for each step, each with its band."""

    def open(self, past: Past, remembered: object) -> None:
        print(_line("step", "time (UTC)", [f"{name}, band" for name in _ESTIMATES], "drift"))

    def write(self, findings: Findings) -> None:
        for row in to_dicts(findings.rows) if len(findings.rows) else ():
            cells = [_with_band(row, name) for name in _ESTIMATES]
            print(_line(str(row["step"]), row["time"][:16].replace("T", " "), cells, _score(row)))


def _line(step: str, time: str, cells: list[str], score: str) -> str:
    return f"{step:>6} {time:<16} {' '.join(cell.ljust(_CELL) for cell in cells)} {score:>5}"


def _with_band(row: Row, name: str) -> str:
    if (found := ranged(row, name)) is None:
        return str(row[f"{name}_status"])
    # Digits give way until the band fits.
    for own, ends in ((3, 3), (3, 2), (2, 2), (2, 1)):
        low, high = (number(end, ends).removesuffix(".") for end in (found.low, found.high))
        if len(cell := f"{number(found.value, own).removesuffix('.')} {low}–{high}") <= _CELL:
            return cell
    return f"{found.value:.2g} (wide)"


def _score(row: Row) -> str:
    if row["drift_score"] is None:
        return "open" if row["partial"] else _SHORT_STATES[row["detector"]]
    return f"{row['drift_score']:.2f}" if row["drift_score"] < 99 else ">99"


class _SelectedTable(Sink):
    """A line of the chosen columns for each step."""

    def __init__(self, names: list[str]) -> None:
        self._widths = {name: max(len(name), 20 if name == "time" else 12) for name in names}

    def open(self, past: Past, remembered: object) -> None:
        self._print({name: name for name in self._widths})

    def write(self, findings: Findings) -> None:
        for row in to_dicts(findings.rows) if len(findings.rows) else ():
            self._print(row)

    def _print(self, row: Row) -> None:
        cells = ((row[name], width) for name, width in self._widths.items())
        print(" ".join(_plain(value).ljust(width) for value, width in cells).rstrip())


def _plain(value: object) -> str:
    return "-" if value is None else number(value) if isinstance(value, float) else str(value)
