"""The nodes whose share of the edges grew most, from the samples of the steps."""

from collections import Counter

import numpy as np

from ..alert import TopNode
from .history import SHORT_KEY, Start

_MOST_NODES = 5
_SAMPLES_BEFORE = 16


def top_nodes(earlier: list[Start], later: list[Start]) -> list[TopNode]:
    (before, edges_before), (after, edges_after) = _tally(earlier[-_SAMPLES_BEFORE:]), _tally(later)
    names = {key & np.iinfo(SHORT_KEY).max: name for start in later for key, name in start.names.items()}
    nodes = []
    for key, name in names.items():
        share_before, share_after = before[key] / edges_before, after[key] / edges_after
        if share_after > share_before:
            nodes.append(TopNode(node=name, share_before=share_before, share_after=share_after))
    nodes.sort(key=lambda node: (node["share_before"] - node["share_after"], node["node"]))
    return nodes[:_MOST_NODES]


def _tally(starts: list[Start]) -> tuple[Counter[int], int]:
    """How many sampled edges each node is an end of, and how many were sampled."""
    senders, receivers = np.concatenate([start.ends for start in starts]).astype(SHORT_KEY).T
    return Counter(senders.tolist() + receivers[receivers != senders].tolist()), len(senders)
