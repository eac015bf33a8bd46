"""Warns when so many Bitcoin inputs have no address that the estimates are biased."""

import logging
from collections.abc import Mapping

_MOST_SHARE = 0.01
# A long run is judged in stretches of this many inputs, so that a clean history hides no recent fault
_STRETCH, _LIVE_STRETCH = 100_000, 100

_log = logging.getLogger(__name__)


class UnresolvedInputs:
    """Warns once when a stretch of the input goes bad, and at the end if the whole is."""

    def __init__(self) -> None:
        self._inputs = self._unresolved = self._clean = 0
        self._has_warned = False

    def note(self, tallies: Mapping[str, int], live: bool) -> None:
        """Take one batch's tallies."""
        self._inputs += tallies.get("inputs", 0)
        self._unresolved += tallies.get("unresolved_inputs", 0)
        if self._inputs < (_LIVE_STRETCH if live else _STRETCH):
            return
        is_biased = self._unresolved > _MOST_SHARE * self._inputs
        if is_biased and not self._has_warned:
            _warn(self._unresolved, self._inputs, "of the last")
        self._clean = 0 if is_biased else self._clean + self._inputs
        self._has_warned = is_biased or (self._has_warned and self._clean < _STRETCH)
        self._inputs = self._unresolved = 0

    def finish(self, totals: Mapping[str, int]) -> None:
        """Take the tallies of all that the estimates rest on, earlier runs included."""
        unresolved, inputs = totals.get("unresolved_inputs", 0), totals.get("inputs", 0)
        if unresolved > _MOST_SHARE * inputs > 0:
            _warn(unresolved, inputs, "of all")


def _warn(unresolved: int, inputs: int, which: str) -> None:
    _log.warning(
        "The estimates are biased: %s %s %s inputs (%.0f%%) have no known address, so their edges are "
        "missing or misnamed, and not at random. Use getblock verbosity 3, a blocks folder with its "
        "rev*.dat files, or enriched bitcoin-etl.",
        *(f"{unresolved:,}", which, f"{inputs:,}", 100 * unresolved / inputs),
    )
