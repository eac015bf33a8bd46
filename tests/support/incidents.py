"""Made-up alerts and incidents, for the outputs that word them."""

from dataclasses import replace

from streampa.alerts.alert import Actor, Alert, Facts
from streampa.alerts.incident import CloseUp, Incident, Peak
from streampa.base.times import iso

START = 1_522_886_400  # 2018-04-05
HOUR = 3600


def sweep(*nodes, key="0a", at=START, severity="warning"):
    """An alert on 400 edges into each node, in the three hours from `at`."""
    actors = [
        Actor(node=node, sent=2, received=400, is_new=True, new_ends=0.25) for node in nodes or ["0xabc"]
    ]
    edges = 402 * len(actors) + 10
    facts = Facts(
        seconds=3 * HOUR,
        edges=edges,
        usual_edges=9.2,
        new_nodes=5,
        usual_new_nodes=4.0,
        actors=actors,
        pattern="sweep",
    )
    raised, began = (7, 7000 + edges, iso((at + 3 * HOUR) * 10**9)), (7, 7000, iso(at * 10**9))
    figures = ("node_share", "up", 0.0, 0.97, 9.0, None, None)
    return Alert(key, *raised, *began, *figures, [], "a sweep", "actor", severity, key, facts)


def incident_of(alert, outcome="passed", **changes):
    """Six hours long, with `alert` as its only one."""
    start, actors = alert.change_time, alert.facts["actors"]
    incident = Incident(
        id=alert.incident,
        kind=alert.kind,
        severity=alert.severity,
        start=start,
        end=None if outcome == "open" else f"{start[:11]}06:00:00Z",
        seconds=6 * HOUR,
        outcome=outcome,
        alerts=[alert],
        actors=actors,
        peak=Peak(time=alert.time, seconds=HOUR, edges=200, usual_edges=3.1),
        close_up=CloseUp(start=start, seconds=HOUR, edges=[200] * 6 + [3] * 18, usual_edges=[3.1] * 24),
        sample=[[f"payer {number}", actors[0]["node"]] for number in range(12)],
    )
    return replace(incident, **changes)
