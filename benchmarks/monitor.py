"""`Monitor.learn_one` in a Python loop, beside a loop that counts degrees in a dict.

python -m benchmarks.monitor
"""

import statistics
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

import polars as pl

import streampa

from .datasets import EdgeList
from .processes import print_table, verdict

# A small dict stays in the processor's cache, so the ratio is higher for fewer edges.
SIZES, ROUNDS = (200_000, 2_000_000), 3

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
    frame, rows = pl.read_csv(EdgeList(SIZES[-1]).path), []
    _learn(frame.head(100_000).rows())  # Compiles
    runs = [(_dict_loop, int), (_learn, int), (_learn, partial(datetime.fromtimestamp, tz=UTC))]
    for size in SIZES:
        rounds = [
            [_nanoseconds(loop, frame.head(size), spelt) for loop, spelt in runs] for _ in range(ROUNDS)
        ]
        medians = [statistics.median(each) for each in zip(*rounds, strict=True)]
        ratio = medians[1] / medians[0]
        met = verdict("at most 5", ratio <= 5)
        rows.append([f"{size:,}", *(f"{each:,.0f} ns" for each in medians), f"{ratio:.1f} ({met})"])
    header = ["Edges", "A dict of degrees", "With Unix times", "With datetimes", "Unix times over the dict"]
    print_table(f"`learn_one`: CPU time for an edge, median of {ROUNDS}", header, rows)


if __name__ == "__main__":
    main()
