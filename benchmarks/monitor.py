"""`Monitor.learn_one` in a Python loop, beside a loop that counts degrees in a dict.

python -m benchmarks.monitor
"""

import statistics
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

import streampa

from .datasets import EdgeList
from .processes import print_table, verdict

EDGES, ROUNDS = 2_000_000, 3

_Edges = Sequence[tuple[Any, str, str]]


def _dict_loop(edges: _Edges) -> None:
    degrees: dict[str, int] = {}
    for _, sender, receiver in edges:
        degrees[sender] = degrees.get(sender, 0) + 1
        degrees[receiver] = degrees.get(receiver, 0) + 1


def _learn(edges: _Edges) -> None:
    monitor = streampa.Monitor()
    for moment, sender, receiver in edges:
        monitor.learn_one(sender, receiver, moment)
    if monitor.edges != len(edges):
        raise SystemExit(f"the monitor counted {monitor.edges:,} of {len(edges):,} edges")


def _nanoseconds(loop: Callable[[_Edges], None], frame: pl.DataFrame, spelt: Callable[[int], Any]) -> float:
    """For an edge. The ids are new objects each time, as a consumer's are."""
    edges = [(spelt(moment), sender, receiver) for moment, sender, receiver in frame.iter_rows()]
    began = time.process_time()
    loop(edges)
    return (time.process_time() - began) / len(edges) * 1e9


def main() -> None:
    frame = pl.read_csv(EdgeList(EDGES).path)
    _learn(frame.head(100_000).rows())  # Compiles
    runs: dict[str, tuple[Callable[[_Edges], None], Callable[[int], Any]]] = {
        "A dict of degrees": (_dict_loop, int),
        "`learn_one` with Unix times": (_learn, int),
        "`learn_one` with datetimes": (_learn, lambda moment: datetime.fromtimestamp(moment, UTC)),
    }
    rounds = [[_nanoseconds(loop, frame, spelt) for loop, spelt in runs.values()] for _ in range(ROUNDS)]
    medians = [statistics.median(each) for each in zip(*rounds, strict=True)]
    rows = [
        [name, f"{each:,.0f} ns", f"{each / medians[0]:.1f}"]
        for name, each in zip(runs, medians, strict=True)
    ]
    print_table(f"{EDGES:,} edges, median of {ROUNDS}", ["Loop", "CPU for an edge", "Over the dict's"], rows)
    print(f"\nUnix times over the dict's ({verdict('at most 5', medians[1] <= 5 * medians[0])})")


if __name__ == "__main__":
    main()
