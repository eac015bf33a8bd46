"""False alarms on streams that never change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, product

import numpy as np

from streampa.base.settings import Sensitivity
from streampa.base.types import Floats

from .standardised import standardised
from .streams import (
    PAPER,
    STEP,
    Stream,
    cut,
    echoed,
    grow,
    in_uneven_hours,
    simulated,
    wandering,
    with_classes,
    with_floods,
)
from .tables import Table

KNOBS = (10_000, 1_000, 100)
# Short streams are the harder test, since their noise is less well known.
_LENGTHS = (1500, 250, 250, 250, 250)
_BURST = 20
_TARGET_STEPS = 5000
_HARDER_STREAMS, _HARDER_STEPS = 10, 500


@dataclass(frozen=True)
class Run:
    labels: bool
    bursty: bool
    series: Floats
    # For each of KNOBS
    alarms: list[int]
    events: int


def run() -> list[Run]:
    runs, seeds = [], count()
    for labels, burst, a, repeat, steps in product(
        (True, False), (1, _BURST), (0.5, 1, 3), (0, 0.3), _LENGTHS
    ):
        regime = replace(PAPER, a=a, repeat=repeat, burst=burst)
        stream = simulated([(steps * STEP, regime)], next(seeds), labels)
        alarms = [len(stream.alerts(Sensitivity(knob))) for knob in KNOBS]
        runs.append(Run(labels, burst > 1, standardised(stream), alarms, stream.events))
    return runs


def table(runs: list[Run]) -> Table:
    def totals(chosen: list[Run]) -> list[int]:
        return np.sum([[one.series.shape[1], *one.alarms, one.events] for one in chosen], axis=0).tolist()

    rows = [
        [
            ("Classes given" if labels else "Classes by activity") + (", bursty" if bursty else ""),
            *totals([one for one in runs if (one.labels, one.bursty) == (labels, bursty)]),
        ]
        for labels, bursty in product((True, False), (False, True))
    ]
    steps, *alarms, events = totals(runs)
    rows.append(["All", steps, *alarms, events])
    rows.append(["Steps per false alarm", "", *(steps // found if found else "none" for found in alarms), ""])
    columns = ["Streams", "Steps", *(f"Alerts at {knob:,}" for knob in KNOBS), "Event alerts"]
    return Table("Stable streams", columns, rows, alarms[0] * _TARGET_STEPS <= steps and not events)


def harder_table() -> Table:
    edges = _HARDER_STEPS * STEP
    kinds: dict[str, Callable[[int, bool], Stream]] = {
        "Bursts of 200 edges": lambda seed, labels: simulated(
            [(edges, replace(PAPER, burst=200))], seed, labels
        ),
        "Each edge sent 3 times on average": lambda seed, labels: cut(echoed(edges, seed), labels),
        "Hourly steps of very uneven size": lambda seed, labels: in_uneven_hours(
            grow([(edges, PAPER)], seed), seed, labels
        ),
        "Both of the last two": lambda seed, labels: in_uneven_hours(echoed(edges, seed), seed, labels),
        "Sparse cells (π_1 = 0.01)": lambda seed, labels: simulated(
            [(edges, replace(PAPER, pi=(0.01, 0.99)))], seed, labels
        ),
        "a often on the boundary (a = 50)": lambda seed, labels: simulated(
            [(edges, replace(PAPER, a=50))], seed, labels
        ),
        "a wanders by 20%": lambda seed, labels: simulated(wandering(_HARDER_STEPS, seed), seed, labels),
        "Floods of any length from one chooser": lambda seed, labels: simulated(
            with_floods(_HARDER_STEPS, seed), seed, labels
        ),
        "One class": lambda seed, _: simulated([(edges, with_classes(1))], seed),
        "15 classes": lambda seed, _: simulated([(edges, with_classes(15))], seed),
        "8 classes, each edge sent 3 times": lambda seed, _: cut(echoed(edges, seed, with_classes(8)), True),
    }
    rows, seeds = [], count(1000)
    for name, make in kinds.items():
        streams = (make(next(seeds), index % 2 == 0) for index in range(_HARDER_STREAMS))
        rows.append(
            [
                name,
                *np.sum(
                    [(len(one.steps), len(one.alerts()), one.events) for one in streams], axis=0
                ).tolist(),
            ]
        )
    return Table("Harder stable streams", ["Streams", "Steps", "Alerts", "Event alerts"], rows)
