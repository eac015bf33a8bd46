"""A made-up incident, with which to try a target."""

import secrets
import time
from dataclasses import replace

from ...alerts.alert import Actor, Alert, Facts, TopNode
from ...alerts.incident import Incident
from ...base.times import iso
from ..wording.naming import Naming
from .target import Notification

_HOUR = 3600


def sample_notifications(naming: Naming) -> tuple[Notification, Notification]:
    """An alert on a sweep, and its end, which resolves the page that the alert may open."""
    network, node = naming.network, next(iter(naming.node_names), "example")
    naming = replace(naming, title=lambda: f"TEST of {network}")
    now, key = int(time.time()), f"test-{secrets.token_hex(4)}"
    start, end = iso((now - _HOUR) * 10**9), iso(now * 10**9)
    actor = Actor(node=node, sent=0, received=400, is_new=True, new_ends=0.0)
    alert = Alert(
        id=key,
        step=1,
        edges=500,
        time=end,
        change_step=1,
        change_edge=0,
        change_time=start,
        parameter="node_share",
        direction="up",
        before=0.0,
        after=0.8,
        score=1.0,
        threshold_before=None,
        threshold_after=None,
        top_nodes=[TopNode(node=node, share_before=0.0, share_after=0.8)],
        message="a made-up sweep, sent by streampa notify-test",
        kind="actor",
        incident=key,
        facts=Facts(
            seconds=_HOUR,
            edges=500,
            usual_edges=100.0,
            new_nodes=20,
            usual_new_nodes=20.0,
            actors=[actor],
            pattern="sweep",
        ),
    )
    incident = Incident(key, alert.kind, alert.severity, start, end, _HOUR, "passed", [alert], [actor])
    return Notification.of_alert(alert, naming), Notification.of_end(incident, naming)
