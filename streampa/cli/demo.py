import logging
from typing import Any

import click

from . import options as shared
from .config import Command

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.option("--keep-serving", is_flag=True, help="Serve the page and /metrics until Ctrl-C.")
@click.option("--listen", default=shared.DEFAULT_LISTEN, metavar="HOST:PORT", help="Where to serve.")
@shared.files
@shared.seed
def demo(keep_serving: bool, listen: str, seed: int, **options: Any) -> None:
    """Watch a simulated network with a planted change and a takeover. Needs no file or service."""
    from ..running.driver import Driver
    from . import running
    from .demonstration import Demonstration
    from .serving import serving

    show = Demonstration(seed)
    run = Driver(show.setup, show.source, [show, *running.file_sinks(options, show.setup)], live=True)
    with running.stopping_on_signals(run.stop), serving(run, listen, None, any_port=True) as server:
        run.execute()
        if keep_serving and not run.stop.is_set():
            _log.info("Still serving %s/. Press Ctrl-C to stop.", server.url)
            while not run.stop.wait(0.2):
                run.publish()
