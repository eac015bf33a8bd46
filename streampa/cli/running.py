"""What the commands that drive a run have in common."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.base.source import Source

from ..base.errors import SettingError
from ..engine.engine import Setup
from ..library.fitting import describe_skipped, warn_if_nothing_was_excluded
from ..output.files import AlertFile, row_sink
from ..output.server import Route, Server
from ..output.sink import Sink
from ..running.run import Keeping, Run
from ..state.store import owns
from .options import Options, refuse_overwriting

_log = logging.getLogger(__name__)


def live_source(address: str, reading: ReadOptions, stream: StreamOptions) -> Source:
    if address.startswith("kafka://"):
        from streampa_connectors.sources.kafka.source import KafkaSource

        return KafkaSource(address, reading, stream)
    if address.startswith("bitcoin://"):
        from streampa_connectors.sources.bitcoin.source import NodeSource

        return NodeSource(address, reading, stream)
    if "://" in address:
        raise SettingError(
            f"Cannot follow {address.partition('://')[0]}://. "
            "Give kafka://HOST:PORT/TOPIC, bitcoin://HOST:PORT, a file or -."
        )
    from streampa_connectors.sources.following.source import FollowSource

    return FollowSource(address, reading, stream)


def check_outputs(inputs: list[str], options: Options) -> None:
    names = ("out", "alerts", "report", "openmetrics", "dead_letters")
    written: dict[str, Path | None] = {f"--{name.replace('_', '-')}": options.get(name) for name in names}
    refuse_overwriting([*inputs, options["labels"]], written)
    for option, path in written.items():
        if path and options["state"] and owns(options["state"], path):
            raise SettingError(f"{option} {path} is one of the state's own files. Give another name.")
        if path and not path.parent.is_dir() and path.parent != options["state"]:
            raise SettingError(f"{option} {path}: there is no folder {path.parent}. Create it first.")


def file_sinks(options: Options, setup: Setup) -> list[Sink]:
    sinks = [row_sink(options["out"], len(setup.classes.names))] if options["out"] else []
    return [*sinks, AlertFile(options["alerts"])] if options["alerts"] else sinks


def keeping_from(options: Options) -> Keeping | None:
    return Keeping(options["state"], options["checkpoint_every"]) if options["state"] else None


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
def serving(listen: str, routes: Mapping[str, Route], fallback: str | None = None) -> Iterator[Server]:
    try:
        server = Server(listen, routes)
    except OSError as error:
        if fallback is None:
            raise SettingError(
                f"Cannot listen on {listen}: {error.strerror}. Give another --listen HOST:PORT."
            ) from None
        server = Server(fallback, routes)
    _log.info("Serving %s/ and %s/metrics", server.url, server.url)
    try:
        yield server
    finally:
        server.close()


@contextmanager
def showing_progress(source: Source) -> Iterator[None]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console, RenderableType
    from rich.progress import Progress

    class Bar(Progress):
        def get_renderable(self) -> RenderableType:
            for task in self.task_ids:
                self.update(task, completed=source.health.progress or 0)
            return super().get_renderable()

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        bar.add_task("Reading", total=1)
        yield


def log_totals(run: Run) -> None:
    engine = run.engine
    totals = {
        "edge": engine.network.edges,
        "node": engine.network.nodes.sum(),
        "alert": engine.analysis.alert_counts.total(),
    }
    parts = [f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in totals.items()]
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
    elif engine.analysis.detector.status == "warming_up":
        _log.info(
            "The detector is still warming up, so it could not alert. A smaller --step gives it more steps."
        )
