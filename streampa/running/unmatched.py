"""Warns when labels match no node, as when they are spelt in another way than the edges' ids."""

import logging

from ..network.network import Network

# A live run has no end to wait for
_LIVE_EDGES = 1000

_log = logging.getLogger(__name__)


class UnmatchedLabels:
    """Warns at most once."""

    def __init__(self) -> None:
        self._has_warned = False

    def check(self, network: Network, is_end: bool = False) -> None:
        classes = network.classes
        is_due = network.edges >= (1 if is_end else _LIVE_EDGES) and not self._has_warned
        if is_due and len(classes.members) and not network.nodes[:-1].any():
            self._has_warned = True
            _log.warning(
                "None of the %s labelled nodes is in any edge so far, so every node is of the class %r. "
                "Check that the labels spell ids as the edges do: 0x, leading zeros and letter case count.",
                *(f"{len(classes.members):,}", classes.names[-1]),
            )
