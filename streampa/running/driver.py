"""Drives a source through the engine to the outputs, with checkpoints between batches."""

import logging
import math
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from streampa_connectors.base.source import Batch, Position, Source, no_edges

from ..base.errors import SettingError
from ..engine.engine import Engine, Setup
from ..engine.rows import Findings
from ..engine.status import Status
from ..output.dead_letters import DeadLetters
from ..output.files import FileSink, left_behind
from ..output.sink import Past, Sink
from ..state.store import Store
from .feed import Fed, hashed, read_ahead, sorting_if_needed
from .handover import HANDOVER, Handover
from .silence import Silence
from .unmatched import UnmatchedLabels
from .unresolved import UnresolvedInputs, warn_if_biased

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Driver:
    """The one driver. A subclass may reshape the `feed`, and leaves the rest alone."""

    setup: Setup
    source: Source
    sinks: Sequence[Sink] = ()
    dead_letters: DeadLetters | None = None
    # The folder for checkpoints, and the seconds between them
    state: Path | None = None
    checkpoint_every: float = math.inf
    # A live source is read on the calling thread, and a finite one ahead of it.
    live: bool = False
    # Whether each step is fitted, and gives a row
    rolling: bool = True
    stop: threading.Event = field(default_factory=threading.Event)

    def execute(self) -> Engine:
        """Run until the source ends or `stop` is set, and give the engine as it then stands."""
        sorting_if_needed(self._one_pass)
        warn_if_biased(self.engine.tallies)
        self._labels.check(self.engine.network, is_end=True)
        return self.engine

    def feed(self) -> Generator[Fed, None, None]:
        """What the engine is to learn. Each item has been learnt by the time that the next is asked for."""
        batches = hashed(self.source.batches(dict(self.engine.positions)))
        try:
            yield from batches if self.live else read_ahead(batches, self.stop)
        except Exception:
            if self._position:  # A source fails between batches, so all that it gave is worth keeping.
                self._finish()
            raise

    def _one_pass(self) -> None:
        self.engine = Engine(self.setup, self.rolling)
        self._sinks = [*self.sinks, self.dead_letters] if self.dead_letters else self.sinks
        self._unresolved, self._labels = UnresolvedInputs(), UnmatchedLabels()
        self._silence = Silence(self.engine)
        self._position: Callable[[], Position] | None = None
        self._last_edge_at = time.time()
        self._checkpoints, self._checkpoint_seconds, self._next_checkpoint = 0, 0.0, 0.0
        with ExitStack() as cleanup:
            store = cleanup.enter_context(closing(Store(self.state, self.engine))) if self.state else None
            self.store = store
            self.handover = (
                Handover(self.engine, self.source, store.outputs.get(HANDOVER), store.rows) if store else None
            )
            if self.engine.edges:
                _log.info("Going on from %s edges in %s.", f"{self.engine.edges:,}", self.state)
            self.publish()
            fed = cleanup.enter_context(closing(self.feed()))
            # Outputs are left untouched if the source fails at once, as with a mistyped name.
            item = next(fed, None)
            if self.setup.windows.timed and not self.source.has_times:
                raise SettingError(
                    "The input has no times, so steps cannot go by time. Give a number of edges."
                )
            self._unopened, self._cleanup = list(self._sinks), cleanup
            self._open_sinks(with_files=not self.live)
            self._checkpoint()
            if self.live:
                self._next_checkpoint = 0.0  # The first position pins a start such as "latest".
            while item is not None:
                self._take(self.handover.admit(item) if self.handover else item)
                item = None if self.stop.is_set() else next(fed, None)
            self._end()

    def _end(self) -> None:
        engine, clock = self.engine, self.engine.clock
        # A doubtful time waits in the state, so that the next run judges it as an unbroken one would.
        if clock.waiting and not (self.store and (self.stop.is_set() or clock.doubts_the_end(self.live))):
            self._take((Batch(no_edges(), self._position or dict), engine.release))
        self._finish()
        if clock.waiting:
            rows = engine.learn(engine.release).rows
            rows["partial"] = True
            self._write(Findings(rows))
        self._write(Findings(engine.partial_row()))

    def _open_sinks(self, with_files: bool) -> None:
        store = self.store
        past, remembered = (
            (Past(store.rows, store.alerts, store.is_pruned), store.outputs) if store else (Past(), {})
        )
        for sink in [sink for sink in self._unopened if with_files or not isinstance(sink, FileSink)]:
            if store and isinstance(sink, FileSink):
                sink.make_way(remembered.get(sink.key or ""))
            sink.open(past, remembered.get(sink.key or ""))
            self._cleanup.callback(sink.close)
            self._unopened.remove(sink)
            self._next_checkpoint = 0.0

    @property
    def _opened(self) -> list[Sink]:
        return [sink for sink in self._sinks if sink not in self._unopened]

    def _take(self, item: Fed) -> None:
        (batch, edges), engine = item, self.engine
        if edges and self.live and not engine.edges:
            self._next_checkpoint = 0.0  # Until a file's place is stored, a rotation would hide its lines.
        if self._unopened and (edges or self.source.health.up):
            self._open_sinks(with_files=True)
        notices = self._silence.hear(edges, self.source.health) if self.live else []
        findings = engine.learn(edges)._replace(notices=notices)
        engine.skipped.update(batch.skipped)
        engine.tallies.update(batch.tallies)
        self._unresolved.note(batch.tallies, self.live)
        if self.live:
            self._labels.check(engine.network)
        self._position = batch.position
        if edges:
            self._last_edge_at = time.time()
        self.publish()
        if self.dead_letters:
            self.dead_letters.keep(batch.dead_letters)
        if self.store:
            self.store.add(findings)
        self._write(findings)
        if time.monotonic() >= self._next_checkpoint:
            self._checkpoint()

    def _write(self, findings: Findings) -> None:
        for sink in self._opened:
            sink.write(findings)

    def _finish(self) -> None:
        for sink in self._opened:
            sink.drain()
        self._checkpoint()

    def _checkpoint(self) -> None:
        if not self.store:
            return
        started = time.monotonic()
        _log.debug("Checkpoint begins.")
        position = self._position() if self._position else None
        if position:
            self.engine.positions.pop(self.source.name, None)  # The newest goes last.
            self.engine.positions[self.source.name] = self.source.labelled(position)
        # Undelivered alerts outlive a run with no webhook. A file that a run leaves out falls behind.
        own = {sink.key for sink in self._sinks}
        outputs = {
            key: kept if key in own else left_behind(key, kept) for key, kept in self.store.outputs.items()
        }
        outputs[HANDOVER] = self.handover and self.handover.dump()
        self.store.save(outputs | {sink.key: sink.remember() for sink in self._opened if sink.key})
        if position:
            self.source.stored(position)
        seconds = time.monotonic() - started
        _log.debug("Checkpoint of %d edges took %.4f s.", self.engine.network.edges, seconds)
        self._checkpoints += 1
        self._checkpoint_seconds += seconds
        self._next_checkpoint = time.monotonic() + self.checkpoint_every
        self.publish()

    def publish(self) -> Status:
        """Tell the sinks how the run stands."""
        engine, analysis, network = self.engine, self.engine.analysis, self.engine.network
        names = (name for detector in analysis.detectors.values() for name in detector.parameters)
        outlook = self._silence.outlook
        incidents, levels = outlook[1:] if outlook else analysis.standing(engine.stepper.clock)
        status = Status(
            setup=self.setup,
            last_row=analysis.last_row,
            edges=engine.edges,
            nodes=network.nodes,
            degree=network.degree,
            picks=engine.picks,
            first_time=engine.stepper.first_time,
            clock=engine.stepper.clock if network.edges else None,
            alert_counts={name: analysis.alert_counts[name] for name in names},
            alert_threshold=analysis.drift.threshold,
            skipped=dict(engine.skipped),
            tallies=dict(engine.tallies),
            refits=analysis.refits,
            refit_seconds=analysis.refit_seconds,
            made_at=time.time(),
            last_edge_at=self._last_edge_at,
            checkpoint_at=(self.store.saved_at or None) if self.store else None,
            checkpoints=self._checkpoints,
            checkpoint_seconds=self._checkpoint_seconds,
            incidents=incidents,
            levels=levels,
        )
        for sink in self._sinks:
            sink.status = status
        return status
