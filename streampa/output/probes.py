"""The routes that machines read: /metrics, /healthz and /readyz."""

import time
from collections.abc import Iterator, Mapping

from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from streampa_connectors.base.source import Source

from .metrics import process_metrics, status_metrics
from .notify.outbox import Outbox
from .server import Response, Route
from .sink import Sink

# A source yields several times a second even when idle, so this long a silence means a hang.
_HUNG_SECONDS = 600
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Probes(Sink, Collector):
    """Answers scrapes and probes from the latest status."""

    def __init__(self, source: Source, outbox: Outbox | None = None) -> None:
        self._source, self._outbox = source, outbox

    def routes(self) -> dict[str, Route]:
        return {"/metrics": self._metrics, "/healthz": self._alive, "/readyz": self._ready}

    def collect(self) -> Iterator[Metric]:
        if status := self.status:
            yield from status_metrics(status)
        yield from process_metrics(self._source.health, self._outbox.undelivered if self._outbox else None)
        yield from PROCESS_COLLECTOR.collect()

    def _metrics(self, query: Mapping[str, str]) -> Response:
        return Response(generate_latest(self), _METRICS_TYPE)

    def _alive(self, query: Mapping[str, str]) -> Response:
        if self.status and time.time() - self.status.made_at > _HUNG_SECONDS:
            return Response(b"the main loop has stopped\n", code=503)
        return Response(b"ok\n")

    def _ready(self, query: Mapping[str, str]) -> Response:
        health = self._source.health
        if self.status is None:
            return Response(b"loading the state\n", code=503)
        if not health.up:
            return Response(f"the source is down: {health.detail}\n".encode(), code=503)
        return Response(b"ok\n")
