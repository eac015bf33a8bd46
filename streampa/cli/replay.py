from typing import Any

import click

from . import notifying
from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@shared.results
@click.option("--report", type=shared.FILE, help="Write charts and alerts as one self-contained HTML file.")
@click.option(
    "--openmetrics", type=shared.FILE, help="Write each step's metrics at event time, to load with promtool."
)
@notifying.names
@shared.checkpoints
@shared.stepping
@shared.classes
@shared.hindsight
@shared.mechanisms
@shared.alerting
@shared.block_range
@shared.reading
@shared.dead_letters
def replay(inputs: tuple[str, ...], **options: Any) -> None:
    """Run history through rolling windows: a row per step, and alerts.

    INPUT is a file, a folder, - or a node such as ethereum://HOST:PORT. With no output named, the rows go
    to standard output.
    """
    from ..output.drafts import Drafts, is_stream
    from ..output.sink import Spool
    from ..output.terminal import AlertLog, log_incidents, show
    from ..running.driver import Driver
    from . import running

    state, every = options["state"], options["checkpoint_every"]
    # One pass may have to start again, sorted, and neither a checkpoint nor a pipe can be taken back.
    rewindable = not state and not any(
        path and is_stream(path) for path in (options["out"], options["alerts"])
    )
    source = shared.open_inputs(inputs, options, assume_sorted=rewindable, workdir=state)
    naming = notifying.naming_from(options, source, inputs)
    with Drafts() as drafts, running.showing_progress(source):
        setup = shared.setup_from(options, source)
        classes = len(setup.classes.names)
        report = metrics = None
        if options["report"]:
            from ..output.page.report import Report

            report = Report(classes)
        if options["openmetrics"]:
            from ..output.openmetrics import OpenMetrics

            metrics = OpenMetrics(classes)
        at_end = [sink for sink in (report, metrics) if sink]
        shown = (
            [AlertLog(naming)]
            if options["out"] or at_end
            else [running.screen(options, setup), AlertLog(naming)]
        )
        held = Spool(classes) if rewindable else None
        sinks = [*running.file_sinks(options, setup, drafts), *at_end, *([held] if held else shown)]
        run = Driver(setup, source, sinks, running.dead_letters(options), state, every)
        engine = running.execute(run, drafts, options)
    if run.stop.is_set():
        fix = "Run the same command to go on." if state else "Give --state to be able to go on next time."
        raise click.ClickException(f"Stopped after {engine.edges:,} edges. {fix}")
    if held:
        show(held, shown)
    running.log_totals(engine)
    log_incidents(run.publish().incidents, naming)
    if report:
        checks = engine.checks() if engine.network.edges else None
        document = report.document(run.publish(), checks, naming, source.describe())
        with Drafts() as drafts, click.open_file(drafts.of(options["report"]), "wb") as file:
            file.write(document)
    if metrics:
        with Drafts() as drafts, click.open_file(drafts.of(options["openmetrics"]), "wb") as file:
            metrics.export(run.publish(), file)
