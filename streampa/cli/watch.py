from contextlib import nullcontext
from typing import Any

import click

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.registry import LIVE_SOURCES, open_live

from . import options as shared
from .config import Command

_HELP = f"""Follow a live source, and serve /metrics and a live page.

SOURCE is {", ".join(LIVE_SOURCES)}, a file that may grow, or -.
"""


@click.command(cls=Command, help=_HELP)
@click.argument("source")
@click.option("--listen", default=shared.DEFAULT_LISTEN, metavar="HOST:PORT", help="Where to serve, or off.")
@shared.results
@shared.checkpoints
@click.option("--webhook", metavar="URL", help="POST each alert here. Better given as STREAMPA_WEBHOOK.")
@shared.stepping
@shared.classes
@shared.mechanisms
@shared.alerting
@shared.following
@shared.reading
@shared.dead_letters
def watch(source: str, listen: str, webhook: str | None, **options: Any) -> None:
    from ..output.drafts import Drafts
    from ..output.terminal import AlertLog, screen_sink
    from ..output.webhook import Webhook
    from ..running.driver import Driver
    from . import running
    from .serving import serving

    drafts = Drafts()
    setup = shared.setup_from(options)
    followed = open_live(source, ReadOptions.given(options), shared.stream_options(options))
    classes, hook = len(setup.classes.names), Webhook(webhook) if webhook else None
    sinks = [] if options["out"] else [screen_sink(classes)]
    sinks += [
        *running.file_sinks(options, setup, drafts if options["until_end"] else None),
        AlertLog(with_states=True),
        *([hook] if hook else []),
    ]
    letters = running.dead_letters(options)
    run = Driver(setup, followed, sinks, letters, options["state"], options["checkpoint_every"], live=True)
    # A run that ends by itself should not fail because another has the usual port.
    server = serving(run, listen, hook, any_port=options["until_end"])
    with drafts, nullcontext() if listen == "off" else server:
        engine = running.execute(run, drafts, options)
    running.log_totals(engine)
