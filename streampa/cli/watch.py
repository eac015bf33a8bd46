from contextlib import nullcontext
from typing import Any

import click

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.registry import LIVE_SOURCES, open_live

from . import notifying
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
@notifying.targets
@notifying.filters
@notifying.names
@shared.stepping
@shared.classes
@shared.mechanisms
@shared.alerting
@shared.following
@shared.reading
@shared.dead_letters
def watch(source: str, listen: str, **options: Any) -> None:
    from ..output.drafts import Drafts
    from ..output.terminal import AlertLog
    from ..running.driver import Driver
    from . import running
    from .serving import serving

    drafts = Drafts()
    setup = shared.setup_from(options)
    followed = open_live(source, ReadOptions.given(options), shared.stream_options(options))
    naming = notifying.naming_from(options, followed)
    announcer = notifying.announcer_from(options, naming)
    outbox = announcer.outbox if announcer else None
    sinks = [] if options["out"] else [running.screen(options, setup)]
    sinks += [
        *running.file_sinks(options, setup, drafts if options["until_end"] else None),
        AlertLog(naming, with_states=True),
        *([announcer.outbox, announcer] if announcer else []),
    ]
    letters = running.dead_letters(options)
    run = Driver(setup, followed, sinks, letters, options["state"], options["checkpoint_every"], live=True)
    # A run that ends by itself should not fail because another has the usual port.
    server = serving(run, listen, outbox, any_port=options["until_end"], naming=naming)
    with drafts, nullcontext() if listen == "off" else server:
        engine = running.execute(run, drafts, options)
    running.log_totals(engine)
