from contextlib import nullcontext
from typing import Any

import click

from streampa_connectors.base.options import StreamOptions

from . import options as shared
from .config import Command

DEFAULT_LISTEN = "127.0.0.1:9777"


@click.command(cls=Command)
@click.argument("source")
@click.option(
    "--listen", default=DEFAULT_LISTEN, show_default=True, metavar="HOST:PORT", help="Where to serve, or off."
)
@shared.results
@shared.checkpoints
@click.option("--webhook", metavar="URL", help="POST each alert here. Better given as STREAMPA_WEBHOOK.")
@shared.stepping
@shared.classes
@shared.alerting
@shared.streaming
@click.option("--accept-gap", is_flag=True, help="Go on although records were lost since the checkpoint.")
@click.option("--id-field", help="De-duplicate records by this field.  [default: item_id]")
@click.option(
    "--dedupe-horizon",
    type=click.IntRange(0),
    default=StreamOptions.dedupe_horizon,
    show_default=True,
    help="How many recent ids are remembered.",
)
@click.option(
    "--idle-partition-wait",
    "idle_partition_seconds",
    type=click.FloatRange(0),
    default=StreamOptions.idle_partition_seconds,
    show_default=True,
    metavar="SECONDS",
    help="How long an idle Kafka partition holds up the others.",
)
@shared.reading
@shared.dead_letters
def watch(source: str, listen: str, webhook: str | None, **options: Any) -> None:
    """Follow a live source, and serve /metrics and a live page.

    SOURCE is kafka://HOST:PORT/TOPIC, bitcoin://HOST:PORT, a file that may grow, or -.
    """
    from ..output.dead_letters import DeadLetters
    from ..output.page.live import LivePage
    from ..output.probes import Probes
    from ..output.sink import Sink
    from ..output.terminal import AlertLog, screen_sink
    from ..output.webhook import Webhook
    from ..running.run import Run
    from . import running

    running.check_outputs([] if "://" in source else [source], options)
    setup = shared.setup_from(options)
    followed = running.live_source(source, shared.read_options(options), shared.stream_options(options))
    hook = Webhook(webhook) if webhook else None
    sinks: list[Sink] = [
        *running.file_sinks(options, setup),
        AlertLog(with_states=True),
        *([hook] if hook else []),
    ]
    if not options["out"]:
        sinks.insert(0, screen_sink(setup.classes.names))
    page = None if listen == "off" else LivePage(len(setup.classes.names))
    if page:
        sinks.append(page)
    letters = DeadLetters(shared.dead_letter_path(options))
    run = Run(setup, followed, sinks, letters, running.keeping_from(options))
    # A run that ends by itself should not fail because another has the usual port.
    fallback = "127.0.0.1:0" if options["until_end"] and listen == DEFAULT_LISTEN else None
    server = (
        running.serving(listen, Probes(run, hook).routes() | page.routes(run), fallback)
        if page
        else nullcontext()
    )
    with running.stopping_on_signals(run.stop), server:
        run.execute(live=True)
    running.log_totals(run)
