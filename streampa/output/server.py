"""A small read-only HTTP server, on threads of its own."""

import ipaddress
import logging
import socket
import socketserver
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ..base.errors import SettingError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Response:
    """What a route answers."""

    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    code: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


# From the query's parameters. If its path ends in /{id}, that part of the address is one of them.
Route = Callable[[Mapping[str, str]], Response]


def parse_address(listen: str) -> tuple[str, int]:
    """HOST:PORT, [IPv6]:PORT, or a bare port, which is on loopback."""
    host, _, port = listen.rpartition(":")
    if not (port.isdecimal() and int(port) < 65536):
        raise SettingError(f"--listen is {listen!r}; give HOST:PORT, such as 127.0.0.1:9777.")
    return host.strip("[]") or "127.0.0.1", int(port)


class Server(socketserver.ThreadingTCPServer):
    """Serves routes from its making until `close`."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, listen: str, routes: Mapping[str, Route]) -> None:
        host, port = parse_address(listen)
        self.routes = routes
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _RequestHandler)
        bound = ipaddress.ip_address(str(self.server_address[0]))
        self.url = f"http://{f'[{bound}]' if bound.version == 6 else bound}:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), name="http", daemon=True).start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.debug("A request failed.", exc_info=True)

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _RequestHandler(BaseHTTPRequestHandler):
    """Answers GET and HEAD from the routes."""

    server: Server
    timeout = 30
    server_version, sys_version = "streampa", ""

    def do_GET(self) -> None:
        self.wfile.write(self._answer().body)

    def do_HEAD(self) -> None:
        self._answer()

    def _answer(self) -> Response:
        target = urlsplit(self.path)
        routes, query = self.server.routes, dict(parse_qsl(target.query))
        folder, _, last = target.path.rpartition("/")
        if route := routes.get(f"{folder}/{{id}}"):
            query["id"] = last
        route = route or routes.get(target.path)
        try:
            response = route(query) if route else Response(b"Not found\n", code=404)
        except Exception:
            _log.exception("Could not serve %r.", target.path)
            response = Response(b"Internal error; see the log\n", code=500)
        self.send_response(response.code)
        headers = {
            "Content-Type": response.content_type,
            "Content-Length": str(len(response.body)),
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            **response.headers,
        }
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        return response

    def log_message(self, format: str, *arguments: Any) -> None:
        """Scrapes would drown the log."""
