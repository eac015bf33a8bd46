"""Dated events in real networks, and all alerts on those networks."""

from pathlib import Path
from typing import Any

import streampa

from ..alerts.tables import Table
from .streams import DAY, HOUR, YEAR, dated_streams, seconds

_RUN_ON_CENTRA = "2018-04-02T23:00"


def _alerts(path: Path, step: int | str, size: float) -> list[dict[str, Any]]:
    alerts: list[dict[str, Any]] = []
    streampa.replay(path, step=step, min_event_size=size, on_alert=alerts.append, select="step")
    return alerts


def table(folder: Path, size: float = 1.0) -> Table:
    """Drift alerts count too."""
    rows: list[list[object]] = []
    caught = events = alerts = calm_alerts = length = calm_length = 0
    is_prompt = False
    for path, stream in dated_streams(folder):
        times = [seconds(alert["time"]) for alert in _alerts(path, 1000, size)]
        span, delays = seconds(stream["to"]) - seconds(stream["from"]), []
        for event in stream["events"]:
            begins = seconds(event["begins"])
            delay = min((time - begins for time in times if time >= begins), default=span)
            is_caught = delay <= event.get("days", 1) * DAY
            caught, events = caught + is_caught, events + 1
            is_prompt |= event["begins"] == _RUN_ON_CENTRA and delay <= 3 * HOUR
            delays.append(f"{event['begins'][:10]}: " + (f"{delay / HOUR:.0f} h" if is_caught else "missed"))
        for start, end in ([seconds(day) for day in days] for days in stream["calm"]):
            calm_alerts += sum(start <= time < end for time in times)
            calm_length += end - start
        alerts, length = alerts + len(times), length + span
        rows.append([path.name.partition(".")[0], "; ".join(delays), f"{len(times) / span * YEAR:.1f}"])
    yearly, calm = alerts / length * YEAR, calm_alerts / calm_length * YEAR
    rows.append(["All", f"{caught} of {events} caught", f"{yearly:.1f}; in calm spans {calm:.1f}"])
    on_target = caught >= events - 1 and yearly <= 10 and calm <= 3 and is_prompt
    return Table("Dated events", ["Network", "Delay of the next alert", "Alerts a year"], rows, on_target)


def knob_table(folder: Path) -> Table:
    rows = [[f"{size:g}", *table(folder, size).rows[-1][1:]] for size in (0.5, 1, 2, 4)]
    return Table("The knob", ["`--min-event-size`", "Dated events", "Alerts a year"], rows)


def steps_table(folder: Path) -> Table:
    def events(path: Path, step: int | str) -> list[dict[str, Any]]:
        found = _alerts(path, step, 1.0)
        return [alert | {"step": 0, "change_step": 0} for alert in found if alert["kind"] != "drift"]

    pairs = [(events(path, 500), events(path, "1d")) for path, _ in dated_streams(folder)]
    same = sum(alert in daily for counted, daily in pairs for alert in counted)
    row = [*(sum(map(len, runs)) for runs in zip(*pairs, strict=True)), same]
    columns = ["Event alerts at `--step 500`", "At `--step 1d`", "The same but for their step numbers"]
    return Table("Steps", columns, [row], len(set(row)) == 1)
