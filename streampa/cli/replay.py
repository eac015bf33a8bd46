import os
import threading
from pathlib import Path
from typing import Any

import click

from ..base.errors import SettingError
from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@shared.results
@click.option("--report", type=shared.FILE, help="Write charts and alerts as one self-contained HTML file.")
@click.option(
    "--openmetrics", type=shared.FILE, help="Write each step's metrics at event time, to load with promtool."
)
@shared.checkpoints
@shared.stepping
@shared.classes
@shared.hindsight
@shared.alerting
@shared.reading
@shared.dead_letters
def replay(inputs: tuple[str, ...], **options: Any) -> None:
    """Run history through rolling windows: a row per step, and alerts.

    INPUT is a file, a folder or -. With no output named, the rows go to standard output.
    """
    from streampa_connectors.sources.files.source import FileSource

    from ..library.inputs import sorting_if_needed
    from ..output.dead_letters import DeadLetters
    from ..output.openmetrics import OpenMetrics
    from ..output.page.report import Report
    from ..output.terminal import AlertLog, HeldBack, screen_sink
    from ..running.run import Run
    from . import running

    running.check_outputs(list(inputs), options)
    for name in ("report", "openmetrics"):
        _check_writable(f"--{name}", options[name])
    keeping = running.keeping_from(options)
    # One pass may have to start again, sorted, and neither a checkpoint nor a pipe can be taken back.
    rewindable = not keeping and all(
        path is None or (str(path) != "-" and (path.is_file() or not path.exists()))
        for path in (options["out"], options["alerts"])
    )
    source = FileSource(
        inputs, shared.read_options(options), assume_sorted=rewindable, workdir=options["state"]
    )
    letters, stop = DeadLetters(shared.dead_letter_path(options)), threading.Event()
    with running.showing_progress(source):
        setup = shared.setup_from(options, source)
        report = Report(len(setup.classes.names)) if options["report"] else None
        metrics = OpenMetrics(len(setup.classes.names)) if options["openmetrics"] else None
        at_end = [sink for sink in (report, metrics) if sink]
        shown = [AlertLog()] if options["out"] or at_end else [screen_sink(setup.classes.names), AlertLog()]
        held = HeldBack(shown)
        sinks = [*running.file_sinks(options, setup), *at_end, *([held] if rewindable else shown)]

        def execute() -> Run:
            run = Run(setup, source, sinks, letters, keeping, stop)
            run.execute(live=False)
            return run

        with running.stopping_on_signals(stop):
            run = sorting_if_needed(execute)
    if stop.is_set():
        fix = "Run the same command to go on." if keeping else "Give --state to be able to go on next time."
        raise click.ClickException(f"Stopped after {run.engine.network.edges:,} edges. {fix}")
    held.release()
    running.log_totals(run)
    if report:
        document = report.document(run, inputs, source.describe())
        with click.open_file(options["report"], "wb") as file:
            file.write(document)
    if metrics and run.status:
        with click.open_file(options["openmetrics"], "wb") as file:
            metrics.export(run.status, file)


def _check_writable(option: str, path: Path | None) -> None:
    """These files are written last, which is too late to learn that they cannot be."""
    if path is None or str(path) == "-" or not path.parent.exists():
        return
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SettingError(f"{option} {path} cannot be written. Check its rights, or give another name.")
