import logging
from typing import Any

import click

from . import options as shared
from .config import Command
from .watch import DEFAULT_LISTEN

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.option("--keep-serving", is_flag=True, help="Serve the page and /metrics until Ctrl-C.")
@click.option(
    "--listen", default=DEFAULT_LISTEN, show_default=True, metavar="HOST:PORT", help="Where to serve."
)
@click.option("--out", type=shared.FILE, help="Write a row per step: .jsonl, .csv or .parquet.")
@click.option("--alerts", type=shared.FILE, help="Write alerts as JSON lines.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def demo(keep_serving: bool, listen: str, seed: int, **options: Any) -> None:
    """Watch a simulated network with a planted change. Needs no file or service."""
    from ..output.page.live import LivePage
    from ..output.probes import Probes
    from ..running.run import Run
    from . import running
    from .demonstration import Demonstration

    show = Demonstration(seed)
    page = LivePage(len(show.setup.classes.names))
    run = Run(show.setup, show.source, [show, page, *running.file_sinks(options, show.setup)])
    routes = Probes(run).routes() | page.routes(run)
    fallback = "127.0.0.1:0" if listen == DEFAULT_LISTEN else None
    with running.stopping_on_signals(run.stop), running.serving(listen, routes, fallback) as server:
        run.execute(live=True)
        if keep_serving and not run.stop.is_set():
            _log.info("Still serving %s/. Press Ctrl-C to stop.", server.url)
            while not run.stop.wait(0.2):
                run.publish()
