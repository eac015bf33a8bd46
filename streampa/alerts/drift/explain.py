"""Puts a change into numbers, names and a sentence."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...base.times import iso
from ...base.types import Floats
from ...model.fits import CENTRE
from ...model.names import class_pairs, estimate_names
from ..alert import Alert, TopNode
from ..detector import Step
from .history import SHORT_KEY, BlockHistory, SpanStart
from .records import EDGES, NEWCOMERS, fit, pooled, smoothed
from .scores import FIRST_CLASS, NEW_NODES, A

_NEW_NODE_SHARE = "new_node_share"
# An estimate is passed over if it shows less than this part of the move that another shows.
_FAIR_SHARE = 1 / 3
_MOST_NODES = 5
_SAMPLES_BEFORE = 16


class Change(NamedTuple):
    """A change that the scan found."""

    # The span of the history with which it began
    cut: int
    channel: int
    # In the log of the parameter
    effect: float
    score: float


@cache
def parameter_names(classes: int) -> tuple[str, ...]:
    """All that an alert can name."""
    plain = (name for name in estimate_names(classes) if name.startswith(("pi", "gamma")))
    return ("a", _NEW_NODE_SHARE, *plain, *(f"preference_{k}_1" for k in range(2, classes + 1)))


def alert_for(change: Change, step: Step, history: BlockHistory, class_names: Sequence[str]) -> Alert:
    """The alert for a change that was seen at the end of `step`."""
    sides = history.records[: change.cut], history.records[change.cut :]
    parameter, before, after, sign = _measure(change, sides, len(class_names))
    rose = after > before
    # The words follow the numbers beside them, which are fitted without the trimming of the scan.
    meaning = _meaning(change.channel, rose == (sign > 0), class_names)
    start, just_before = history.starts[change.cut], history.starts[change.cut - 1]
    message = f"{meaning}: {parameter} {'rose' if rose else 'fell'} from {_spell(before)} to {_spell(after)}"
    if just_before.threshold != step.threshold:
        message += (
            f" (the degree that makes a node super moved from {just_before.threshold} to {step.threshold})"
        )
    return Alert(
        id=_identify(step),
        step=step.number,
        edges=step.edges,
        time=iso(step.time),
        change_step=start.step,
        change_edge=start.edge,
        change_time=iso(start.time),
        parameter=parameter,
        direction="up" if rose else "down",
        before=before,
        after=after,
        score=change.score,
        threshold_before=just_before.threshold,
        threshold_after=step.threshold,
        top_nodes=_top_nodes(history.starts[: change.cut], history.starts[change.cut :]),
        message=message,
    )


def _measure(change: Change, sides: tuple[Floats, Floats], classes: int) -> tuple[str, float, float, int]:
    """The estimate that shows a change, its values before and after, and its sign against the channel."""
    channel, summaries = change.channel, [pooled(records, classes) for records in sides]
    if channel == NEW_NODES:
        before, after = (float(side[:, NEWCOMERS].sum() / side[:, EDGES].sum()) for side in sides)
        return _NEW_NODE_SHARE, before, after, 1
    if FIRST_CLASS <= channel < FIRST_CLASS + classes:
        j = channel - FIRST_CLASS
        before, after = (float(side.arrivals[j] / max(1, side.arrivals.sum())) for side in summaries)
        return f"pi_{j + 1}", before, after, 1
    signs = {"a": 1} if channel == A else _estimates_of_cell(*_cell(channel, classes))
    names = list(signs)
    rows = [estimate_names(classes).index(name) for name in names]
    logs = np.array([fit(side)[rows, CENTRE] for side in summaries])
    towards = np.array(list(signs.values())) * (1 if change.effect > 0 else -1)
    if not ((logs[1] - logs[0]) * towards > 0).any():
        near = [fit(smoothed(side))[rows, CENTRE] for side in summaries]
        logs = np.where(np.isfinite(logs), logs, np.nan_to_num(near))
    moves = np.nan_to_num((logs[1] - logs[0]) * towards, nan=-math.inf)
    best = int(np.argmax(moves >= min(moves.max(), moves.max() * _FAIR_SHARE)))
    return names[best], math.exp(logs[0, best]), math.exp(logs[1, best]), signs[names[best]]


def _cell(channel: int, classes: int) -> tuple[int, int]:
    return class_pairs(classes)[channel - FIRST_CLASS - classes]


def _estimates_of_cell(i: int, j: int) -> dict[str, int]:
    """Best first, with 1 if it rises with the cell and -1 if it falls.

    γ_11 is the unit, so its change shows in γ_12. A preference outlasts an empty cell 1, 1.
    """
    if j == 1:
        return {"gamma_1_2": -1}
    if i in (1, j):
        return {f"gamma_{i}_{j}": 1, f"preference_{j}_1": 1 if i == 1 else -1}
    return {f"gamma_{i}_{j}": 1}


def _meaning(channel: int, rose: bool, class_names: Sequence[str]) -> str:
    more = "more" if rose else "fewer"
    if channel == A:
        return f"new links are {'spreading away from' if rose else 'concentrating on'} hubs"
    if channel == NEW_NODES:
        return f"{more} edges bring in a new node"
    if channel < FIRST_CLASS + len(class_names):
        return f"{more} of the new nodes are of class {class_names[channel - FIRST_CLASS]}"
    first, second = (class_names[number - 1] for number in _cell(channel, len(class_names)))
    if first == second:
        return f"{more} links form within class {first}"
    return f"{more} links form between classes {first} and {second}"


def _spell(value: float) -> str:
    return f"{value:.3g}" if value < 999 else f"{value:.0f}"


def _identify(step: Step) -> str:
    """Made of whole numbers alone, so that rounding cannot change it."""
    facts = (step.number, step.edges, step.time, step.nodes.tolist(), sorted(step.sample.ends.tolist()))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _top_nodes(earlier: list[SpanStart], later: list[SpanStart]) -> list[TopNode]:
    """The nodes whose share of the sampled edges grew most."""
    (before, edges_before), (after, edges_after) = _tally(earlier[-_SAMPLES_BEFORE:]), _tally(later)
    names = {
        key & np.iinfo(SHORT_KEY).max: name for start in later for key, name in start.sample.names.items()
    }
    nodes = []
    for key, name in names.items():
        share_before, share_after = before[key] / edges_before, after[key] / edges_after
        if share_after > share_before:
            nodes.append(TopNode(node=name, share_before=share_before, share_after=share_after))
    nodes.sort(key=lambda node: (node["share_before"] - node["share_after"], node["node"]))
    return nodes[:_MOST_NODES]


def _tally(starts: list[SpanStart]) -> tuple[Counter[int], int]:
    """How many sampled edges each node is an end of, and how many were sampled."""
    senders, receivers = np.concatenate([start.sample.ends for start in starts]).astype(SHORT_KEY).T
    return Counter(senders.tolist() + receivers[receivers != senders].tolist()), len(senders)
