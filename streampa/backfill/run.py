"""The driver's side: steps from the executors go through the same fits, detector, outputs and state."""

import logging
from collections import Counter
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from streampa_connectors.base.source import Batch, no_edges
from streampa_connectors.sources.spark.session import spark_session
from streampa_connectors.sources.spark.source import SparkSource

from ..base.errors import SettingError
from ..engine.clock import Clock
from ..running.driver import Driver
from ..running.feed import Fed
from ..state.checkpoint import NAME, read_checkpoint
from ..state.store import reporting_damage
from .clocks import without_strays
from .ending import recent_edges
from .jobs import Jobs
from .pieces import join_result

_EDGES_IN_A_PIECE = 1_000_000
# The driver holds the steps of one piece at a time. The size of a timed step is too large to bind.
_STEPS_IN_A_PIECE = 20_000

_log = logging.getLogger(__name__)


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


class SparkOptions(NamedTuple):
    """Where and how to count. `hindsight` is the share of super nodes, if the final degrees decide."""

    master: str | None
    conf: Mapping[str, str]
    partitions: int | None
    hindsight: float | None


@dataclass(eq=False)
class Backfill(Driver):
    """A run whose edges are counted on the executors. They are committed to its state once, at the end."""

    source: SparkSource
    spark: SparkOptions = field(kw_only=True)

    def feed(self) -> Generator[Fed, None, None]:
        refuse_used_state(self.state)  # Again, now that nobody else can write to it
        master, conf, partitions, hindsight = self.spark
        most = min(_EDGES_IN_A_PIECE, _STEPS_IN_A_PIECE * self.setup.windows.size)
        with spark_session(master, conf, [Path(__file__).parents[1]]) as session:
            pieces = self.source.read(session, partitions, most)
            # Apart from the engine's, which the first checkpoint must find as yet untouched
            jobs, clock, late = None, Clock(self.setup.windows), Counter[str]()
            if any(pieces.sizes):
                pieces, strays = without_strays(pieces, clock, late)
                jobs = Jobs(pieces, self.setup, hindsight, strays)
            results = jobs.results() if jobs else ()
            for batch in self.source.batches({}):
                yield batch, None
            _log.info("Fitting the windows.")
            self.engine.clock, self.engine.stepper.first_time = clock, pieces.first_time
            self.engine.tallies.update(late)
            for result in results:
                yield Batch(no_edges(), batch.position), partial(join_result, result)
            if jobs and self.handover:
                self.handover.recent = recent_edges(pieces)
            if jobs and self.store:
                self.store.append_nodes(jobs.node_entries())
