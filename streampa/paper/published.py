"""The settings and figures of the paper's two simulation tables."""

from typing import NamedTuple

from ..model.simulator import Regime

CITATION = "Guo, Tang and Tang, ICML 2020"
SIZES = (100, 200, 500, 1000)


class Published(NamedTuple):
    """One estimate of one model, with the paper's figures at each of SIZES."""

    name: str
    truth: float
    means: tuple[float, ...]
    medians: tuple[float, ...]
    deviations: tuple[float, ...]


class Experiment(NamedTuple):
    """One model that the paper simulated, and what it reported."""

    table: int
    regime: Regime
    runs: int
    estimates: tuple[Published, ...]


def _buckley_osthus(a: float, *figures: tuple[float, ...]) -> Experiment:
    return Experiment(1, Regime(a, (1.0,), ((1.0,),)), 200, (Published("a", a, *figures),))


TABLE_TITLES = {1: "Buckley-Osthus model", 2: "Block model"}
EXPERIMENTS = (
    _buckley_osthus(
        0.5, (0.543, 0.511, 0.510, 0.506), (0.526, 0.516, 0.515, 0.511), (0.200, 0.114, 0.100, 0.062)
    ),
    _buckley_osthus(
        1.0, (1.125, 1.098, 0.977, 1.011), (0.936, 0.997, 0.977, 0.990), (0.645, 0.365, 0.182, 0.123)
    ),
    _buckley_osthus(
        2.0, (2.540, 2.354, 2.081, 2.085), (2.130, 2.060, 2.027, 2.025), (1.708, 1.008, 0.487, 0.251)
    ),
    Experiment(
        2,
        Regime(1.0, (0.3, 0.7), ((1.0, 0.5), (0.5, 1.5))),
        100,
        (
            Published(
                "pi_1",
                0.3,
                (0.291, 0.297, 0.302, 0.303),
                (0.300, 0.300, 0.301, 0.301),
                (0.071, 0.036, 0.033, 0.024),
            ),
            Published(
                "pi_2",
                0.7,
                (0.709, 0.703, 0.698, 0.697),
                (0.700, 0.700, 0.698, 0.699),
                (0.071, 0.036, 0.033, 0.024),
            ),
            Published(
                "gamma_1_2",
                0.5,
                (0.736, 0.486, 0.476, 0.520),
                (0.478, 0.435, 0.460, 0.496),
                (0.837, 0.203, 0.122, 0.098),
            ),
            Published(
                "gamma_2_2",
                1.5,
                (1.680, 1.555, 1.480, 1.529),
                (1.529, 1.609, 1.409, 1.432),
                (1.842, 1.457, 0.588, 0.514),
            ),
        ),
    ),
)
