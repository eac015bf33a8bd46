"""The time of all that follows a step: three fits of the window, three of the history, and the detector.

python -m benchmarks.refits
"""

import statistics
import time

import numpy as np
import polars as pl

from streampa.base.settings import Windows
from streampa.engine.engine import Engine, Setup
from streampa.library.inputs import choose_classes
from streampa.library.simulation import plan, stretches
from streampa.network.edges import Edges
from streampa_connectors.sources.frames import edges_as_given

from .processes import print_table, verdict

MARKS = (1_000_000, 100_000_000)
TIMED_STEPS = 300
# Few new nodes, so that all of their labels fit in memory
REPEAT = 0.95


def _medians(classes: int) -> list[float]:
    """Milliseconds for each of the steps that lead up to each mark."""
    gamma = np.full((classes, classes), 0.5) + np.diag(np.linspace(0.5, 1, classes))
    regimes = plan(MARKS[-1], 1.0, None, gamma.tolist(), REPEAT, ())
    labels, known = [], -1
    for part in stretches(MARKS[-1], regimes, seed=1):
        labels.append(part.filter(pl.col("sender") > known).select("sender", "label").unique())
        known = max(known, part["sender"].max())
    windows = Windows()
    engine = Engine(Setup(windows, choose_classes(None, None, pl.concat(labels))))
    taken: dict[int, list[float]] = {mark: [] for mark in MARKS}
    for part in stretches(MARKS[-1], regimes, seed=1):
        for step in engine.stepper.steps(Edges.from_frame(edges_as_given(part))):
            mark = next(mark for mark in MARKS if step.edges <= mark)
            steps_left = (mark - step.edges) // windows.size
            if steps_left >= 2 * TIMED_STEPS:  # Far from a mark, only the history has to keep up.
                engine.analysis.history.add(step)
                continue
            began = time.perf_counter()
            engine.analysis.learn([step])
            taken[mark].append(time.perf_counter() - began)
    return [1000 * statistics.median(taken[mark][-TIMED_STEPS:]) for mark in MARKS]


def main() -> None:
    rows = []
    for classes in (2, 8):
        early, late = _medians(classes)
        met = max(early, late) <= 1 and late <= 2 * early
        target = verdict("at most 1 ms, and twice", met) if classes == 2 else ""
        rows.append([str(classes), f"{early:.2f} ms", f"{late:.2f} ms", f"{late / early:.2f}", target])
    header = ["Classes", *(f"After {mark:,} edges" for mark in MARKS), "Ratio", "Target"]
    print_table(f"Refits and detector for one step, median of {TIMED_STEPS}", header, rows)


if __name__ == "__main__":
    main()
