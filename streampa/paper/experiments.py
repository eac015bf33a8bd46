"""Grows the paper's networks and fits them with the engine that fits real ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import theory
from ..base.types import Floats
from ..model.fits import CENTRE, Fitter, natural_scale
from ..model.names import class_pairs, estimate_names
from ..model.simulator import Regime, Simulator
from ..network.classes import Classes
from ..network.edges import Edges
from ..network.network import Network
from .published import EXPERIMENTS, SIZES, Experiment, Published


@dataclass(frozen=True)
class Outcome:
    """One estimate of one model, over all runs."""

    table: int
    published: Published
    # [size, run]; NaN where the run had no finite estimate
    values: Floats
    # The limit of n times the estimate's variance
    variance: float

    @property
    def title(self) -> str:
        return f"{self.published.name} = {self.published.truth:g}"

    @property
    def runs(self) -> int:
        return int(self.values.shape[1])

    def finite(self, size: int) -> Floats:
        values: Floats = self.values[SIZES.index(size)]
        return values[np.isfinite(values)]

    def figures(self, size: int) -> dict[str, str | float | None]:
        """A flat record of ours, the paper's and the theory's figures at one of SIZES."""
        at, values, paper = SIZES.index(size), self.finite(size), self.published
        return {
            "table": self.table,
            "parameter": paper.name,
            "truth": paper.truth,
            "n": size,
            "runs": self.runs,
            "left_out": self.runs - len(values),
            "paper_mean": paper.means[at],
            "mean": float(values.mean()) if len(values) else None,
            "paper_median": paper.medians[at],
            "median": float(np.median(values)) if len(values) else None,
            "paper_sd": paper.deviations[at],
            "sd": float(values.std(ddof=1)) if len(values) > 1 else None,
            "asymptotic_sd": math.sqrt(self.variance / size),
        }


def labelled_stream(edges: int, regime: Regime, seed: int) -> tuple[Edges, Classes]:
    """A simulated stream, and the true class of each of its nodes."""
    grown = Simulator(len(regime.pi), seed).grow(edges, regime)
    ends = pl.DataFrame({"time": np.arange(edges), "sender": grown[:, 0], "receiver": grown[:, 1]})
    stream = Edges.from_frame(ends.cast({"sender": pl.String, "receiver": pl.String}))
    names = tuple(str(j + 1) for j in range(len(regime.pi)))
    return stream, Classes(names, members=np.column_stack([stream.senders, grown[:, 2] - 1]))


def run_experiments(runs: int, seed: int, advance: Callable[[], object] = lambda: None) -> list[Outcome]:
    """`advance` is called after each run of each of EXPERIMENTS."""
    seeds = np.random.SeedSequence(seed).spawn(len(EXPERIMENTS))
    return [
        outcome
        for experiment, own in zip(EXPERIMENTS, seeds, strict=True)
        for outcome in run_experiment(experiment, own.generate_state(runs, np.uint64).tolist(), advance)
    ]


def run_experiment(experiment: Experiment, seeds: list[int], advance: Callable[[], object]) -> list[Outcome]:
    regime, runs = experiment.regime, []
    for seed in seeds:
        runs.append(list(_fits_by_size(regime, seed)))
        advance()
    values, names = np.array(runs).T, estimate_names(len(regime.pi))
    variances = asymptotic_variances(regime)
    return [
        Outcome(experiment.table, paper, values[names.index(paper.name)], variances[paper.name])
        for paper in experiment.estimates
    ]


def _fits_by_size(regime: Regime, seed: int) -> Iterator[Floats]:
    """One network's estimates as it passes each of SIZES."""
    stream, classes = labelled_stream(SIZES[-1], regime, seed)
    network, count = Network(classes), len(regime.pi)
    for size in SIZES:
        network.add(stream.senders, stream.receivers, network.edges, size)
        table = Fitter(count).fit(network.open_summary(), network.nodes)
        yield natural_scale(table[:, CENTRE], count)


def asymptotic_variances(regime: Regime) -> dict[str, float]:
    """The limit of n times the variance of a (as if γ were equal), and of π and γ (as if a were 1).

    The paper proves no normal limit for γ. Its figure is the inverse of the information at the limit p.
    """
    pi, gamma = np.array(regime.pi), np.array(regime.gamma)
    weights, pairs = gamma * theory.block_limits(pi, gamma).p, class_pairs(len(pi))
    information = np.zeros((len(pairs), len(pairs)))
    for k, chances in enumerate(weights / weights.sum(axis=1, keepdims=True), 1):
        cells = [pairs.index((min(k, j), max(k, j))) for j in range(1, len(pi) + 1)]
        information[np.ix_(cells, cells)] += pi[k - 1] * (np.diag(chances) - np.outer(chances, chances))
    of_logs = np.linalg.inv(information[1:, 1:]).diagonal().tolist()
    return {
        "a": theory.asymptotic_variance(regime.a),
        **{f"pi_{j}": share * (1 - share) for j, share in enumerate(regime.pi, 1)},
        **{
            f"gamma_{i}_{j}": regime.gamma[i - 1][j - 1] ** 2 * variance
            for (i, j), variance in zip(pairs[1:], of_logs, strict=True)
        },
    }
