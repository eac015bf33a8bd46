"""Warns when so many Bitcoin inputs have no address that the estimates are biased."""

import logging
from collections import Counter
from collections.abc import Mapping

from ..output.bias import bias_warning

# A long run is judged in stretches of this many inputs, so that a clean history hides no recent fault
_STRETCH, _LIVE_STRETCH = 100_000, 100

_log = logging.getLogger(__name__)


class UnresolvedInputs:
    """Warns once when a stretch of the input goes bad."""

    def __init__(self) -> None:
        self._stretch: Counter[str] = Counter()
        self._clean, self._has_warned = 0, False

    def note(self, tallies: Mapping[str, int], live: bool) -> None:
        """Take one batch's tallies."""
        self._stretch.update(tallies)
        if self._stretch["inputs"] < (_LIVE_STRETCH if live else _STRETCH):
            return
        warning = bias_warning(self._stretch, "the last")
        if warning and not self._has_warned:
            _log.warning("%s", warning)
        self._clean = 0 if warning else self._clean + self._stretch["inputs"]
        self._has_warned = bool(warning) or (self._has_warned and self._clean < _STRETCH)
        self._stretch.clear()


def warn_if_biased(totals: Mapping[str, int]) -> None:
    """Take the tallies of all that the estimates rest on, earlier runs included."""
    if warning := bias_warning(totals):
        _log.warning("%s", warning)
