"""The incidents at the top of a page, as plain data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from ...alerts.alert import SEVERITIES, Alert
from ...alerts.incident import Incident, Shift
from ...base.text import clipped, counted, duration, printable
from ..wording import phrases
from ..wording.naming import Naming, anchor
from . import words
from .aftermath import Aftermath

# So many lines fit a phone's screen. The others are folded away.
_IN_SIGHT = 4
_MOST_PARTS = 6
_LONGEST_ID_IN_A_LINE = 70


def all_incidents(kept: Sequence[Incident], alerts: Sequence[Alert]) -> Sequence[Incident]:
    """The most serious first. A drift alert from before there were incidents is one of its own."""
    known = {alert.id for incident in kept for alert in incident.alerts}
    lone = [_on_its_own(alert) for alert in alerts if alert.kind == "drift" and alert.id not in known]
    return phrases.most_serious_first([*kept, *lone])


def _on_its_own(alert: Alert) -> Incident:
    shifts = [Shift(parameter=alert.parameter, before=alert.before, after=alert.after)]
    start, end = alert.change_time, alert.time
    return Incident(alert.id, "drift", alert.severity, start, end, 0, "settled", [alert], shifts=shifts)


def incidents_verdict(
    incidents: Sequence[Incident],
    numbers: Mapping[str, int],
    aftermaths: Mapping[str, Aftermath | None],
    naming: Naming,
    live: bool,
) -> dict[str, object]:
    """`numbers` has the number by which the page knows each alert."""
    still_open = [one for one in incidents if one.end is None]
    counts = Counter(one.severity for one in incidents)
    parts = [f"{counts[severity]:,} {severity}" for severity in reversed(SEVERITIES) if counts[severity]]
    # What has passed is no reason for a live page to stay red.
    pressing = any(one.severity != "info" for one in (still_open if live else incidents))
    # However minor, what goes on now is never folded away, and nor is a live page's latest.
    latest = [max(incidents, key=lambda one: one.start)] if live else []
    wanted = (*still_open[: _IN_SIGHT // 2], *latest, *incidents)
    in_sight = list(dict.fromkeys(one.id for one in wanted))[:_IN_SIGHT]
    return {
        "tone": "alarm" if pressing else "unsure",
        "title": f"{counted(len(incidents), 'incident')}, {len(still_open) or 'none'} still open",
        "tally": ", ".join(parts),
        "incidents": [
            _incident(one, numbers, aftermaths[one.id], naming) | {"in_sight": one.id in in_sight}
            for one in incidents
        ],
    }


def _incident(
    incident: Incident, numbers: Mapping[str, int], later: Aftermath | None, naming: Naming
) -> dict[str, object]:
    leading = phrases.leading_alert(incident)
    drifts = [alert for alert in incident.alerts if alert.kind == "drift"]
    if incident.kind == "drift":
        title, lines = words.sentence(leading), [words.sentence(one) for one in drifts if one is not leading]
        lines.append("Its figures are for the edges on each side of the change. The windows below move less.")
        outcome, course = _drift_course(incident, later)
    else:
        title = phrases.capitalised(phrases.headline(incident))
        lines = [words.sentence(one) for one in drifts[-1:]]
        outcome, course = incident.outcome, phrases.course(incident)
    if later:
        lines.append(later.sentence)
    elif not drifts:
        lines.append(phrases.model_sentence(incident))
    return {
        "anchor": anchor(incident.id),
        "severity": incident.severity,
        "outcome": outcome,
        "title": title.removesuffix("."),
        "when": _moment(incident.start),
        "course": course,
        "who": _who(incident, leading, naming),
        "counts": f"{phrases.peak_sentence(incident, _moment)} {_parts(incident)}".strip(),
        "model": " ".join(lines),
        "actors": [
            {
                **node_cell(actor["node"], naming),
                "sent": actor["sent"],
                "received": actor["received"],
                "note": phrases.capitalised(phrases.novelty(actor)),
            }
            for actor in incident.actors
        ],
        "span": _span(incident) if incident.kind != "drift" else None,
        "close_up": _close_up(incident),
        "sample": _sample(incident),
        "alert": next((numbers[one.id] for one in incident.alerts if one.id in numbers), None),
    }


def _drift_course(incident: Incident, later: Aftermath | None) -> tuple[str, str]:
    """The outcome and its words. One odd step can alert too, so only a later window shows a new regime."""
    if incident.end is None:
        return "open", phrases.course(incident)
    if later is None:
        return "unknown", "not known to have lasted"
    return ("passed", "passed within a window") if later.came_back else ("settled", "lasted beyond a window")


def _parts(incident: Incident) -> str:
    """Its events in order, if it has more than one."""
    parts = [f"{phrases.what(one)} from {_moment(one.change_time)}" for one in incident.alerts if one.facts]
    more = f"; and {len(parts) - _MOST_PARTS} more" if parts[_MOST_PARTS:] else ""
    return f"In order: {'; '.join(parts[:_MOST_PARTS])}{more}." if parts[1:] else ""


def node_cell(node: str, naming: Naming) -> dict[str, object]:
    """A node as a page shows it."""
    return {"id": printable(node), "name": naming.name(node), "link": naming.node_link(node)}


def _who(incident: Incident, leading: Alert, naming: Naming) -> dict[str, object] | None:
    if incident.actors:
        node, did = incident.actors[0]["node"], phrases.deeds(incident.actors[0])
    elif incident.kind == "drift" and (notable := phrases.notable_nodes(leading)):
        node, did = notable[0]["node"], phrases.gain(notable[0])
    else:
        return None
    return {**node_cell(node, naming), "id": clipped(printable(node), _LONGEST_ID_IN_A_LINE), "did": did}


def _moment(time: str) -> str:
    return f"{words.moment(time)} UTC"


def _milliseconds(time: str) -> int:
    return round(1000 * datetime.fromisoformat(time).timestamp())


def _span(incident: Incident) -> tuple[int, int]:
    start = _milliseconds(incident.start)
    return start, start + 1000 * incident.seconds


def _close_up(incident: Incident) -> dict[str, object] | None:
    close_up = incident.close_up
    if not (close_up and close_up["edges"]):
        return None
    return {
        "start": _milliseconds(close_up["start"]),
        "length": 1000 * close_up["seconds"],
        "unit": duration(close_up["seconds"]).removeprefix("1 "),
        "edges": close_up["edges"],
        "usual": [round(usual, 2) for usual in close_up["usual_edges"]],
    }


def _sample(incident: Incident) -> list[list[int]]:
    """The actors' edges if it has any, between numbered nodes. The actors have the first numbers."""
    places = {actor["node"]: place for place, actor in enumerate(incident.actors)}
    edges = [edge for edge in incident.sample if places.keys() & edge] or incident.sample
    return [[places.setdefault(node, len(places)) for node in edge] for edge in edges]
