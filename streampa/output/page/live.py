"""The routes that people and their scripts read: the live page, and rows, alerts and incidents as JSON."""

import threading
import time
import zlib
from collections.abc import Mapping, Sequence

import msgspec

from streampa_connectors.base.source import Source

from ...alerts.incident import Incident
from ...base.text import printable
from ...engine.rows import DETECTOR_STATES, to_dicts
from ...engine.status import Status
from ..server import Response, Route
from ..wording.naming import Naming, anchor
from .document import LIBRARY_PATH, chart_library, live_document
from .incidents import all_incidents
from .timeline import Timeline
from .view import View

_MOST_BYTES = 24 << 20
_DEFAULT_ROWS = 1000
_MOST_BYTES_IN_A_REPLY = 2 << 20
# Readers share the interpreter with the main loop. After each reply they wait this many times its cost.
_REST = 19

_Query = Mapping[str, str]


class LivePage(Timeline):
    """Serves the live page and the JSON routes from the latest rows and alerts."""

    def __init__(self, classes: int, source: Source, naming: Naming) -> None:
        super().__init__(classes, _MOST_BYTES)
        self._source, self._naming, self._title = source, naming, printable(source.name)
        self._turn, self._next_turn = threading.Lock(), 0.0

    def routes(self) -> dict[str, Route]:
        return {
            "/": self._page,
            f"/{LIBRARY_PATH}": self._library,
            "/view": self._paced(self._view),
            "/api/latest": self._paced(self._latest),
            "/api/history": self._paced(self._history),
            "/api/alerts": self._paced(self._alerts),
            "/api/incidents": self._paced(self._incidents),
            "/api/incidents/{id}": self._paced(self._incident),
            "/incidents/{id}": self._incident_page,
        }

    def _paced(self, route: Route) -> Route:
        def answer(query: _Query) -> Response:
            with self._turn:
                time.sleep(max(0.0, self._next_turn - time.monotonic()))
                started = time.thread_time()
                response = route(query)
                self._next_turn = time.monotonic() + _REST * (time.thread_time() - started)
            return response

        return answer

    def _page(self, query: _Query) -> Response:
        return Response(live_document(self._naming.network), "text/html; charset=utf-8")

    def _library(self, query: _Query) -> Response:
        return Response(
            chart_library(), "text/javascript; charset=utf-8", headers={"Cache-Control": "max-age=86400"}
        )

    def _latest(self, query: _Query) -> Response:
        rows = to_dicts(self.snapshot.rows[-1:])
        return _json(rows[0] if rows else None)

    def _history(self, query: _Query) -> Response:
        if refusal := _refusal(query, "after", "limit"):
            return refusal
        rows = self.snapshot.rows
        limit = min(int(query.get("limit", _DEFAULT_ROWS)), _MOST_BYTES_IN_A_REPLY // rows.itemsize)
        if "after" in query:
            start = int(rows["step"].searchsorted(int(query["after"]), "right"))
        else:
            start = max(0, len(rows) - limit)
        return _json(to_dicts(rows[start : start + limit]))

    def _alerts(self, query: _Query) -> Response:
        if refusal := _refusal({key: query[key] for key in query if key != "after_id"}, "after"):
            return refusal
        snapshot = self.snapshot
        alerts, after = snapshot.alerts, int(query.get("after", 0))
        if "after" in query:
            # A reader that goes by steps would never ask for the later alerts of one that is still open.
            closed = snapshot.rows["step"].max(initial=0, where=snapshot.rows["partial"] == 0)
            alerts = tuple(alert for alert in alerts if alert.step <= closed)
        # An id that is not kept gives them all, since a repeat does less harm than a loss.
        start = next((n for n, alert in enumerate(alerts, 1) if alert.id == query.get("after_id")), 0)
        return _json([alert for alert in alerts[start:] if alert.step > after])

    def _all_incidents(self) -> Sequence[Incident]:
        return all_incidents(self.status.incidents if self.status else (), self.snapshot.alerts)

    def _incidents(self, query: _Query) -> Response:
        if query:
            return _json({"error": "This route takes no parameter. For one incident, add /ID."}, 400)
        return _json(self._all_incidents())

    def _incident(self, query: _Query) -> Response:
        found = next((one for one in self._all_incidents() if one.id == query["id"]), None)
        return _json(found) if found else _json({"error": "No incident that is kept has this id."}, 404)

    def _incident_page(self, query: _Query) -> Response:
        if all(one.id != query["id"] for one in self._all_incidents()):
            return Response(b"No incident that is kept has this id.\n", code=404)
        return Response(b"", code=302, headers={"Location": f"../#{anchor(query['id'])}"})

    def _view(self, query: _Query) -> Response:
        """What the page lacks. It sends back the `seen` of its last reply."""
        if refusal := _refusal(
            {key: query[key] for key in query if key not in ("edition", "incidents")}, "rows", "alerts"
        ):
            return refusal
        history, status = self.snapshot, self.status
        if status is None:
            return _json({"health": [("unsure", "Loading the state")]})
        view = View(status, history, self._naming, live=True)
        # Of an incident that has ended, only the aftermath changes.
        changing = [one.end or one for one in view.incidents], view.aftermaths
        stamp = str(zlib.crc32(msgspec.json.encode(changing)))
        seen = {
            "edition": history.edition,
            "rows": len(history.rows),
            "alerts": history.alert_count,
            "incidents": stamp,
        }
        fresh = query.get("edition") != history.edition
        sections = {
            "seen": seen,
            "fresh": fresh,
            "health": self._health(status),
            **view.totals([self._title]),
        }
        if (first_row := 0 if fresh else int(query.get("rows", 0))) < len(history.rows):
            sections |= view.estimates(first_row)
        if new_alerts := fresh or int(query.get("alerts", 0)) != history.alert_count:
            sections |= view.alerts()
        if new_alerts or not view.incidents or query.get("incidents") != stamp:
            sections |= view.verdict()
        return _json(sections)

    def _health(self, status: Status) -> list[tuple[str, str]]:
        """Pairs of tone and text."""
        health, now = self._source.health, time.time()
        notes = [
            ("calm", "Source up") if health.up else ("alarm", f"Source down: {printable(health.detail)}")
        ]
        if health.lag is not None:
            notes.append(("", f"Lag: {health.lag:,} {health.lag_unit}"))
        notes.append(("", f"Quiet for {_duration(now - status.last_edge_at)}"))
        if len(status.last_row):
            notes.append(("", f"Drift: {DETECTOR_STATES[status.last_row['detector'][0]].replace('_', ' ')}"))
        if status.levels:
            notes.append(("", f"Events: {'warming up' if status.levels.usual_rate is None else 'watching'}"))
        if status.checkpoint_at:
            notes.append(("", f"Saved {_duration(now - status.checkpoint_at)} ago"))
        return notes


def _duration(seconds: float) -> str:
    for size, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(0, seconds):.0f} s"


def _refusal(query: _Query, *numbers: str) -> Response | None:
    for key, value in query.items():
        if key not in numbers:
            return _json({"error": f"There is no parameter {key!r}; give {' or '.join(numbers)}."}, 400)
        if not (value.isdecimal() and len(value) < 19):
            return _json({"error": f"{key} is {value!r}; give a whole number, 0 or more."}, 400)
    return None


def _json(value: object, code: int = 200) -> Response:
    return Response(msgspec.json.encode(value), "application/json", code)
