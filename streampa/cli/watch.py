from contextlib import nullcontext
from typing import Any

import click

from streampa_connectors.base.options import StreamOptions

from . import options as shared
from .config import Command


@click.command(cls=Command)
@click.argument("source")
@click.option("--listen", default=shared.DEFAULT_LISTEN, metavar="HOST:PORT", help="Where to serve, or off.")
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
    help="How many recent ids are remembered.",
)
@click.option(
    "--idle-partition-wait",
    "idle_partition_seconds",
    type=click.FloatRange(0),
    default=StreamOptions.idle_partition_seconds,
    metavar="SECONDS",
    help="How long an idle Kafka partition holds up the others.",
)
@shared.reading
@shared.dead_letters
def watch(source: str, listen: str, webhook: str | None, **options: Any) -> None:
    """Follow a live source, and serve /metrics and a live page.

    SOURCE is kafka://HOST:PORT/TOPIC, bitcoin://HOST:PORT, a file that may grow, or -.
    """
    from ..output.terminal import AlertLog, screen_sink
    from ..output.webhook import Webhook
    from ..running.driver import Driver
    from . import running
    from .serving import serving

    running.check_outputs([] if "://" in source else [source], options)
    setup = shared.setup_from(options)
    followed = running.live_source(source, shared.read_options(options), shared.stream_options(options))
    classes, hook = len(setup.classes.names), Webhook(webhook) if webhook else None
    sinks = [] if options["out"] else [screen_sink(classes)]
    sinks += [*running.file_sinks(options, setup), AlertLog(with_states=True), *([hook] if hook else [])]
    letters = running.dead_letters(options)
    run = Driver(setup, followed, sinks, letters, options["state"], options["checkpoint_every"], live=True)
    # A run that ends by itself should not fail because another has the usual port.
    server = serving(run, listen, hook, any_port=options["until_end"])
    with running.stopping_on_signals(run.stop), nullcontext() if listen == "off" else server:
        engine = run.execute()
    running.log_totals(engine)
