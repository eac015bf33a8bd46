"""One fit of a whole input, or of its first edges."""

import logging
from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING

from ..base.errors import SettingError
from ..engine.engine import Engine, Setup
from ..engine.steps import Step
from ..output.dead_letters import DeadLetters
from ..output.sink import NoPast
from ..running.feed import hashed, read_ahead
from .result import FitResult

if TYPE_CHECKING:
    from streampa_connectors.base.source import Source

_log = logging.getLogger(__name__)


def fit_source(
    source: "Source", setup: Setup, sizes: Sequence[int] = (), dead_letters: DeadLetters | None = None
) -> list[FitResult]:
    """A result for each distinct size, smallest first, from one pass. No size means the whole input."""
    if any(size < 1 for size in sizes):
        raise SettingError(f"--first is {min(sizes)}; give a number of edges, 1 or more.")
    if dead_letters:
        dead_letters.open(NoPast(), None)
    engine, wanted = Engine(setup), sorted(set(sizes))
    results: list[FitResult] = []
    last: Step | None = None
    for batch, edges in read_ahead(hashed(source.quick_batches({}))):
        engine.skipped.update(batch.skipped)
        if dead_letters:
            dead_letters.keep(batch.dead_letters)
        # Later batches are still read, since only the end shows that the first edges were the earliest.
        while edges and (wanted or not sizes):
            room = wanted[0] - engine.network.edges if wanted else len(edges)
            head, edges = edges.split(room)
            last = engine.analysis.skim(engine.stepper.feed(head)) or last
            if wanted and engine.network.edges == wanted[0]:
                results.append(_result(engine, last))
                wanted.pop(0)
    if (wanted or not sizes) and not (results and results[-1].edges == engine.network.edges):
        results.append(_result(engine, last))
    if engine.skipped:
        _log.info("Records %s.", describe_skipped(engine.skipped))
    warn_if_nothing_was_excluded(engine)
    return results


def _result(engine: Engine, last_closed: Step | None) -> FitResult:
    last = engine.stepper.unfinished() or last_closed
    if last is None:
        skipped = f" ({describe_skipped(engine.skipped)})" if engine.skipped else ""
        raise SettingError(f"The input has no edges{skipped}. See what it holds with `streampa inspect`.")
    rows, history = engine.analysis.whole(last)
    return FitResult(
        rows,
        engine.setup.classes.names,
        history.summary,
        deepcopy(engine.network.census),
        engine.stepper.first_time,
    )


def describe_skipped(skipped: Counter[str]) -> str:
    return "skipped: " + ", ".join(f"{count:,} {reason}" for reason, count in sorted(skipped.items()))


def warn_if_nothing_was_excluded(engine: Engine) -> None:
    """A misspelt prefix would otherwise pass unseen."""
    prefixes = engine.setup.filters.get("exclude-prefix")
    if prefixes and engine.network.edges and not engine.skipped["excluded_prefix"]:
        _log.warning("--exclude-prefix %s matched no id. Check its spelling: letter case counts.", prefixes)
