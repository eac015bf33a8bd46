"""What the top of a page says: what changed when, what was read, and where a and γ stand."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ...alerts.alert import Alert
from ...base.settings import Windows
from ...base.text import counted, printable
from ...base.times import iso
from .estimates import REASONS, Estimate, split_name, symbol
from .timeline import Snapshot

Estimates = Mapping[str, Estimate]

_HEADLINE_ALERTS = 3
_MOST_FIGURES = 2
# Some node's share always grows most. A headline names it only if it gained this much of all edges.
_NOTABLE_GAIN = 0.05


def moment(time: str, seconds: bool = False) -> str:
    """
    >>> moment("2018-04-05T05:51:50Z")
    '5 April 2018, 05:51'
    """
    when = datetime.fromisoformat(time)
    return f"{when.day} {when:%B %Y, %H:%M}" + (f":{when:%S}" if seconds else "")


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.095 <= share < 0.995 or share in (0, 1) else f"{share:.1%}"


def sentence(alert: Alert) -> str:
    """The alert's message, for a reader who does not know the columns' names."""
    meaning, found, figures = printable(alert.message).rpartition(f": {alert.parameter} ")
    kind, _ = split_name(alert.parameter)
    if kind in ("pi", "new_node_share"):
        shares = f"from {percent(alert.before)} to {percent(alert.after)}"
        figures = re.sub(r"from \S+ to \S+", shares, figures, count=1)
    # On its own in a sentence, "a" reads as the article.
    subject = "parameter a" if kind == "a" else symbol(alert.parameter)
    text = f"{meaning}: {subject} {figures}" if found else figures
    return f"{text[:1].upper()}{text[1:]}."


def lengths(windows: Windows) -> tuple[str, str]:
    """Of a step and of a window."""
    if windows.timed:
        return str(windows.describe()["step"]), str(windows.describe()["window"])
    return counted(windows.size, "edge"), counted(windows.size * windows.steps, "edge")


def verdict(history: Snapshot, live: bool) -> dict[str, object]:
    if history.alerts:
        return _changes(history, live)
    rows = history.rows
    if not len(rows):
        title = "Waiting for the first step to close" if live else "The input gave no edges"
        note = "" if live else "See what it holds with: streampa inspect"
        return {"tone": "unsure", "title": title, "changes": [], "note": note}
    scored = ~np.isnan(rows["drift_score"])
    if not scored.any():
        title = "Too early to tell of any change" if live else "Too few steps to tell of any change"
        note = "The detector is still learning the stream's noise. A smaller --step gives it more steps."
        return {"tone": "unsure", "title": title, "changes": [], "note": note}
    before = rows[max(0, int(scored.argmax()) - 1)]
    note = (
        f"The detector has watched the last {percent(1 - before['edges'] / rows['edges'][-1])} of the edges, "
        f"since {moment(iso(before['time']))} UTC. Before that it was warming up, and would miss a change."
    )
    return {"tone": "calm", "title": "No structural change found", "changes": [], "note": note}


def _changes(history: Snapshot, live: bool) -> dict[str, object]:
    numbered = list(enumerate(history.alerts, history.alert_count - len(history.alerts) + 1))
    if live:
        chosen = numbered[::-1][:_HEADLINE_ALERTS]
    else:
        chosen = sorted(sorted(numbered, key=lambda pair: -pair[1].score)[:_HEADLINE_ALERTS])
    clearest = max(alert.score for alert in history.alerts) if history.alerts[1:] else None
    note = "Figures are for the edges on each side of a change. The lines below are smoothed, and move less."
    if history.alert_count > len(chosen):
        note = f"These are the {'latest' if live else 'clearest'}; the others are under Alerts. {note}"
    return {
        "tone": "alarm",
        "title": f"{counted(history.alert_count, 'structural change')} found",
        "changes": [
            {
                "number": n,
                "when": f"{moment(alert.change_time)} UTC",
                "what": sentence(alert),
                "who": _who(alert),
                "clearest": alert.score == clearest,
            }
            for n, alert in chosen
        ],
        "note": note,
    }


def _who(alert: Alert) -> str:
    top = alert.top_nodes[0] if alert.top_nodes else None
    if top is None or top["share_after"] - top["share_before"] < _NOTABLE_GAIN:
        return ""
    return (
        f"Node “{printable(top['node'])}” went from {percent(top['share_before'])} "
        f"to {percent(top['share_after'])} of all edges."
    )


def _card(title: str, figures: Sequence[tuple[str, str]], *lines: str) -> dict[str, object]:
    return {"title": title, "figures": figures, "lines": [line for line in lines if line]}


def _figure(estimate: Estimate) -> tuple[str, str]:
    return f"{symbol(estimate.name)} = {estimate.shown}", f"likely {estimate.span}"


def read_card(edges: int, nodes: int, span: tuple[int, int] | None, skipped: int) -> dict[str, object]:
    when = "From {} to {} UTC.".format(*(moment(iso(time)) for time in span)) if span else ""
    left = f"{counted(skipped, 'record')} gave no edge; the reasons are under Input." if skipped else ""
    return _card("What was read", [(counted(edges, "edge"), f"among {counted(nodes, 'node')}")], when, left)


def a_card(window: Estimates, overall: Estimates) -> dict[str, object]:
    title, a = "Spread of new links, in the last window", window["a"]
    whole = f"Over the whole history, it is {overall['a'].shown}." if overall["a"].ok else ""
    if not a.ok:
        return _card(title, [("a has no estimate", "")], f"The reason: {REASONS[a.status]}.", whole)
    if a.high < 1:
        meaning = "Below 1: new links favour hubs more than their degree alone would."
    elif a.low > 1:
        meaning = "Above 1: new links spread more evenly than degree alone would have it."
    else:
        meaning = "Not clearly different from 1, where links go in proportion to degree."
    return _card(title, [_figure(a)], f"{meaning} {whole}")


def gamma_card(window: Estimates, by_activity: bool) -> dict[str, object]:
    title = "Pull between classes, in the last window"
    key = "Super nodes are the busiest ones." if by_activity else ""
    gammas = [each for each in window.values() if each.kind == "gamma"]
    if not gammas:
        return _card(title, [("γ has no estimate", "")], "It takes nodes of two classes.")
    if known := sorted((each for each in gammas if each.ok), key=lambda each: each.value):
        ends = known if len(known) <= _MOST_FIGURES else [known[0], known[-1]]
        ends.sort(key=lambda each: each.index)
        unit = f" as {gammas[0].class_names[0]} – {gammas[0].class_names[0]}" if "pi_1" in window else ""
        first, *rest = ends
        lead = "At equal degree" if len(ends) == len(known) else "The two extremes: at equal degree"
        text = f"{lead}, {first.about} pairs attract {first.shown} times as strongly{unit}"
        text += "".join(f", and {each.about} pairs {each.shown} times" for each in rest) + "."
        return _card(title, [_figure(each) for each in ends], f"{text} {key}")
    reason = f"γ has no estimate: {REASONS[gammas[0].status]}."
    preferences = [each for each in window.values() if each.kind == "preference" and each.ok]
    if not preferences:
        return _card(title, [("γ has no estimate", "")], f"The reason: {REASONS[gammas[0].status]}.")
    best = min(preferences, key=lambda each: each.high / each.low)
    chooser, target = best.class_names
    text = f"At equal degree, {chooser} nodes pick {target} nodes {best.shown} times as often as their own."
    return _card(title, [_figure(best)], f"{text} {key} {reason}")
