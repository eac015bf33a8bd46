"""Drift alerts on four real networks."""

import os
from pathlib import Path
from typing import Any

import streampa

from .tables import Table

NETWORKS = {
    "Centra": "erc20-centra.txt.gz",
    "DigixDAO": "erc20-dgd.txt.gz",
    "Bitcoin OTC": "soc-sign-bitcoinotc.csv",
    "MathOverflow": "sx-mathoverflow.txt.gz",
}
MOST_ALERTS = 6
_STEPS = (1000, 500, 2000, "1d")


def folder() -> Path | None:
    root = os.environ.get("STREAMPA_TEST_DATA")
    return Path(root, "data", "edges") if root else None


def alerts_of(path: Path, step: int | str = 1000) -> list[dict[str, Any]]:
    alerts: list[dict[str, Any]] = []
    streampa.replay(path, step=step, events=False, on_alert=alerts.append)
    return alerts


def during_the_run(alerts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those raised during the run on Centra."""
    return [alert for alert in alerts if "2018-04-02" <= alert["time"] < "2018-04-06"]


def table() -> Table:
    found = {name: [alerts_of(folder() / file, step) for step in _STEPS] for name, file in NETWORKS.items()}
    rows: list[list[object]] = [[name, *map(len, runs)] for name, runs in found.items()]
    seen = [during_the_run(alerts) for alerts in found["Centra"]]
    rows.append(["Centra, 2 to 5 April 2018", *map(len, seen)])
    on_target = any(alert["top_nodes"] for alert in seen[0]) and all(
        len(runs[0]) <= MOST_ALERTS for runs in found.values()
    )
    return Table("Real networks", ["Network", *(f"`--step {step}`" for step in _STEPS)], rows, on_target)
