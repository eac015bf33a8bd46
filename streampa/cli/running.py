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

from ..base.errors import SettingError
from ..base.text import counted, describe_skipped
from ..engine.engine import Engine, Setup
from ..library.fitting import warn_if_nothing_was_excluded
from ..output.dead_letters import DeadLetters
from ..output.files import AlertFile, row_sink
from ..output.sink import Sink
from ..state.store import owns
from .options import Options, refuse_overwriting

_log = logging.getLogger(__name__)


def check_outputs(inputs: list[str], options: Options) -> None:
    names = ("out", "alerts", "report", "openmetrics", "dead_letters")
    written: dict[str, Path | None] = {f"--{name.replace('_', '-')}": options.get(name) for name in names}
    refuse_overwriting([*inputs, options["labels"]], written)
    for option, path in written.items():
        if path and options["state"] and owns(options["state"], path):
            raise SettingError(f"{option} {path} is one of the state's own files. Give another name.")
        if path and not path.parent.is_dir() and path.parent != options["state"]:
            raise SettingError(f"{option} {path}: there is no folder {path.parent}. Create it first.")


def dead_letters(options: Options) -> DeadLetters:
    return DeadLetters(options["dead_letters"] or (options.get("state") or Path()) / "dead-letters.jsonl")


def file_sinks(options: Options, setup: Setup) -> list[Sink]:
    sinks = [row_sink(options["out"], len(setup.classes.names))] if options["out"] else []
    return [*sinks, AlertFile(options["alerts"])] if options["alerts"] else sinks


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
            "The detector is still warming up, so it could not alert. A smaller --step gives it more steps."
        )
