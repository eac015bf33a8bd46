"""What the top of a page says: that nothing changed, what was read, and where a and γ stand."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ...alerts.alert import Alert
from ...alerts.incident import Levels
from ...base.settings import Windows
from ...base.text import counted, percent, printable
from ...base.times import iso
from ...engine.rows import Rows
from ..wording.phrases import capitalised
from .estimates import REASONS, Estimate, split_name, symbol

Estimates = Mapping[str, Estimate]

_MOST_FIGURES = 2


def moment(time: str, seconds: bool = False) -> str:
    """
    >>> moment("2018-04-05T05:51:50Z")
    '5 April 2018, 05:51'
    """
    when = datetime.fromisoformat(time)
    return f"{when.day} {when:%B %Y, %H:%M}" + (f":{when:%S}" if seconds else "")


def sentence(alert: Alert) -> str:
    """The alert's message, for a reader who does not know the columns' names."""
    if alert.kind != "drift":
        return f"{capitalised(printable(alert.message))}."
    meaning, found, figures = printable(alert.message).rpartition(f": {alert.parameter} ")
    kind, _ = split_name(alert.parameter)
    if kind in ("pi", "new_node_share"):
        shares = f"from {percent(alert.before)} to {percent(alert.after)}"
        figures = re.sub(r"from \S+ to \S+", shares, figures, count=1)
    # On its own in a sentence, "a" reads as the article.
    subject = "parameter a" if kind == "a" else symbol(alert.parameter)
    text = f"{meaning}: {subject} {figures}" if found else figures
    return f"{capitalised(text)}."


def lengths(windows: Windows) -> tuple[str, str]:
    """Of a step and of a window."""
    if windows.timed:
        return str(windows.describe()["step"]), str(windows.describe()["window"])
    return counted(windows.size, "edge"), counted(windows.size * windows.steps, "edge")


def quiet_verdict(rows: Rows, levels: Levels | None, live: bool) -> dict[str, object]:
    """With no incident to show, how far that can be trusted."""
    if not len(rows):
        title = "Waiting for the first step to close" if live else "The input gave no edges"
        return {
            "tone": "unsure",
            "title": title,
            "note": "" if live else "See what it holds with: streampa inspect",
        }
    events = ""
    if levels:
        watching = levels.usual_rate is not None
        events = (
            " No surge, lull or burst was seen."
            if watching
            else " It is too early to tell of surges, lulls or bursts."
        )
    scored = ~np.isnan(rows["drift_score"])
    if not scored.any():
        title = "Too early to tell of any change" if live else "Too few steps to tell of any change"
        note = (
            "The drift detector is still learning the stream's noise. A smaller --step gives it more steps."
        )
        return {"tone": "unsure", "title": title, "note": note + events}
    before = rows[max(0, int(scored.argmax()) - 1)]
    note = (
        f"The drift detector has watched the last {percent(1 - before['edges'] / rows['edges'][-1])} of the "
        f"edges, since {moment(iso(before['time']))} UTC. "
        "Before that it was warming up, and would miss a change."
    )
    return {"tone": "calm", "title": "No structural change found", "note": note + events}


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
