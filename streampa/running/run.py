"""Drives a source through the engine to the outputs, with checkpoints between batches."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.analysis import Findings
from ..engine.engine import Engine, Setup
from ..engine.status import Status
from ..output.dead_letters import DeadLetters
from ..output.sink import NoPast, Sink
from ..state.store import Store
from .feed import Fed, hashed, read_ahead

if TYPE_CHECKING:
    from streampa_connectors.base.source import Position, Source

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Keeping:
    """Where and how often to checkpoint."""

    folder: Path
    every_seconds: float


class Run:
    """One pass over one source. Any thread may read `status`, which is None until the state is loaded."""

    def __init__(
        self,
        setup: Setup,
        source: "Source",
        sinks: Sequence[Sink],
        dead_letters: DeadLetters | None = None,
        keeping: Keeping | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.source = source
        self.engine = Engine(setup)
        self.status: Status | None = None
        self.stop = stop or threading.Event()
        self._sinks = [*sinks, dead_letters] if dead_letters else list(sinks)
        self._dead_letters, self._keeping = dead_letters, keeping
        self._store: Store | None = None
        self._is_live = False
        self._position: Callable[[], Position] | None = None
        self._last_edge_at = time.time()
        self._checkpoints, self._checkpoint_seconds, self._next_checkpoint = 0, 0.0, 0.0

    def execute(self, live: bool) -> None:
        """Run until the source ends or `stop` is set. A finite source is read on a second thread."""
        self._is_live = live
        with ExitStack() as cleanup:
            if self._keeping:
                self._store = Store(self._keeping.folder, self.engine)
                cleanup.callback(self._store.close)
                if self.engine.network.edges:
                    _log.info(
                        "Going on from %s edges in %s.",
                        f"{self.engine.network.edges:,}",
                        self._keeping.folder,
                    )
            self.publish()
            batches = hashed(self.source.quick_batches(dict(self.engine.positions)))
            fed = self._saving_on_failure(batches if live else read_ahead(batches, self.stop))
            cleanup.callback(fed.close)
            # Outputs are left untouched if the source fails at once, as with a mistyped name.
            item = next(fed, None)
            self._open_sinks(cleanup)
            self._checkpoint()
            if live:
                self._next_checkpoint = 0.0  # The first position pins a start such as "latest".
            while item is not None:
                self._take(item)
                item = None if self.stop.is_set() else next(fed, None)
            self._finish()
            self._write(Findings(self.engine.partial_row()))

    def _open_sinks(self, cleanup: ExitStack) -> None:
        remembered = self._store.outputs if self._store else {}
        for sink in self._sinks:
            sink.open(self._store or NoPast(), remembered.get(sink.key or ""))
            cleanup.callback(sink.close)

    def _saving_on_failure(self, items: Iterator[Fed]) -> Generator[Fed, None, None]:
        """A source fails between batches, so all that it gave is whole and worth keeping."""
        try:
            yield from items
        except Exception:
            if self._position:
                self._finish()
            raise

    def _take(self, item: Fed) -> None:
        batch, edges = item
        engine = self.engine
        if edges and self._is_live and not engine.network.edges:
            self._next_checkpoint = 0.0  # Until a file's place is stored, a rotation would hide its lines.
        findings = engine.learn(edges) if edges else Findings(engine.analysis.last_row[:0])
        engine.skipped.update(batch.skipped)
        engine.tallies.update(batch.tallies)
        self._position = batch.position
        if edges:
            self._last_edge_at = time.time()
        self.publish()
        if self._dead_letters:
            self._dead_letters.keep(batch.dead_letters)
        if self._store:
            self._store.add(findings)
        self._write(findings)
        if time.monotonic() >= self._next_checkpoint:
            self._checkpoint()

    def _write(self, findings: Findings) -> None:
        for sink in self._sinks:
            sink.write(findings)

    def _finish(self) -> None:
        for sink in self._sinks:
            sink.drain()
        self._checkpoint()

    def _checkpoint(self) -> None:
        if not (self._store and self._keeping):
            return
        started = time.monotonic()
        _log.debug("Checkpoint begins.")
        position = self._position() if self._position else None
        if position:
            self.engine.positions.pop(self.source.name, None)  # The newest goes last.
            self.engine.positions[self.source.name] = position
        # Undelivered alerts outlive a run that has no webhook.
        outputs = {key: kept for key, kept in self._store.outputs.items() if key == "webhook"}
        self._store.save(outputs | {sink.key: sink.remember() for sink in self._sinks if sink.key})
        if position:
            self.source.stored(position)
        seconds = time.monotonic() - started
        _log.debug("Checkpoint of %d edges took %.4f s.", self.engine.network.edges, seconds)
        self._checkpoints += 1
        self._checkpoint_seconds += seconds
        self._next_checkpoint = time.monotonic() + self._keeping.every_seconds
        self.publish()

    def publish(self) -> None:
        engine, analysis, network = self.engine, self.engine.analysis, self.engine.network
        self.status = Status(
            class_names=analysis.class_names,
            last_row=analysis.last_row,
            edges=network.edges,
            nodes=network.nodes,
            degree=network.degree,
            picks=engine.picks,
            clock=engine.stepper.clock if network.edges else None,
            alert_counts={name: analysis.alert_counts[name] for name in analysis.detector.parameters},
            alert_threshold=analysis.detector.threshold,
            skipped=dict(engine.skipped),
            tallies=dict(engine.tallies),
            refits=analysis.refits,
            refit_seconds=analysis.refit_seconds,
            made_at=time.time(),
            last_edge_at=self._last_edge_at,
            checkpoint_at=(self._store.saved_at or None) if self._store else None,
            checkpoints=self._checkpoints,
            checkpoint_seconds=self._checkpoint_seconds,
        )
