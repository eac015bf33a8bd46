"""Whether bands are honest: a window should agree with the one before it 95% of the time."""

from dataclasses import replace

import numpy as np
import polars as pl

import streampa
from streampa.base.settings import DEFAULT_WINDOW_STEPS, Sensitivity
from streampa.engine.analysis import Analysis
from streampa.engine.rows import to_frame

from . import real
from .streams import PAPER, STEP, Stream, cut, echoed, simulated, wandering
from .tables import Table

_ESTIMATES = ("a", "gamma_1_2", "gamma_2_2", "preference_2_1")
_STEPS = 2000


def table() -> Table:
    edges = _STEPS * STEP
    frames = {
        "Simulated": rows_of(simulated([(edges, PAPER)], 4000)),
        "Simulated, bursty": rows_of(simulated([(edges, replace(PAPER, burst=20))], 4001, labels=False)),
        "Each edge sent 3 times": rows_of(cut(echoed(edges, 4002), labels=True)),
        "a wanders by 20%": rows_of(simulated(wandering(_STEPS, 4003), 4003)),
    }
    if folder := real.folder():
        frames |= {name: streampa.replay(folder / file) for name, file in real.NETWORKS.items()}
    rows = []
    for name, frame in frames.items():
        by_model, by_band = agreement(frame)
        rows.append(
            [name, len(frame), f"{frame['a_dispersion'].median():.1f}", f"{by_model:.0%}", f"{by_band:.0%}"]
        )
    return Table(
        "Bands", ["Stream", "Steps", "Dispersion of a", "Agree by the model", "Agree by the band"], rows
    )


def agreement(rows: pl.DataFrame) -> tuple[float, float]:
    """How often neighbouring windows agree within the model's errors, and within the widened ones.

    The dispersion is the one reported with the earlier window, so it has not seen the later one.
    """
    lag, moves, factors = DEFAULT_WINDOW_STEPS, [], []
    for name in _ESTIMATES:
        centre = np.log(rows[name].to_numpy())
        margin = np.log(rows[f"{name}_high"].to_numpy()) - centre
        moves.append(np.abs(centre[lag:] - centre[:-lag]) / np.hypot(margin[lag:], margin[:-lag]))
        factors.append(rows[f"{name}_dispersion"].to_numpy()[:-lag])
    move, factor = np.concatenate(moves), np.concatenate(factors)
    known = np.isfinite(move * factor)
    return float(np.mean(move[known] <= 1)), float(np.mean(move[known] <= factor[known]))


def rows_of(stream: Stream) -> pl.DataFrame:
    return to_frame(
        Analysis(stream.class_names, DEFAULT_WINDOW_STEPS, Sensitivity()).learn(stream.steps).rows
    )
