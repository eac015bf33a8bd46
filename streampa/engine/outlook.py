"""What the event detector would say if no edge came before some time. It leaves no trace in the engine."""

from collections import Counter
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..alerts.alert import Alert
from ..alerts.detector import Stretch
from ..alerts.incident import Incident, Levels
from ..base.types import Bytes
from ..network.edges import Edges
from ..network.loop import MOST_TOLD
from ..network.table import DEGREE_SHIFT, VALUE, NodeTable
from .engine import Engine


class Outlook(NamedTuple):
    """The alerts on the way to that time, and how things would then stand."""

    alerts: list[Alert]
    incidents: list[Incident]
    levels: Levels


def outlook(engine: Engine, time: int) -> Outlook | None:
    """None if no tick would close."""
    if not engine.analysis.events or not engine.analysis.events.closes_by(time):
        return None
    events, ledger = copy(engine.analysis.events), copy(engine.analysis.ledger)
    clock, alerts = engine.stepper.clock, list[Alert]()
    if waiting := engine.clock.as_if_at_the_end():
        waiting = replace(waiting, latest=waiting.latest.clip(max=time))
        degrees = _degrees_found(engine.network.table, waiting)
        stretch = Stretch(waiting, 0, len(waiting), clock, engine.network.edges, degrees)
        alerts += events.merge(events.summarise(stretch))
    alerts += events.wait_until(time)
    for incident in events.take_ended():
        ledger.close_event(incident)
    return Outlook(alerts, ledger.incidents(events.open_incident(), clock), events.levels())


def _degrees_found(table: NodeTable, edges: Edges) -> Bytes:
    """What `Network.add` would give."""
    keys = np.column_stack([edges.senders, edges.receivers])
    degrees = (table.take(keys.ravel())[:, VALUE] >> DEGREE_SHIFT).reshape(-1, 2)
    added: Counter[int] = Counter()
    for row, ends in enumerate(keys.tolist()):
        degrees[row] += [added[key] for key in ends]
        added.update(ends)
    return degrees.clip(max=MOST_TOLD).astype(np.uint8)
