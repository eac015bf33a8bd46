"""The HTTP side of the commands that follow a live source."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ..base.errors import SettingError
from ..output.notify.outbox import Outbox
from ..output.page.live import LivePage
from ..output.probes import Probes
from ..output.server import Server
from ..output.wording.naming import Naming
from ..running.driver import Driver
from .options import DEFAULT_LISTEN

_log = logging.getLogger(__name__)


@contextmanager
def serving(
    run: Driver, listen: str, outbox: Outbox | None, any_port: bool, naming: Naming | None = None
) -> Iterator[Server]:
    """Add the page and the probes to a run's sinks. With `any_port`, the default port may be taken."""
    page = LivePage(len(run.setup.classes.names), run.source, naming or Naming(lambda: run.source.name))
    probes = Probes(run.source, outbox)
    run.sinks, routes = [*run.sinks, page, probes], probes.routes() | page.routes()
    try:
        server = Server(listen, routes)
    except OSError as error:
        if not (any_port and listen == DEFAULT_LISTEN):
            raise SettingError(
                f"Cannot listen on {listen}: {error.strerror}. Give another --listen HOST:PORT."
            ) from None
        server = Server("127.0.0.1:0", routes)
    _log.info("Serving %s/ and %s/metrics", server.url, server.url)
    try:
        yield server
    finally:
        server.close()
