"""Whether the estimates that moved in an incident came back after it."""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...alerts.alert import Alert
from ...alerts.incident import Incident
from ...base.text import number
from ...base.times import iso
from ...engine.rows import Rows
from ...model.fits import CENTRE, STATUS, STATUS_NAMES, natural_scale
from ...model.names import estimate_names
from . import words
from .estimates import symbol

# An estimate has come back once it has undone two thirds of the move that its alert found.
_LEFT_OF_A_MOVE = 1 / 3


class Aftermath(NamedTuple):
    """The last window before an incident, against the first that holds none of its edges."""

    came_back: bool
    sentence: str


def aftermath(incident: Incident, rows: Rows, window_steps: int) -> Aftermath | None:
    """None if no estimate moved, or if either window has no estimate or has yet to close."""
    moves = {alert.parameter: alert for alert in reversed(incident.alerts) if alert.kind == "drift"}
    if not moves or not len(rows):
        return None
    steps, last = rows["step"], max(alert.step for alert in incident.alerts)
    if incident.kind != "drift":
        end = datetime.fromisoformat(incident.end).timestamp() if incident.end else math.inf
        if end * 10**9 > rows["time"][-1]:
            return None
        last = max(last, steps[np.searchsorted(rows["time"], int(end) * 10**9)])
    before = int(np.searchsorted(steps, min(alert.change_step for alert in incident.alerts))) - 1
    after = int(np.searchsorted(steps, last + window_steps))
    if before < 0 or after == len(rows):
        return None
    earlier, later = _estimates(rows[before]), _estimates(rows[after])
    if not moves.keys() <= earlier.keys() & later.keys():
        return None
    came_back = all(_came_back(alert, earlier[name], later[name]) for name, alert in moves.items())
    figures = "; ".join(
        f"{symbol(name)} went from {number(earlier[name], 3)} to {number(later[name], 3)}" for name in moves
    )
    verdict = "That passed" if came_back else "The change stayed"
    windows = (
        f"from the window before to the first one after, up to {words.moment(iso(rows['time'][after]))} UTC"
    )
    return Aftermath(came_back, f"{verdict}: {windows}, {figures}.")


def _estimates(row: np.void) -> dict[str, float]:
    table, classes = row["window"], len(row["nodes"])
    values = natural_scale(table[:, CENTRE], classes).tolist()
    known = table[:, STATUS] == STATUS_NAMES.index("ok")
    return {name: values[i] for i, name in enumerate(estimate_names(classes)) if known[i]}


def _came_back(alert: Alert, earlier: float, later: float) -> bool:
    start, moved, earlier, later = np.log(np.maximum([alert.before, alert.after, earlier, later], 1e-12))
    return bool((later - earlier) * np.sign(moved - start) < _LEFT_OF_A_MOVE * abs(moved - start))
