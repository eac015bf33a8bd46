"""Puts an event into numbers, names and a sentence."""

import hashlib
from collections.abc import Callable, Sequence

from ...base.text import counted
from ..alert import Actor, Alert, Facts, Kind, Pattern, Severity, TopNode
from .memory import ACCUSED, DAY, FLOOD, GROUP, HOUR, LULL, NODE, SURGE, Record
from .reading import Reading, Totals, moment

EDGE_RATE, NODE_SHARE, NEW_NODE_RATE = PARAMETERS = "edge_rate", "node_share", "new_node_rate"

# The number of the step that holds an edge, from its index and its time in nanoseconds
StepNumber = Callable[[int, int], int]

MOST_ACTORS = 8
_NAMED_IN_WORDS = 4
# An event is critical at this score, or with this many edges, seen or usual, and this ratio of the two.
_CRITICAL_SCORE, _CRITICAL_EDGES, _CRITICAL_RATIO = 3, 100, 10
_MOSTLY = 0.8
_HEADLINES = {
    "airdrop": "Airdrop",
    "payout": "Payout",
    "sweep": "Sweep",
    "takeover": "Takeover",
    "ring": "Ring",
    "hub": "New hub",
}


def alert_for(reading: Reading, step_number: StepNumber) -> tuple[Alert, int]:
    """The alert of the tick that has just closed, and the time at which its event began."""
    signal, scores = int(reading.stream["signal"]), reading.stream["scores"]
    nodes = [node for node in reading.listed(ACCUSED) if node["standing"] == ACCUSED][:MOST_ACTORS]
    began = int(min(node["began"] for node in nodes) if nodes else reading.stream["began"][signal])
    start, span, end = reading.at(began), reading.since(began), reading.at(reading.row)
    span = span._replace(seconds=reading.length(span.seconds))
    actors = [reading.actor(node) for node in nodes]
    pattern = _pattern(actors, reading.pairs(reading.edges_of(nodes)), span) if actors else None
    kind = _kind(signal, span)
    top_nodes = [_top_node(actor, node, span) for actor, node in zip(actors, nodes, strict=True)]
    parameter, before, after = _measure(kind, span, top_nodes)
    score = float(max(scores[[SURGE, FLOOD, NODE, GROUP]]) if signal != LULL else scores[LULL])
    # The settings have no part in it, so that one event has one id whatever the steps are.
    name = f"{end.seconds} {end.edges} {kind} {reading.pairs(reading.recent_edges()[-1:])}"
    identity = hashlib.sha256(name.encode()).hexdigest()[:16]
    alert = Alert(
        id=identity,
        step=step_number(end.edges - 1, end.seconds * 10**9 - 1),
        edges=end.edges,
        time=moment(end.seconds),
        change_step=step_number(min(start.edges, end.edges - 1), start.seconds * 10**9),
        change_edge=start.edges,
        change_time=moment(start.seconds),
        parameter=parameter,
        direction="down" if kind == "lull" else "up",
        before=before,
        after=after,
        score=round(score, 4),
        threshold_before=None,
        threshold_after=None,
        top_nodes=top_nodes,
        message=_message(kind, pattern, actors, span),
        kind=kind,
        severity=_severity(score, actors, span),
        incident=identity,
        facts=Facts(**span._asdict(), actors=actors, pattern=pattern),  # type: ignore[typeddict-item]
    )
    return alert, start.seconds


def _kind(signal: int, span: Totals) -> Kind:
    if signal in (LULL, NODE):
        return "lull" if signal == LULL else "actor"
    edges, new_nodes = span.edges / max(span.usual_edges, 1), span.new_nodes / max(span.usual_new_nodes, 1)
    is_flood = new_nodes > 1.5 * edges and span.new_nodes > span.edges / 2
    return "flood" if is_flood or signal == FLOOD else "surge"


def _top_node(actor: Actor, node: Record, span: Totals) -> TopNode:
    before, after = float(node["share_before"]), min(1.0, int(node["count"]) / span.edges)
    return TopNode(node=actor["node"], share_before=round(before, 4), share_after=round(after, 4))


def _measure(kind: Kind, span: Totals, top_nodes: Sequence[TopNode]) -> tuple[str, float, float]:
    """The parameter, before and after. Rates are by the hour."""
    if top_nodes:
        return NODE_SHARE, top_nodes[0]["share_before"], top_nodes[0]["share_after"]
    hours = span.seconds / HOUR
    if kind == "flood":
        return NEW_NODE_RATE, span.usual_new_nodes / hours, span.new_nodes / hours
    return EDGE_RATE, span.usual_edges / hours, span.edges / hours


def _pattern(actors: Sequence[Actor], edges: Sequence[Sequence[str]], span: Totals) -> Pattern:
    names = {actor["node"] for actor in actors}
    inside = sum(sender != receiver and {sender, receiver} <= names for sender, receiver in edges)
    if sum(bool(actor["sent"] and actor["received"]) for actor in actors) > 1 and inside > len(edges) / 2:
        return "ring"
    sent, received = actors[0]["sent"], actors[0]["received"]
    if sent >= _MOSTLY * (sent + received):
        return "airdrop" if actors[0]["new_ends"] >= 0.5 else "payout"
    if received < _MOSTLY * (sent + received):
        return "hub"
    # In a takeover the node's edges come in place of the others', and in a sweep on top of them.
    return (
        "takeover" if received >= span.edges / 3 and span.edges - span.usual_edges < received / 2 else "sweep"
    )


def _severity(score: float, actors: Sequence[Actor], span: Totals) -> Severity:
    fewer, more = sorted([span.edges, span.usual_edges])
    if score >= _CRITICAL_SCORE or not span.edges or more >= max(_CRITICAL_EDGES, _CRITICAL_RATIO * fewer):
        return "critical"
    is_mild = actors and not any(actor["is_new"] for actor in actors) and span.edges < 2 * span.usual_edges
    return "info" if is_mild else "warning"


def _message(kind: Kind, pattern: Pattern | None, actors: Sequence[Actor], span: Totals) -> str:
    within = f"in {_duration(span.seconds)}"
    rate = f"{counted(span.edges, 'edge')} {within}, where {span.usual_edges:,.0f} would be usual"
    if pattern:
        deeds = [_deed(actor) for actor in actors[:_NAMED_IN_WORDS]]
        if len(actors) > _NAMED_IN_WORDS:
            deeds.append(f"{counted(len(actors) - _NAMED_IN_WORDS, 'more node')} took part")
        return f"{_HEADLINES[pattern]}: {'; '.join(deeds)}. In all, {rate}"
    if kind == "flood":
        usual = f"{span.usual_new_nodes:,.0f}"
        return f"Flood of new nodes: {span.new_nodes:,} {within}, where {usual} would be usual"
    return f"{'Surge' if kind == 'surge' else 'Lull' if span.edges else 'Silence'}: {rate}"


def _deed(actor: Actor) -> str:
    counts = {"sent": actor["sent"], "received": actor["received"]}
    did = " and ".join(f"{verb} {count:,}" for verb, count in counts.items() if count)
    way = "with" if all(counts.values()) else "to" if actor["sent"] else "from"
    node = f"{'new node' if actor['is_new'] else 'node'} {actor['node']}"
    return f"{node} {did} edges, {actor['new_ends']:.0%} of them {way} new nodes"


def _duration(seconds: int) -> str:
    if seconds % DAY == 0:
        return counted(seconds // DAY, "day")
    if seconds % HOUR == 0 or seconds > 3 * HOUR:
        return counted(round(seconds / HOUR), "hour")
    return counted(seconds // 60, "minute")
