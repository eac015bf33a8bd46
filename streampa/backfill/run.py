"""The driver's side: steps from the executors go through the same fits, detector, outputs and state."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.errors import SettingError
from ..base.settings import Windows
from ..engine.analysis import Findings
from ..engine.engine import Setup
from ..output.dead_letters import DeadLetters
from ..output.sink import Sink
from ..running.run import Keeping, Run
from ..state.checkpoint import NAME, read_checkpoint
from ..state.store import Store, reporting_damage
from .jobs import Jobs
from .pieces import join_pieces

if TYPE_CHECKING:
    from streampa_connectors.base.source import Source
    from streampa_connectors.sources.spark.pieces import Pieces

_EDGES_IN_A_PIECE = 1_000_000
# The driver holds the steps of one piece at a time.
_STEPS_IN_A_PIECE = 20_000

_log = logging.getLogger(__name__)


def piece_edges(windows: Windows) -> int:
    return _EDGES_IN_A_PIECE if windows.timed else min(_EDGES_IN_A_PIECE, _STEPS_IN_A_PIECE * windows.size)


def refuse_used_state(folder: Path | None) -> None:
    """Looks without opening the state, which would load its nodes."""
    if folder is None or not (folder / NAME).exists():
        return
    with reporting_damage(folder):
        stored = read_checkpoint(folder)
    if stored["edges"] or stored["engine"]["skipped"]:
        raise SettingError(
            f"The state in {folder} already holds a history, and backfill starts from nothing. "
            "Go on from it with replay or watch, or give a new --state folder."
        )


class Backfill(Run):
    """A run whose edges are counted on the executors. Its state is committed once, at the end."""

    def __init__(
        self, setup: Setup, source: "Source", sinks: Sequence[Sink], letters: DeadLetters, state: Path | None
    ) -> None:
        super().__init__(setup, source, sinks, letters, Keeping(state, math.inf) if state else None)

    @contextmanager
    def holding_state(self) -> Iterator[None]:
        with ExitStack() as cleanup:
            if self._keeping:
                self._store = cleanup.enter_context(closing(Store(self._keeping.folder, self.engine)))
                refuse_used_state(self._keeping.folder)  # Again, now that nobody else can write to it
            yield

    def add_all(self, pieces: "Pieces", hindsight: float | None) -> None:
        jobs = Jobs(pieces, self.engine.setup, hindsight) if any(pieces.sizes) else None
        results = jobs.results() if jobs else iter(())
        with ExitStack() as cleanup:
            self._open_sinks(cleanup)
            self._checkpoint()  # With no edges yet: if the run dies, the next one drops what it wrote.
            for batch in self.source.batches({}):
                self._take((batch, None))
            _log.info("Fitting the windows.")
            self.engine.stepper.first_time = pieces.first_time
            for steps in join_pieces(self.engine.stepper, results):
                findings = self.engine.analysis.learn(steps)
                if self._store:
                    self._store.add(findings)
                self._write(findings)
            if jobs and self._store:
                self._store.append_nodes(jobs.node_entries())
            self._finish()
            self._write(Findings(self.engine.partial_row()))
