"""What the commands that drive a run have in common."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from streampa_connectors.base.source import Source

from ..base.text import counted, describe_skipped
from ..engine.engine import Engine, Setup
from ..library.fitting import warn_if_nothing_was_excluded
from ..output.dead_letters import DeadLetters
from ..output.drafts import Drafts
from ..output.files import AlertFile, check_format, row_sink
from ..output.selection import select_columns
from ..output.sink import Sink
from ..output.step_table import screen_sink
from ..running.driver import Driver
from .options import Options

_log = logging.getLogger(__name__)


def dead_letters(options: Options) -> DeadLetters:
    path = options["dead_letters"] or (options.get("state") or Path()) / "dead-letters.jsonl"
    return DeadLetters(path, options["max_dead_letters"] * 2**20)


def file_sinks(options: Options, setup: Setup, drafts: Drafts | None = None) -> list[Sink]:
    """With `drafts`, a run without a state leaves the files as they are until it has ended well."""
    out, alerts = (
        drafts.of(path) if path and drafts and not options["state"] else path
        for path in (options["out"], options["alerts"])
    )
    if options["out"]:
        check_format(options["out"])
    selection = select_columns(options["select"], setup)
    sinks = [row_sink(out, len(setup.classes.names), selection)] if out else []
    return [*sinks, AlertFile(alerts)] if alerts else sinks


def screen(options: Options, setup: Setup) -> Sink:
    """Where the rows go if no output is named."""
    return screen_sink(len(setup.classes.names), select_columns(options["select"], setup))


def execute(run: Driver, drafts: Drafts, options: Options) -> Engine:
    """Run until the end or a signal. If it ends early, the drafts that hold rows stay where they are."""
    has_ended = False
    try:
        with stopping_on_signals(run.stop):
            engine = run.execute()
        has_ended = not run.stop.is_set()
        return engine
    finally:
        if not has_ended:
            has_rows = len(run.engine.analysis.last_row) or (run.stop.is_set() and run.engine.network.edges)
            drafts.abandon([options["out"], options["alerts"]] if has_rows else [])


@contextmanager
def stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """SIGTERM or Ctrl-C asks for a clean stop. A second Ctrl-C breaks off at once."""

    def handle(number: int, frame: FrameType | None) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    earlier = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def showing_progress(source: Source) -> Iterator[None]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console, RenderableType
    from rich.progress import Progress

    class Bar(Progress):
        """Asks the source for its progress whenever it is drawn."""

        def get_renderable(self) -> RenderableType:
            for task in self.task_ids:
                self.update(task, completed=source.health.progress or 0)
            return super().get_renderable()

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        bar.add_task("Reading", total=1)
        yield


def log_totals(engine: Engine) -> None:
    totals = {
        "edge": engine.network.edges,
        "node": int(engine.network.nodes.sum()),
        "alert": engine.analysis.alert_counts.total(),
    }
    parts = [counted(count, noun) for noun, count in totals.items()]
    parts += [
        f"{count:,} {name}" for name, count in sorted(engine.tallies.items()) if count and name != "inputs"
    ]
    _log.info(
        "In all: %s%s.",
        ", ".join(parts),
        f"; records {describe_skipped(engine.skipped)}" if engine.skipped else "",
    )
    warn_if_nothing_was_excluded(engine)
    if not engine.network.edges:
        _log.warning(
            "The input gave no edges, so there are no rows. See what it holds with `streampa inspect`."
        )
    elif engine.analysis.drift.status == "warming_up":
        _log.info(
            "The drift detector is still warming up, so it could not alert. "
            "A smaller --step gives it more steps."
        )
    if engine.network.edges and (events := engine.analysis.events) and not events.levels().tick_seconds:
        _log.info("The event detector is still warming up, which takes four to six days of event time.")
