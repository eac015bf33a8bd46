"""One fit of a whole input, or of its first edges."""

import logging
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial

from streampa_connectors.base.source import Batch, no_edges

from ..base.errors import SettingError
from ..base.text import describe_skipped
from ..engine.engine import Engine
from ..engine.steps import Stepper
from ..network.edges import Edges
from ..running.driver import Driver
from ..running.feed import Fed
from .result import FitResult

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Fitting(Driver):
    """A run that fits all edges so far as it passes each of `sizes`. No size means the whole input."""

    rolling: bool = False
    sizes: Sequence[int] = ()

    def results(self) -> list[FitResult]:
        """A result for each distinct size, smallest first, from one pass."""
        if any(size < 1 for size in self.sizes):
            raise SettingError(f"--first is {min(self.sizes)}; give a number of edges, 1 or more.")
        engine = self.execute()
        if not self._results or self._results[-1].edges < engine.network.edges:
            self._results.append(FitResult(engine))
        say_what_was_skipped(engine)
        return self._results

    def feed(self) -> Generator[Fed, None, None]:
        self._results: list[FitResult] = []
        if not self.sizes:
            yield from super().feed()
            return
        clock, tallies, wanted = self.engine.clock, self.engine.tallies, sorted(set(self.sizes))
        # Later batches are still read, since only the end shows that the first edges were the earliest.
        for batch, edges in super().feed():
            yield batch, None
            if wanted and isinstance(edges, Edges):
                yield from self._up_to(wanted, clock.admit(edges, tallies))
        yield from self._up_to(wanted, clock.admit(None, tallies, is_end=True))

    def _up_to(self, wanted: list[int], parts: list[Edges]) -> Generator[Fed, None, None]:
        network = self.engine.network
        edges: Edges | None
        for edges in parts:
            while wanted and edges:
                head, edges = edges.split(wanted[0] - network.edges)
                yield Batch(no_edges()), partial(Stepper.feed, edges=head)
                if network.edges == wanted[0]:
                    self._results.append(FitResult(self.engine))
                    wanted.pop(0)


def say_what_was_skipped(engine: Engine) -> None:
    if engine.skipped:
        _log.info("Records %s.", describe_skipped(engine.skipped))
    warn_if_nothing_was_excluded(engine)


def warn_if_nothing_was_excluded(engine: Engine) -> None:
    """A misspelt prefix would otherwise pass unseen."""
    prefixes = engine.setup.filters.get("exclude-prefix")
    if prefixes and not engine.skipped["excluded_prefix"]:
        _log.warning("--exclude-prefix %s matched no id. Check its spelling: letter case counts.", prefixes)
