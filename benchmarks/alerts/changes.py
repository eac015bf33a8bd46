"""Planted changes: how many are found, how soon, and what the alert says."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from statistics import median

from streampa.alerts.alert import Alert
from streampa.base.types import Floats

from .standardised import standardised
from .streams import PAPER, STEP, Stream, changed, copies, cut, grow, ramp, simulated, with_classes
from .tables import Table

PLANTED = (("a", 1, 1.5), ("a", 1, 0.65), ("gamma_1_2", 0.5, 0.8), ("gamma_1_2", 0.5, 0.3))
STEPS_BEFORE, STEPS_AFTER, IN_TIME = 50, 40, 10
_RUNS, _OTHER_RUNS = 100, 20
_HUGE_STEP, _HUGE_RUNS = 200_000, 3


@dataclass(frozen=True)
class Run:
    series: Floats
    # Those from the change on
    alerts: list[Alert]


def run() -> dict[tuple[str, float, float], list[Run]]:
    seeds = count(2000)
    return {
        change: [_run(_sudden(change[0], change[2], next(seeds))) for _ in range(_RUNS)] for change in PLANTED
    }


def table(planted: dict[tuple[str, float, float], list[Run]]) -> Table:
    rows, on_target = [], True
    for (parameter, before, after), runs in planted.items():
        found = [one.alerts[0] for one in runs if one.alerts and one.alerts[0].step <= STEPS_BEFORE + IN_TIME]
        direction = "up" if after > before else "down"
        named = sum((alert.parameter, alert.direction) == (parameter, direction) for alert in found)
        delay = median(alert.step - STEPS_BEFORE for alert in found)
        error = median(abs(alert.change_edge / STEP - STEPS_BEFORE) for alert in found)
        values = f"{median(a.before for a in found):.2f} → {median(a.after for a in found):.2f}"
        again = sum(len(one.alerts) > 1 for one in runs)
        rows.append(
            [f"{parameter}: {before} → {after}", len(found), named, f"{delay:g}", f"{error:g}", values, again]
        )
        on_target &= named >= 0.98 * len(runs) and delay <= 3 and error <= 1
    columns = [
        "Change",
        f"Found, of {_RUNS}",
        "Named rightly",
        "Delay",
        "Error in start",
        "Reported",
        "Second alert",
    ]
    return Table("Sudden changes", columns, rows, on_target)


def other_table() -> Table:
    calm, after = (STEPS_BEFORE * STEP, PAPER), STEPS_AFTER * STEP

    def gradual(parameter: str, start: float, end: float, steps: int) -> Callable[[int], Stream]:
        plan = [calm, *ramp(parameter, start, end, steps), (after, changed(parameter, end))]
        return lambda seed: simulated(plan, seed)

    def echoing(seed: int) -> Stream:
        # The change comes with the first edge whose copies all lie past the step boundary.
        times = copies(calm[0] + after, seed)
        before = int(times.cumsum().searchsorted(calm[0])) + 1
        edges = grow([(before, PAPER), (len(times) - before, changed("a", 2))], seed)
        return cut(edges.repeat(times, axis=0), labels=True)

    def among_five(seed: int) -> Stream:
        regime = with_classes(5)
        doubled = changed("gamma_2_4", 2 * regime.gamma[1][3], regime)
        return simulated([(calm[0], regime), (after, doubled)], seed)

    def huge(a: float) -> Callable[[int], Stream]:
        plan = [(STEPS_BEFORE * _HUGE_STEP, PAPER), (IN_TIME * _HUGE_STEP, changed("a", a))]
        return lambda seed: simulated(plan, seed, step=_HUGE_STEP)

    kinds: list[tuple[str, str, Callable[[int], Stream]]] = [
        ("pi_1", "0.3 → 0.4", lambda seed: _sudden("pi_1", 0.4, seed)),
        ("new_node_share", "0.7 → 0.8", lambda seed: _sudden("new_node_share", 0.8, seed)),
        ("new_node_share", "0.7 → 0.6", lambda seed: _sudden("new_node_share", 0.6, seed)),
        ("gamma_2_2", "1.5 → 2.4", lambda seed: _sudden("gamma_2_2", 2.4, seed)),
        ("gamma_2_4", "doubles, among 5 classes", among_five),
        ("a", "1 → 1.15", lambda seed: _sudden("a", 1.15, seed)),
        ("a", "1 → 1.5, classes by activity", lambda seed: _sudden("a", 1.5, seed, labels=False)),
        ("a", "1 → 2, each edge sent 3 times", echoing),
        ("a", "1 → 1.5 over 20 steps", gradual("a", 1, 1.5, 20)),
        ("a", "1 → 1.5 over 100 steps", gradual("a", 1, 1.5, 100)),
        ("a", "1 → 1.5 over 500 steps", gradual("a", 1, 1.5, 500)),
        ("gamma_1_2", "0.5 → 0.3 over 100 steps", gradual("gamma_1_2", 0.5, 0.3, 100)),
    ]
    seeds = count(3000)
    rows = [
        _row(parameter, how, [make(next(seeds)).alerts() for _ in range(_OTHER_RUNS)])
        for parameter, how, make in kinds
    ]
    for a in (1.01, 1.2):
        runs = [huge(a)(next(seeds)).alerts() for _ in range(_HUGE_RUNS)]
        rows.append(_row("a", f"1 → {a}, steps of {_HUGE_STEP:,} edges", runs))
    return Table("Other changes", ["Change", "Runs", "Found", "Named rightly", "Delay", "Second alert"], rows)


def _row(parameter: str, how: str, runs: list[list[Alert]]) -> list[object]:
    found = [later for alerts in runs if (later := _since_change(alerts))]
    delay = f"{median(alerts[0].step - STEPS_BEFORE for alerts in found):g}" if found else ""
    named = sum(alerts[0].parameter == parameter for alerts in found)
    return [f"{parameter}: {how}", len(runs), len(found), named, delay, sum(len(one) > 1 for one in found)]


def _sudden(parameter: str, value: float, seed: int, labels: bool = True) -> Stream:
    plan = [(STEPS_BEFORE * STEP, PAPER), (STEPS_AFTER * STEP, changed(parameter, value))]
    return simulated(plan, seed, labels)


def _since_change(alerts: list[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.step > STEPS_BEFORE]


def _run(stream: Stream) -> Run:
    return Run(standardised(stream)[:, : STEPS_BEFORE + IN_TIME], _since_change(stream.alerts()))
