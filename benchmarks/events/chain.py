"""A simulated chain of 300,000 edges a day: false alarms, and how soon a sweep is named."""

from copy import deepcopy

import numpy as np

from streampa.base.settings import Windows
from streampa.base.types import Ints
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.network.edges import Edges
from streampa_connectors.sources.frames import edges_as_given

from ..alerts.tables import Table
from .streams import DAY, HOUR, RECEIVER, TIME, Chain, as_frame, between, seconds

_EDGES_A_DAY, _STABLE_DAYS, _SWEEPS = 300_000, 180, 20
_WARM_UP_DAYS, _SWEEPER = 4, 10**15


def _learn(engine: Engine, stream: Ints) -> list[dict[str, object]]:
    alerts = engine.learn(Edges.from_frame(edges_as_given(as_frame(stream)))).alerts
    return [alert.to_dict() for alert in alerts]


def _minutes_to_name(engine: Engine, day: Ints, random: np.random.Generator) -> float:
    """From the time of the first edge of a sweep that takes a fifth of the edges."""
    first = int(random.integers(day[:, TIME].searchsorted(day[0, TIME] + DAY - 5 * HOUR)))
    stream, start = between(day, 0, day[first, TIME] + 4 * HOUR).copy(), day[first, TIME]
    stream[first::5, RECEIVER] = _SWEEPER
    named = (one for one in _learn(deepcopy(engine), stream) if str(_SWEEPER) in str(one["top_nodes"]))
    return min(((seconds(str(alert["time"])) - start) / 60 for alert in named), default=np.inf)


def table() -> Table:
    rows, on_target = [], True
    for seed, block_seconds in enumerate((12, 600)):
        chain, random = Chain(_EDGES_A_DAY, seed, block_seconds), np.random.default_rng(seed)
        engine = Engine(Setup(Windows(10**12), Classes(degree=10)))
        alerts, delays = len(_learn(engine, chain.days(_WARM_UP_DAYS))), []
        for number in range(_STABLE_DAYS):
            day = chain.days(1)
            if number < _SWEEPS:
                delays.append(_minutes_to_name(engine, day, random))
            alerts += len(_learn(engine, day))
        prompt = f"{sum(delay <= 30 for delay in delays)} of {_SWEEPS}"
        rows.append([f"{block_seconds} s", alerts, prompt, f"{np.median(delays):.0f}", f"{max(delays):.0f}"])
        on_target &= bool(alerts <= 1 and np.median(delays) <= 30)
    columns = [
        "Mean time between blocks",
        f"Alerts in {_STABLE_DAYS} stable days",
        "Sweeps named in 30 minutes",
        "Median minutes",
        "Most",
    ]
    return Table("A simulated chain", columns, rows, on_target)
