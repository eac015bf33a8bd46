"""The model run forwards."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.compiling import compiled
from ..base.errors import SettingError
from ..base.types import Floats, Ints
from .mechanisms import LONG_MEMORY, PARTNERS, SHORT_MEMORY

# A node's row of memory holds its last partners, then these.
_DEGREE, _CLASS = PARTNERS, PARTNERS + 1


@dataclass(frozen=True)
class Regime:
    """The parameters in force. `burst` is the mean number of edges that a chooser makes in a row."""

    a: float
    pi: tuple[float, ...]
    gamma: tuple[tuple[float, ...], ...]
    repeat: float = 0.0
    burst: float = 1.0
    # The shares of all choices that go to a past partner, and to an end of a recent edge
    partner: float = 0.0
    recent: float = 0.0

    def __post_init__(self) -> None:
        classes = len(self.pi)
        if not 0 < self.a < math.inf:
            raise SettingError(f"a is {self.a}; give a number above 0.")
        if not all(share >= 0 for share in self.pi) or not abs(sum(self.pi) - 1) < 1e-6:
            raise SettingError(f"pi is {self.pi}; give shares that sum to 1, such as 0.3,0.7.")
        if len(self.gamma) != classes or any(len(row) != classes for row in self.gamma):
            raise SettingError(
                f"pi has {classes} classes, so gamma needs {classes} rows of {classes} values."
            )
        gamma = np.array(self.gamma)
        if not (np.isfinite(gamma).all() and (gamma > 0).all() and (gamma == gamma.T).all()):
            raise SettingError("gamma must be symmetric and above 0, such as '1,0.5;0.5,1.5'.")
        if not 0 <= self.repeat < 1:
            raise SettingError(f"repeat is {self.repeat}; give a probability from 0 up to, but not, 1.")
        if not (self.partner >= 0 and self.recent >= 0 and self.partner + self.recent <= 1):
            raise SettingError(
                f"partner is {self.partner} and recent is {self.recent}; give shares that sum to 1 or less."
            )
        if self.partner > self.repeat:
            raise SettingError(
                f"partner is {self.partner}, but only known choosers have partners; "
                f"give a repeat of {self.partner} or more."
            )


class Simulator:
    """Grows one network, a stretch at a time. The edges do not depend on how the stretches are cut.

    Only one that `remembers` can follow a regime with partner or recent choices.
    """

    def __init__(self, classes: int, seed: int, remembers: bool = False) -> None:
        self._random = np.random.default_rng(seed)
        # Per class, [0] its nodes and [1] the owners of its half-edges beyond each node's first
        self._urns: Ints = np.empty((2, classes, 0), np.int64)
        self._sizes: Ints = np.zeros((2, classes), np.int64)
        # The last chooser and its class
        self._last: Ints = np.zeros(2, np.int64)
        # A row for each node, from 1, and the ends of the latest edges
        self._memory: Ints = np.zeros((int(remembers), _CLASS + 1), np.int64)
        self._ends: Ints = np.zeros(2 * LONG_MEMORY, np.int64)

    def grow(self, edges: int, regime: Regime) -> Ints:
        """Rows of sender, receiver and the sender's class. Nodes and classes are numbered from 1."""
        needed = int(self._sizes.max()) + 2 * edges
        if needed > self._urns.shape[2]:
            urns = np.empty((*self._sizes.shape, needed * 3 // 2), np.int64)
            for index, size in np.ndenumerate(self._sizes):
                urns[index][:size] = self._urns[index][:size]
            self._urns = urns
        if (regime.partner or regime.recent) and not len(self._memory):
            raise ValueError("partner and recent choices need a simulator that remembers")
        if 0 < len(self._memory) <= (nodes := int(self._sizes[0].sum()) + edges):
            self._memory = np.pad(self._memory, ((0, nodes * 3 // 2 + 1 - len(self._memory)), (0, 0)))
        grown = np.empty((edges, 3), np.int64)
        _grow(
            self._random.random((edges, 5)),
            float(regime.a),
            np.array(regime.pi, np.float64),
            np.array(regime.gamma, np.float64),
            float(regime.repeat),
            1 - 1 / regime.burst,
            regime.partner / (regime.repeat or 1),
            regime.recent / (1 - regime.partner or 1),
            self._urns,
            self._sizes,
            self._last,
            self._memory,
            self._ends,
            grown,
        )
        return grown


@compiled
def _grow(
    draws: Floats,
    a: float,
    pi: Floats,
    gamma: Floats,
    repeat: float,
    stay: float,
    partner: float,
    recent: float,
    urns: Ints,
    sizes: Ints,
    last: Ints,
    memory: Ints,
    ends: Ints,
    grown: Ints,
) -> None:
    """`partner` is a known chooser's chance of a partner; `recent` is the chance of a recent end, if not."""
    classes = len(pi)
    nodes = placed = 0
    for j in range(classes):
        nodes += sizes[0, j]
        placed += sizes[0, j] + sizes[1, j]
    chooser, own = last[0], last[1]
    for edge in range(len(draws)):
        urn = 1
        if nodes > 0 and draws[edge, 0] < stay:
            pass
        elif nodes > 0 and draws[edge, 1] < repeat:
            place, own = int(draws[edge, 2] * nodes), 0
            while place >= sizes[0, own]:
                place -= sizes[0, own]
                own += 1
            chooser = urns[0, own, place]
        else:
            rest = draws[edge, 2]
            for j in range(classes):
                if pi[j] > 0 and rest >= 0:
                    own = j
                    rest -= pi[j]
            nodes += 1
            chooser, urn = nodes, 0
        urns[urn, own, sizes[urn, own]] = chooser
        sizes[urn, own] += 1

        # One draw picks the mechanism, and what is left of it the class.
        draw = draws[edge, 3]
        to_partner = partner if urn == 1 else 0.0
        remembered = to_partner + (1 - to_partner) * recent if placed > 0 else 0.0
        if draw < to_partner:
            target = memory[chooser, int(draws[edge, 4] * min(memory[chooser, _DEGREE], PARTNERS))]
            other = memory[target, _CLASS]
        elif draw < remembered:
            span = 2 * (SHORT_MEMORY if draw < (to_partner + remembered) / 2 else LONG_MEMORY)
            target = ends[(placed - 1 - int(draws[edge, 4] * min(placed, span))) % len(ends)]
            other = memory[target, _CLASS]
        else:
            # The weight d + a - 1 is a for each node, and 1 for each half-edge beyond its first.
            rest = 0.0
            for j in range(classes):
                rest += gamma[own, j] * (a * sizes[0, j] + sizes[1, j])
            rest *= (draw - remembered) / (1 - remembered)
            other = own
            for j in range(classes):
                for kind in range(2):
                    if sizes[kind, j] > 0 and rest >= 0:
                        urn, other = kind, j
                        rest -= gamma[own, j] * sizes[kind, j] * (a if kind == 0 else 1.0)
            target = urns[urn, other, int(draws[edge, 4] * sizes[urn, other])]
        if len(memory):
            memory[chooser, _CLASS] = own
            for node, met in ((chooser, target), (target, chooser)):
                memory[node, memory[node, _DEGREE] % PARTNERS] = met
                memory[node, _DEGREE] += 1
                ends[placed % len(ends)] = node
                placed += 1
        urns[1, other, sizes[1, other]] = target
        sizes[1, other] += 1
        grown[edge, 0], grown[edge, 1], grown[edge, 2] = chooser, target, own + 1
    last[0], last[1] = chooser, own
