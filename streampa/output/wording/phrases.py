"""Parts of sentences about alerts and incidents, shared by messages and pages."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from ...alerts.alert import SEVERITIES, Actor, Alert, TopNode
from ...alerts.incident import Incident
from ...base.text import counted, duration, number, percent
from .naming import Naming

# Some node's share always grows most. It is named only if it gained this much of all edges.
_NOTABLE_GAIN = 0.05
_KINDS = {
    "drift": "change in how links form",
    "surge": "surge of edges",
    "lull": "lull",
    "actor": "burst by {}",
    "flood": "flood of new nodes",
}
_PATTERNS = {
    "airdrop": "airdrop from {}",
    "payout": "payout from {}",
    "sweep": "sweep into {}",
    "takeover": "takeover by {}",
    "ring": "ring of {}",
    "hub": "burst through {}",
}


def capitalised(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def when(time: str) -> str:
    """
    >>> when("2018-04-05T05:51:50Z")
    '2018-04-05 05:51 UTC'
    """
    return f"{time[:10]} {time[11:16]} UTC"


def what(alert: Alert) -> str:
    """The kind of event in a few words, such as "sweep into one node"."""
    facts = alert.facts
    if facts and alert.kind == "lull" and not facts["edges"]:
        return "silence"
    actors = len(facts["actors"]) if facts else 0
    words = _PATTERNS.get(facts["pattern"] or "") if facts and actors else None
    return (words or _KINDS[alert.kind]).format("one node" if actors == 1 else f"{actors} nodes")


def leading_alert(incident: Incident) -> Alert:
    """The alert that best says what an incident is: the most serious event that names its busiest actor."""
    busiest = incident.actors[0]["node"] if incident.actors else None
    return max(
        incident.alerts,
        key=lambda alert: (
            alert.facts is not None,
            alert.facts is not None and any(one["node"] == busiest for one in alert.facts["actors"]),
            SEVERITIES.index(alert.severity),
        ),
    )


def headline(incident: Incident) -> str:
    """What it is, after what it began as, so that its start is not taken for that of a later part."""
    first = next((alert for alert in incident.alerts if alert.facts), incident.alerts[0])
    return ", then ".join(dict.fromkeys((what(first), what(leading_alert(incident)))))


def against_usual(count: int, noun: str, seconds: int, usual: float) -> str:
    """
    >>> against_usual(348, "edge", 10_800, 9.2)
    '348 edges in 3 hours, where 9 would be usual'
    """
    return f"{counted(count, noun)} in {duration(seconds)}, where {_about(usual)} would be usual"


def _about(usual: float) -> str:
    return f"{usual:,.0f}" if usual >= 0.5 else "none"


def deeds(actor: Actor) -> str:
    """Such as "received 340 edges and sent 2"."""
    (verb, count), (other, fewer) = sorted(
        (("received", actor["received"]), ("sent", actor["sent"])), key=lambda pair: -pair[1]
    )
    return f"{verb} {counted(count, 'edge')}" + (f" and {other} {fewer:,}" if fewer else "")


def actor_sentence(actor: Actor, naming: Naming, edges: int | None = None) -> str:
    """What an actor did, with its share of `edges` if they are given."""
    share = f" ({percent(min(1, (actor['sent'] + actor['received']) / edges))} of all)" if edges else ""
    return f"{subject(actor['node'], naming)} {deeds(actor)}{share}. It is {novelty(actor)}."


def novelty(actor: Actor) -> str:
    """Whether an actor and the nodes that it dealt with are new."""
    ends = percent(actor["new_ends"]) if actor["new_ends"] else "none"
    return f"{'new' if actor['is_new'] else 'known'}, and had {ends} of them with new nodes"


def subject(node: str, naming: Naming) -> str:
    """A node at the start of a sentence. A name keeps its own spelling."""
    return naming.node(node) if naming.name(node) else capitalised(naming.node(node))


def notable_nodes(alert: Alert) -> list[TopNode]:
    """The nodes behind a drift alert that are worth naming."""
    return [top for top in alert.top_nodes if top["share_after"] - top["share_before"] >= _NOTABLE_GAIN]


def gain(top: TopNode) -> str:
    """How a node's share of the edges grew."""
    return f"went from {percent(top['share_before'])} to {percent(top['share_after'])} of all edges"


def course(incident: Incident) -> str:
    """How long an event lasted, and whether it passed."""
    length = duration(incident.seconds)
    if incident.outcome == "open":
        return f"still open after {length}"
    after = "went back to normal" if incident.outcome == "passed" else "settled at a new level"
    return f"lasted {length}, then {after}"


def peak_sentence(incident: Incident, spell: Callable[[str], str] = when) -> str:
    """The span in which it was furthest from the usual, or nothing for drift."""
    peak = incident.peak
    if peak is None:
        return ""
    counts = against_usual(peak["edges"], "edge", peak["seconds"], peak["usual_edges"])
    return f"At its {'lowest' if incident.kind == 'lull' else 'peak'}, up to {spell(peak['time'])}: {counts}."


def model_sentence(incident: Incident) -> str:
    """What the drift alerts say of a and γ. Only later windows can tell whether a move stays."""
    moves = "; ".join(
        f"{shift['parameter']} went from {number(shift['before'], 3)} to {number(shift['after'], 3)}"
        for shift in incident.shifts
    )
    if moves:
        return f"In the model, {moves}. Later windows will show whether that stays."
    if any(alert.kind == "drift" for alert in incident.alerts):
        return "The estimates moved, and came back."
    return f"No change in a or γ {'has been found so far' if incident.end is None else 'was found'}."


def most_serious_first(incidents: Iterable[Incident]) -> Sequence[Incident]:
    """By severity, and then by how many edges each was about."""
    return sorted(
        incidents,
        key=lambda one: (SEVERITIES.index(one.severity), _size(one), max(each.score for each in one.alerts)),
        reverse=True,
    )


def _size(incident: Incident) -> float:
    """The edges more or fewer than usual while it lasted, or the actors' edges if those are more."""
    excess = 0.0
    if close_up := incident.close_up:
        lead = datetime.fromisoformat(incident.start) - datetime.fromisoformat(close_up["start"])
        start, length = int(lead.total_seconds()), close_up["seconds"]
        own = slice(max(0, start // length), max(0, -(-(start + incident.seconds) // length)))
        excess = abs(sum(close_up["edges"][own]) - sum(close_up["usual_edges"][own]))
    return max(excess, sum(actor["sent"] + actor["received"] for actor in incident.actors))
