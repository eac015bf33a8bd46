"""What a person is told of an alert, or of an incident's end."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ...alerts.alert import Alert, Facts
from ...alerts.incident import Incident
from ...base.text import counted, duration, printable
from . import phrases
from .naming import Naming

_MOST_ACTORS = 5


class Line(NamedTuple):
    """Printable text that is never markup, and a link to follow it."""

    text: str
    link: str | None = None
    # Whether it is one of the first to go when a service takes only short messages
    spare: bool = False


class Message(NamedTuple):
    """A title that says enough on a locked phone, and the lines under it."""

    title: str
    lines: Sequence[Line]

    def plain(self) -> str:
        """For a terminal or a log."""
        lines = (f"{line.text} {line.link}" if line.link else line.text for line in self.lines)
        return "\n".join((f"{self.title}.", *lines))


def alert_message(alert: Alert, naming: Naming, incidents: Sequence[Incident] = ()) -> Message:
    """Which network, how serious and when; the counts; who; and then a or γ."""
    incident = next((one for one in incidents if one.id == alert.incident), None)
    title = (
        f"{naming.network}, {alert.severity}: {phrases.what(alert)} since {phrases.when(alert.change_time)}"
    )
    lines = _event_lines(alert.facts, alert.kind, naming) if alert.facts else _drift_lines(alert, naming)
    # Only what was known when it was raised, so that a replay says what a live run did
    earlier = incident.alerts[: _place(alert, incident)] if incident else []
    if alert.facts:
        drifts = [printable(one.message) for one in earlier if one.kind == "drift"]
        model = f"Earlier in it, {drifts[-1]}." if drifts else "No change in a or γ has been found so far."
        lines.append(Line(model, spare=True))
    if incident and earlier:
        first = f"{phrases.what(earlier[0])} since {phrases.when(earlier[0].change_time)}"
        lines.append(Line(f"It is part of the incident that began with: {first}.", spare=True))
    return Message(title, [*lines, *_page_lines(alert.incident or alert.id, naming)])


def ending_message(incident: Incident, naming: Naming) -> Message:
    """How long an incident lasted, its peak and actors, and what stayed changed."""
    if incident.kind == "drift":
        lines = [Line("The drift detector is watching again, and takes the present level as usual.")]
    else:
        lines = [Line(f"It {phrases.course(incident)}. {phrases.peak_sentence(incident)}".strip())]
    lines += [
        Line(
            f"{phrases.subject(one['node'], naming)} {phrases.deeds(one)}.",
            naming.node_link(one["node"]),
            i > 0,
        )
        for i, one in enumerate(incident.actors[:_MOST_ACTORS])
    ]
    lines += [Line(phrases.model_sentence(incident)), *_page_lines(incident.id, naming)]
    what = f"{phrases.headline(incident)}, which began {phrases.when(incident.start)}"
    return Message(f"{naming.network}, ended: the {what}", lines)


def withdrawal_message(alert: Alert, naming: Naming) -> Message:
    """That a live silence, which the wall clock showed, was not one in event time."""
    return Message(
        f"{naming.network}, withdrawn: the {phrases.what(alert)} since {phrases.when(alert.change_time)}",
        [Line("Edges of that time have now arrived, so the source was late.")],
    )


def incident_line(incident: Incident, naming: Naming) -> str:
    """One line of a list."""
    head = f"{phrases.when(incident.start)}  {incident.severity:<8}  "
    if incident.kind == "drift":
        return f"{head}{printable(phrases.leading_alert(incident).message)}"
    actors = incident.actors
    who = f"; {naming.node(actors[0]['node'])} {phrases.deeds(actors[0])}" if actors else ""
    return f"{head}{phrases.headline(incident)}; {phrases.course(incident)}{who}"


def _place(alert: Alert, incident: Incident) -> int:
    return next((place for place, one in enumerate(incident.alerts) if one.id == alert.id), 0)


def _event_lines(facts: Facts, kind: str, naming: Naming) -> list[Line]:
    seconds, actors = facts["seconds"], facts["actors"]
    lines = [Line(phrases.against_usual(facts["edges"], "edge", seconds, facts["usual_edges"]) + ".")]
    if kind == "flood":
        arrivals = phrases.against_usual(facts["new_nodes"], "new node", seconds, facts["usual_new_nodes"])
        lines.insert(0, Line(f"{arrivals}."))
    return lines + [
        Line(phrases.actor_sentence(actor, naming, facts["edges"]), naming.node_link(actor["node"]), i > 0)
        for i, actor in enumerate(actors[:_MOST_ACTORS])
    ]


def _drift_lines(alert: Alert, naming: Naming) -> list[Line]:
    span = datetime.fromisoformat(alert.time) - datetime.fromisoformat(alert.change_time)
    edges = counted(alert.edges - alert.change_edge, "edge")
    return [
        Line(f"Seen in {edges} over {duration(span.total_seconds())}, up to step {alert.step:,}."),
        *(
            Line(
                f"{phrases.subject(top['node'], naming)} {phrases.gain(top)}.",
                naming.node_link(top["node"]),
                i > 0,
            )
            for i, top in enumerate(phrases.notable_nodes(alert))
        ),
        Line(f"In the model, {printable(alert.message)}."),
    ]


def _page_lines(incident: str, naming: Naming) -> list[Line]:
    link = naming.incident_link(incident)
    return [Line("See the incident:", link)] if link else []
