"""Lets time pass for the event detector while a live source has nothing to give."""

from time import time as wall_clock

from streampa_connectors.base.source import Health

from ..alerts.alert import Alert
from ..alerts.events.cells import SHORTEST_TICK
from ..engine.engine import Counted, Engine
from ..engine.outlook import Outlook, outlook
from ..network.edges import Edges

# All in seconds. The source must have been up, caught up and empty for this long.
_IDLE = 5.0
# Any edge may be this long on its way.
_GRACE = 60.0
# A stream that is older than this is history, whose time goes on from its last edge.
_HISTORY = 30 * 86_400
_DELAY_KEPT = 3600.0


class Silence:
    """Takes event time to be the wall clock, less the delay with which edges have lately arrived."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        # How things stand in the present silence, once a tick has ended in it
        self.outlook: Outlook | None = None
        self._tick, self._told = 0, set[str]()
        self._idle_since: float | None = None
        self._first_edge_at: float | None = None
        self._edge_at = wall_clock()
        self._delay, self._delay_until = 0.0, 0.0

    def hear(self, edges: Edges | Counted | None, health: Health) -> list[Alert]:
        """Take a batch before the engine does. Gives the alerts that the passing of time has raised."""
        now = wall_clock()
        if isinstance(edges, Edges):
            self._arrive(edges, now)
        if edges or not health.up or health.lag or not self._engine.network.edges:
            self._idle_since = None
            return []
        self._idle_since = self._idle_since or now
        return self._look_ahead(now) if now - self._idle_since >= _IDLE else []

    def _arrive(self, edges: Edges, now: float) -> None:
        self._first_edge_at = self._first_edge_at or now
        # A backlog, such as that at the start, says nothing about the delay.
        if self._idle_since and now - self._first_edge_at >= _GRACE:
            delay = now - max(edges.latest.item(0), self._engine.stepper.clock) / 1e9
            if delay >= self._delay or now > self._delay_until:
                self._delay, self._delay_until = delay, now + max(_DELAY_KEPT, 3 * (now - self._edge_at))
        self.outlook, self._tick, self._edge_at = None, 0, now

    def _look_ahead(self, now: float) -> list[Alert]:
        age = self._edge_at - self._engine.stepper.clock / 1e9
        delay = max(age if age > _HISTORY else 0, self._delay if now <= self._delay_until else 0)
        tick = int(now - delay - _GRACE) // SHORTEST_TICK
        if tick == self._tick:
            return []
        self._tick, self.outlook = tick, outlook(self._engine, tick * SHORTEST_TICK * 10**9)
        if not self.outlook:
            return []
        news = [alert for alert in self.outlook.alerts if alert.id not in self._told]
        self._told = {alert.id for alert in self.outlook.alerts}
        return news
