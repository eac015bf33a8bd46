"""One pass may assume that a source is in time order. This is what happens when it is not."""

import logging
from collections.abc import Callable
from typing import TypeVar

from streampa_connectors.base.errors import UnsortedError

Result = TypeVar("Result")

_log = logging.getLogger(__name__)


def sorting_if_needed(work: Callable[[], Result]) -> Result:
    """Do work that reads a whole source, and start it again if the source turns out to need sorting."""
    try:
        return work()
    except UnsortedError:
        _log.info("The input is not in time order after all. Starting again, sorted.")
        return work()
