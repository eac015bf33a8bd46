"""Simulated streams, with planted changes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..base.errors import SettingError
from ..model.simulator import Regime, Simulator

Shares = Sequence[float] | str
Matrix = Sequence[Sequence[float]] | str

# Edges are one second apart, from the start of 2020.
FIRST_SECOND = 1_577_836_800
_STRETCH = 1 << 18
_CHANGE = re.compile(
    r"\s*([0-9][0-9_]*)\s*:\s*(a|repeat|partner|recent|pi|gamma|pi_[0-9]+|gamma_[0-9]+_[0-9]+)\s*=(.+)"
)


def simulate(
    edges: int,
    *,
    a: float = 1.0,
    pi: Shares | None = None,
    gamma: Matrix | None = None,
    repeat: float = 0.0,
    partner: float = 0.0,
    recent: float = 0.0,
    changes: Sequence[str] = (),
    seed: int = 0,
) -> pl.DataFrame:
    """Grow a network, and give its edges as `time`, `sender`, `receiver` and `label`, the sender's class.

    `pi` is (0.3, 0.7) and every `gamma` is 1 unless given. `repeat` is the chance that the chooser is a
    known node. `partner` and `recent` are the shares of all choices that go to one of the chooser's last
    partners, and to an end of a recent edge. A change such as "50000:a=1.5" holds from after that many
    edges; it may set any of these, `pi_1` or `gamma_1_2`. Every node is a sender at least once.

    >>> import streampa
    >>> edges = streampa.simulate(50_000, gamma=[[1, 0.5], [0.5, 1.5]], seed=3)
    >>> result = streampa.fit(edges, labels=edges.select("sender", "label"))
    >>> round(result.params["gamma_1_2"], 1), round(result.params["pi_1"], 1)
    (0.5, 0.3)
    """
    return pl.concat(stretches(edges, plan(edges, a, pi, gamma, repeat, changes, partner, recent), seed))


def plan(
    edges: int,
    a: float,
    pi: Shares | None,
    gamma: Matrix | None,
    repeat: float,
    changes: Sequence[str],
    partner: float = 0.0,
    recent: float = 0.0,
) -> dict[int, Regime]:
    """The regime that holds from each edge count on."""
    if edges < 1:
        raise SettingError(f"--edges is {edges}; give 1 or more.")
    matrix = None if gamma is None else _matrix(gamma)
    if pi is None:
        pi = (0.3, 0.7) if matrix is None or len(matrix) == 2 else [1 / len(matrix)] * len(matrix)
    shares = _numbers(pi)
    regime = Regime(
        a, shares, matrix or ((1.0,) * len(shares),) * len(shares), repeat, partner=partner, recent=recent
    )
    regimes = {0: regime}
    for at, name, value in sorted(
        map(_parse_change, [changes] if isinstance(changes, str) else changes), key=lambda change: change[0]
    ):
        if at >= edges:
            raise SettingError(
                f"The change at edge {at} is past the last of {edges} edges; plant it earlier."
            )
        regimes[at] = regime = _changed(regime, name, value)
    return regimes


def stretches(
    edges: int, regimes: dict[int, Regime], seed: int, size: int = _STRETCH
) -> Iterator[pl.DataFrame]:
    """The edges of a plan, in frames of at most `size` rows."""
    if seed < 0:
        raise SettingError(f"--seed is {seed}; give 0 or more.")
    remembers = any(regime.partner or regime.recent for regime in regimes.values())
    simulator = Simulator(len(regimes[0].pi), seed, remembers)
    for (begin, regime), end in zip(regimes.items(), [*list(regimes)[1:], edges], strict=True):
        for start in range(begin, end, size):
            grown = simulator.grow(min(size, end - start), regime)
            times = pl.Series((FIRST_SECOND + start + np.arange(len(grown))) * 10**9).cast(
                pl.Datetime("ns", "UTC")
            )
            yield pl.DataFrame(
                {"time": times, "sender": grown[:, 0], "receiver": grown[:, 1], "label": grown[:, 2]}
            )


def _numbers(values: Shares) -> tuple[float, ...]:
    try:
        return tuple(map(float, values.split(",") if isinstance(values, str) else values))
    except (TypeError, ValueError):
        raise SettingError(f"{values!r} is not a list of numbers; write it as 0.3,0.7.") from None


def _matrix(rows: Matrix) -> tuple[tuple[float, ...], ...]:
    return tuple(map(_numbers, rows.split(";") if isinstance(rows, str) else rows))


def _parse_change(change: str) -> tuple[int, str, str]:
    match = _CHANGE.fullmatch(change)
    if not match:
        raise SettingError(
            f"Cannot read the change {change!r}; "
            "write it as 50000:a=1.5, 50000:gamma_1_2=0.8 or 50000:pi=0.5,0.5."
        )
    return int(match[1].replace("_", "")), match[2], match[3]


def _changed(regime: Regime, name: str, value: str) -> Regime:
    if name == "pi":
        return replace(regime, pi=_numbers(value))
    if name == "gamma":
        return replace(regime, gamma=_matrix(value))
    number, *more = _numbers(value)
    classes = [int(part) - 1 for part in name.split("_")[1:]]
    if more or not all(0 <= j < len(regime.pi) for j in classes):
        raise SettingError(
            f"Cannot set {name} to {value}: give one number, for classes 1 to {len(regime.pi)}."
        )
    if not classes:
        return replace(regime, **{name: number})  # type: ignore[arg-type]
    if len(classes) == 1:  # The other classes share the rest as they did before.
        scale = (1 - number) / (1 - regime.pi[classes[0]] or 1)
        return replace(
            regime, pi=tuple(number if [j] == classes else p * scale for j, p in enumerate(regime.pi))
        )
    gamma = np.array(regime.gamma)
    gamma[classes[0], classes[1]] = gamma[classes[1], classes[0]] = number
    return replace(regime, gamma=_matrix(gamma.tolist()))
