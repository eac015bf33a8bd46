"""Simulated streams, cut into steps, for the benchmark and the detector's tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from streampa.alerts.alert import Alert
from streampa.alerts.detector import Step
from streampa.alerts.drift.detector import DriftDetector
from streampa.alerts.events.detector import EventDetector
from streampa.base.settings import Sensitivity, Windows
from streampa.base.types import Ints
from streampa.engine.steps import Stepper, summaries_of
from streampa.model.simulator import Regime, Simulator
from streampa.network.classes import DEFAULT_SUPER_SHARE, Classes
from streampa.network.edges import Edges

STEP = 1000
PAPER = Regime(1.0, (0.3, 0.7), ((1.0, 0.5), (0.5, 1.5)), repeat=0.3)
# Stretches of a stream: how many edges, under which regime
Plan = Sequence[tuple[int, Regime]]


@dataclass(frozen=True)
class Stream:
    class_names: tuple[str, ...]
    steps: list[Step]
    # How many alerts the event detector raised
    events: int

    def alerts(self, sensitivity: Sensitivity | None = None) -> list[Alert]:
        detector = DriftDetector(self.class_names, sensitivity or Sensitivity())
        return [alert for step in self.steps for alert in detector.update(step)]


def changed(parameter: str, value: float, regime: Regime = PAPER) -> Regime:
    """A regime with one parameter, named as in an alert, set to a value."""
    if parameter == "a":
        return replace(regime, a=value)
    if parameter == "pi_1":
        return replace(regime, pi=(value, 1 - value))
    if parameter == "new_node_share":
        return replace(regime, repeat=1 - value)
    gamma = np.array(regime.gamma)
    i, j = (int(number) - 1 for number in parameter.split("_")[1:])
    gamma[i, j] = gamma[j, i] = value
    return replace(regime, gamma=tuple(map(tuple, gamma.tolist())))


def with_classes(classes: int) -> Regime:
    """Classes of uneven size and attraction. Among many, some cells see an edge only once in many steps."""
    random = np.random.default_rng(classes)
    gamma = random.lognormal(0, 0.5, (classes, classes))
    gamma = (gamma + gamma.T) / (2 * gamma[0, 0])
    pi = random.dirichlet(np.full(classes, 2.0))
    return replace(PAPER, pi=tuple(pi.tolist()), gamma=tuple(map(tuple, gamma.tolist())))


def ramp(parameter: str, start: float, end: float, steps: int) -> Plan:
    return [(STEP, changed(parameter, value)) for value in np.linspace(start, end, steps + 1)[1:].tolist()]


def wandering(steps: int, seed: int) -> Plan:
    """log a strays about 0 with a standard deviation of 0.2, and 0.5 of each step's stray carries over."""
    stray, plan = 0.0, []
    for shock in np.random.default_rng(seed).normal(0, 0.2 * 0.75**0.5, steps).tolist():
        stray = 0.5 * stray + shock
        plan.append((STEP, changed("a", float(np.exp(stray)))))
    return plan


def with_floods(steps: int, seed: int) -> Plan:
    """About once a step, one chooser makes 20 or more edges in a row, with a Pareto tail of index 1.5."""
    random, plan, left = np.random.default_rng(seed), [], steps * STEP
    while left > 0:
        calm, flood = int(random.geometric(1 / STEP)), int(20 * (1 + random.pareto(1.5)))
        plan += [(calm, PAPER), (flood, replace(PAPER, burst=1e15))]
        left -= calm + flood
    return plan


def grow(plan: Plan, seed: int) -> Ints:
    """Rows of sender, receiver and the sender's class."""
    simulator = Simulator(len(plan[0][1].pi), seed)
    return np.concatenate([simulator.grow(edges, regime) for edges, regime in plan])


def copies(edges: int, seed: int) -> Ints:
    """How often each edge is sent, 3 times on average, for a stream of about that many edges."""
    return np.random.default_rng(seed).geometric(1 / 3, edges // 3)


def echoed(edges: int, seed: int, regime: Regime = PAPER) -> Ints:
    """Each edge is sent several times in a row, which the model does not allow for."""
    times = copies(edges, seed)
    return grow([(len(times), regime)], seed).repeat(times, axis=0)


def in_uneven_hours(edges: Ints, seed: int, labels: bool) -> Stream:
    """Hourly steps that hold from none to tens of thousands of edges, 1,000 on average."""
    sizes = np.random.default_rng(seed).lognormal(np.log(STEP) - 1.5**2 / 2, 1.5, len(edges) // 100)
    return cut(edges, labels, "1h", sizes.cumsum().searchsorted(np.arange(len(edges))) * 3600 * 10**9)


def cut(edges: Ints, labels: bool, step: int | str = STEP, times: Ints | None = None) -> Stream:
    """With `labels`, classes are the true ones and an empty `other`. Without, they go by activity."""
    frame = pl.DataFrame(
        {
            "time": np.arange(len(edges)) * 10**9 if times is None else times,
            "sender": edges[:, 0],
            "receiver": edges[:, 1],
        }
    )
    batch = Edges.from_frame(frame.with_columns(pl.col("sender", "receiver").cast(pl.String)))
    classes = Classes(share=DEFAULT_SUPER_SHARE)
    if labels:
        # Nodes are numbered as they first send.
        firsts = np.diff(np.maximum.accumulate(edges[:, 0]), prepend=0) > 0
        names = (*(str(number) for number in range(1, edges[:, 2].max() + 1)), "other")
        classes = Classes(names, members=np.column_stack([batch.senders[firsts], edges[firsts, 2] - 1]))
    detector = EventDetector(classes.names, Sensitivity(), 1)
    seen = list(Stepper(Windows.parse(step), classes).feed(batch))
    stretches = (one for one in seen if not isinstance(one, Step))
    events = sum(len(detector.merge(one.content)) for one in summaries_of(stretches, [detector]))
    return Stream(classes.names, [one for one in seen if isinstance(one, Step)], events)


def simulated(plan: Plan, seed: int, labels: bool = True, step: int = STEP) -> Stream:
    return cut(grow(plan, seed), labels, step)
