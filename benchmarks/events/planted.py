"""Events planted in real networks, against MIDAS at the same number of alerts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from streampa.base.types import Ints

from ..alerts.tables import Table
from . import midas
from .planting import KINDS, Planted, busy_days, plantings
from .streams import HOUR, dated_streams, event_alerts, read

_MOMENTS = 20
_FEWEST_BUSY_DAYS = 14


@cache
def _streams(folder: Path) -> list[Ints]:
    streams = (read(path) for path, _ in dated_streams(folder))
    return [stream for stream in streams if busy_days(stream) >= _FEWEST_BUSY_DAYS]


def runs(folder: Path, moments: int) -> Iterator[tuple[int, Planted, list[dict[str, Any]]]]:
    """Each event with its stream's number, and the alerts."""
    for number, event in plantings(_streams(folder), moments, seed=1):
        yield number, event, event_alerts(event.stream)


def table(folder: Path) -> Table:
    thresholds = [midas.threshold_for(stream, len(event_alerts(stream))) for stream in _streams(folder)]
    ours, theirs = defaultdict(list), defaultdict(list)
    for number, event, alerts in runs(folder, _MOMENTS):
        rival = midas.alerts(event.stream, midas.score(event.stream), thresholds[number])
        for name in (event.kind, "all"):
            ours[name].append(event.delay(alerts))
            theirs[name].append(event.delay(rival))
    rows = [[name.capitalize(), *_cells(ours[name]), *_cells(theirs[name])] for name in (*KINDS, "all")]
    shares = {name: 1 - delays.count(None) / len(delays) for name, delays in ours.items()}
    columns = ["Planted", "Caught", "Median delay", "MIDAS-R caught", "Median delay"]
    return Table("Planted events", columns, rows, shares["all"] >= 0.9 and min(shares.values()) >= 0.75)


def _cells(delays: Sequence[int | None]) -> list[str]:
    caught = [delay for delay in delays if delay is not None]
    return [f"{len(caught)} of {len(delays)}", f"{np.median(caught) / HOUR:.1f} h" if caught else ""]
