"""A run as the plain data that a page draws. Every string in it is text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...alerts.alert import Alert
from ...alerts.incident import Incident
from ...base.text import counted, percent, printable
from ...engine.status import Status
from ...model.fits import STATUS, STATUS_NAMES
from ...model.mechanisms import MECHANISMS
from ..bias import bias_warning
from ..mechanisms_text import TITLES
from ..wording.naming import Naming
from . import words
from .aftermath import Aftermath, aftermath
from .estimates import REASONS, latest_estimates, symbol
from .incidents import all_incidents, incidents_verdict, node_cell
from .points import packed_points
from .timeline import Snapshot

_LINES_AT_FIRST = 4
_PANELS = {
    "a": "a",
    "joint_a": "a",
    "pi": "pi",
    "gamma": "gamma",
    "joint_gamma": "gamma",
    "preference": "gamma",
}


@dataclass(frozen=True)
class View:
    """Each method gives some sections of the page, so that a live page is sent only those that changed."""

    status: Status
    history: Snapshot
    naming: Naming
    live: bool

    @cached_property
    def _classes(self) -> list[str]:
        return [printable(name) for name in self.status.setup.classes.names]

    @cached_property
    def _latest(self) -> words.Estimates:
        # Beside a figure, a bare number would not read as a name.
        names = [f"class {name}" if name.isdecimal() else name for name in self._classes]
        return latest_estimates(self.history.rows, names)

    @cached_property
    def incidents(self) -> Sequence[Incident]:
        return all_incidents(self.status.incidents, self.history.alerts)

    @cached_property
    def aftermaths(self) -> dict[str, Aftermath | None]:
        steps = self.status.setup.windows.steps
        return {one.id: aftermath(one, self.history.rows, steps) for one in self.incidents}

    @cached_property
    def _numbers(self) -> dict[str, int]:
        kept = self.history.alerts
        return {alert.id: n for n, alert in enumerate(kept, self.history.alert_count - len(kept) + 1)}

    def verdict(self) -> dict[str, object]:
        if self.incidents:
            known = self.incidents, self._numbers, self.aftermaths
            found = incidents_verdict(*known, self.naming, self.live)
        else:
            found = words.quiet_verdict(self.history.rows, self.status.levels, self.live)
        if warning := bias_warning(self.status.tallies):
            tone = "unsure" if found["tone"] == "calm" else found["tone"]
            found |= {"tone": tone, "note": f"{warning} {found.get('note', '')}".strip()}
        return {"verdict": found}

    def totals(self, inputs: Sequence[str]) -> dict[str, object]:
        status = self.status
        span = None if status.clock is None else (self.status.first_time, status.clock)
        step, window = words.lengths(self.status.setup.windows)
        facts = [("Source", printable(line)) for line in inputs]
        facts.append(("Steps", f"{self.history.row_count:,} of {step}; a window is {window}"))
        facts += [
            (f"Class {j}", f"{name}: {counted(count, 'node')}")
            for j, (name, count) in enumerate(zip(self._classes, status.nodes.tolist(), strict=True), 1)
        ]
        if len(status.last_row) and (degree := status.last_row["threshold"][0]):
            facts.append(("Super nodes", f"A node now becomes super at degree {degree:,}"))
        for title, counts in (("Skipped", status.skipped), ("Counted", status.tallies)):
            facts += [(title, f"{n:,}: {name.replace('_', ' ')}") for name, n in sorted(counts.items()) if n]
        filters = self.status.setup.filters
        facts += [
            ("Option", printable(f"--{name}" if value is True else f"--{name} {value}"))
            for name, value in filters.items()
            if value and (name, value) != ("link", "pairs")
        ]
        return {
            "name": self.naming.network,
            "read": words.read_card(
                status.edges, int(status.nodes.sum()), span, sum(status.skipped.values())
            ),
            "facts": facts,
        }

    def estimates(self, first_row: int) -> dict[str, object]:
        """With the points from `first_row` on. There must be a row."""
        rows = self.history.rows
        overall = latest_estimates(rows, self._classes, "overall")
        by_activity = self.status.setup.classes.by_activity
        return {
            "standing": [words.a_card(self._latest, overall), words.gamma_card(self._latest, by_activity)],
            "matrix": self._matrix(),
            "charts": {
                "append": first_row > 0,
                "points": packed_points(rows[first_row:]),
                "lines": self._lines(),
                "mechanisms": [TITLES[name] for name in MECHANISMS] if self.status.setup.mechanisms else [],
                "reasons": [REASONS.get(name) for name in STATUS_NAMES],
                "start": self.status.first_time // 10**6,
                "partial": bool(rows["partial"][-1]),
                "threshold": self.status.alert_threshold,
                "note": self._chart_note(),
            },
        }

    def alerts(self) -> dict[str, object]:
        kept, count = self.history.alerts, self.history.alert_count
        left_out = f"These are the latest {len(kept):,} of {count:,}. --alerts writes them all to a file."
        return {
            "alerts": {
                "list": [_alert(self._numbers[alert.id], alert, self.naming) for alert in kept],
                "note": "None." if not kept else left_out if count > len(kept) else "",
            }
        }

    def _chart_note(self) -> str:
        history = self.history
        _, window = words.lengths(self.status.setup.windows)
        note = f"Each point is fitted to the {window} before it, so a sudden change shows as a slope."
        if history.rows["partial"][-1]:
            note += " The hollow last point is a partial step: the input ended before it closed."
        if history.stride > 1:
            note += f" Before step {history.complete_from:,}, one step in {history.stride:,} is drawn."
        return note

    def _lines(self) -> list[dict[str, object]]:
        first = self._first_lines()
        return [
            {
                "name": each.name,
                "index": each.index,
                "panel": _PANELS[each.kind],
                "symbol": symbol(each.name),
                "about": each.about,
                "shown": each.name in first,
            }
            for each in self._latest.values()
        ]

    def _first_lines(self) -> set[str]:
        """The lines that alerts name, then those of the busiest classes."""
        rows = self.history.rows
        picks, nodes = rows["picks"][-1] + rows["picks"][-1].T, rows["nodes"][-1]
        alerted = {alert.parameter for alert in self.history.alerts}
        sample = rows["window"][:: len(rows) // 500 + 1, :, STATUS]
        known = np.mean(sample == STATUS_NAMES.index("ok"), axis=0)

        def leading(kind: str) -> list[str]:
            ranked = sorted(
                (
                    each.name in alerted,
                    picks[each.classes[0] - 1, each.classes[1] - 1]
                    if each.classes[1:]
                    else nodes[each.classes[0] - 1],
                    each.name,
                )
                for each in self._latest.values()
                if each.kind == kind and (kind != "preference" or known[each.index])
            )
            return [name for *_, name in ranked[-_LINES_AT_FIRST:]]

        gammas = leading("gamma")
        preferences = leading("preference")
        if any(known[self._latest[name].index] > 0.5 for name in gammas):
            preferences = [name for name in preferences if name in alerted]
        shares = leading("pi")
        # Two shares mirror each other, and would flatten each other's movements.
        return {"a", *gammas, *preferences, *(sorted(shares)[:1] if len(shares) == 2 else shares)}

    def _matrix(self) -> dict[str, object]:
        numbers = [each.classes[0] for each in self._latest.values() if each.kind == "pi"]

        def cell(i: int, j: int) -> dict[str, object]:
            each = self._latest.get(f"gamma_{min(i, j)}_{max(i, j)}")
            if each is None:
                return {"value": 1, "text": "1", "span": "the unit"}
            return {"value": each.value if each.ok else None, "text": each.shown, "span": each.span}

        met = {each.status for each in self._latest.values() if each.kind == "gamma"}
        return {
            "classes": [f"{j}. {self._classes[j - 1]}" for j in numbers],
            "cells": [[cell(i, j) for j in numbers] for i in numbers],
            "note": " ".join(f"“{status}”: {reason}." for status, reason in REASONS.items() if status in met),
        }


def _alert(number: int, alert: Alert, naming: Naming) -> dict[str, object]:
    began, raised = (words.moment(time, seconds=True) for time in (alert.change_time, alert.time))
    return {
        "number": number,
        "is_drift": alert.kind == "drift",
        "when": f"{words.moment(alert.change_time)} UTC",
        "what": words.sentence(alert),
        "detail": f"Began {began}, after edge {alert.change_edge:,}. Raised {raised}, "
        f"at edge {alert.edges:,} (step {alert.step:,}), with score {alert.score:.1f}. Id {alert.id}.",
        "began": {"time": alert.change_time, "edges": alert.change_edge},
        "step": alert.step,
        "nodes": [
            (node_cell(top["node"], naming), percent(top["share_before"]), percent(top["share_after"]))
            for top in alert.top_nodes
        ],
    }
