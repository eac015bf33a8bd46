"""What the event detector adds to a replay, in processor time."""

import tempfile
import time
from pathlib import Path

import streampa

from ..alerts.tables import Table
from .streams import Chain, as_frame

_ROUNDS, _EDGES, _STEP = 7, 3_000_000, 20_000


def table() -> Table:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        streams = {
            "`simulate`, an edge a second": lambda: streampa.simulate(_EDGES, repeat=0.3, seed=1),
            "A chain of 300,000 edges a day": lambda: as_frame(Chain(300_000, 1, 12).days(_EDGES // 300_000)),
            "3,000 edges a day": lambda: as_frame(Chain(3000, 1).days(_EDGES // 3000)),
        }
        for name, make in streams.items():
            make().write_csv(path)
            spent: dict[bool, list[float]] = {True: [], False: []}
            for events in (True, False) * _ROUNDS:
                started = time.process_time()
                streampa.replay(path, step=_STEP, events=events)
                spent[events].append(time.process_time() - started)
            rows.append((name, min(spent[True]) / min(spent[False]) - 1))
    cells = [(name, f"{added:.0%}") for name, added in rows]
    columns = ["Stream", f"Processor time added at `--step {_STEP}`"]
    return Table("Cost", columns, cells, all(added <= 0.15 for _, added in rows))
