"""HTTP and HTTPS to one node. It knows no proxy and no redirect, so a login or key goes nowhere else."""

import base64
import logging
import socket
import ssl
import threading
import weakref
from contextlib import suppress
from typing import NamedTuple

import urllib3
from urllib3 import exceptions
from urllib3.connection import HTTPConnection, HTTPSConnection

from ...base.errors import InputError
from ...base.limits import MAX_RECORD_BYTES
from .endpoint import Endpoint
from .failures import Overloaded, Unavailable

TOO_LARGE = 413
_TIMEOUT = urllib3.Timeout(connect=10, read=120)
_KEPT_CONNECTIONS = 8
_HEADERS = {"Content-Type": "application/json", "User-Agent": "streampa"}

_this_thread = threading.local()
# urllib3 logs the path of each request, and a provider's key is in it
for _name in ("connectionpool", "connection", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(lambda _: not getattr(_this_thread, "is_posting", False))


class Response(NamedTuple):
    """What came back. A body past the limit of one record is left out, under the status TOO_LARGE."""

    status: int
    body: bytes
    retry_after: float | None = None


class Transport:
    """Safe to share between threads: each request has a connection to itself."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._is_closed, self._has_connected = endpoint, False, False
        self._connections: weakref.WeakSet[HTTPConnection] = weakref.WeakSet()
        self._lock = threading.Lock()
        # Compression pays only across a network
        self._headers = _HEADERS if endpoint.is_local else {**_HEADERS, "Accept-Encoding": "gzip"}
        self._tls = ssl.create_default_context() if endpoint.has_tls else None
        self._pool = self._new_pool()

    def post(self, body: bytes, login: bytes | None) -> Response:
        basic = {} if login is None else {"Authorization": "Basic " + base64.b64encode(login).decode()}
        _this_thread.is_posting = True
        try:
            # A node drops idle connections, which shows only once one is used
            with suppress(exceptions.ProtocolError):
                return self._send(body, basic)
            return self._send(body, basic)
        except (exceptions.HTTPError, OSError) as error:
            failure = self._failure(error)
        finally:
            _this_thread.is_posting = False
        raise failure  # Out here it keeps no link to the library's error, which may hold the URL

    def hang_up(self) -> None:
        """Close the idle connections."""
        used, self._pool = self._pool, self._new_pool()
        used.close()

    def close(self) -> None:
        """Also wakes the threads that wait for a reply."""
        self._is_closed = True
        with self._lock:
            sockets = [connection.sock for connection in self._connections]
        for open_socket in filter(None, sockets):
            with suppress(OSError):
                open_socket.shutdown(socket.SHUT_RDWR)
        self._pool.close()

    def _new_pool(self) -> urllib3.HTTPConnectionPool:
        where = self._endpoint.host, self._endpoint.port
        pool = (
            urllib3.HTTPSConnectionPool(*where, _TIMEOUT, _KEPT_CONNECTIONS, ssl_context=self._tls)
            if self._tls
            else urllib3.HTTPConnectionPool(*where, _TIMEOUT, _KEPT_CONNECTIONS)
        )
        connections, lock = self._connections, self._lock

        def connect(connection: HTTPConnection) -> None:
            with lock:
                connections.add(connection)
            plain.connect(connection)

        plain = HTTPSConnection if self._tls else HTTPConnection
        pool.ConnectionCls = type("Connection", (plain,), {"connect": connect})
        return pool

    def _send(self, body: bytes, login: dict[str, str]) -> Response:
        if self._is_closed:
            raise Unavailable("the source is closed")
        response = self._pool.urlopen(
            *("POST", self._endpoint.target, body, self._headers | login),
            retries=False,
            redirect=False,
            preload_content=False,
        )
        self._has_connected, parts, size = True, [], 0
        for part in response.stream(2**20):
            parts.append(part)
            if (size := size + len(part)) >= MAX_RECORD_BYTES:
                response.close()
                return Response(TOO_LARGE, b"")
        wait = response.headers.get("Retry-After", "")
        return Response(response.status, b"".join(parts), float(wait) if wait.isdecimal() else None)

    def _failure(self, error: BaseException) -> Exception:
        if isinstance(error, exceptions.ReadTimeoutError):
            return Overloaded("timed out")
        root = error
        while inner := root.__cause__ or next((a for a in root.args if isinstance(a, BaseException)), None):
            root = inner
        if isinstance(root, ssl.SSLCertVerificationError):
            cause = f"its certificate is not trusted ({self._endpoint.shown(root.verify_message)})"
            fix = "Check the host's name, or give your own authority's certificate as SSL_CERT_FILE."
        elif isinstance(root, ssl.SSLError) and not isinstance(root, ssl.SSLEOFError):
            cause, fix = f"TLS fails ({root.reason})", "If it speaks plain HTTP, leave out +https."
        elif isinstance(root, OSError):
            return Unavailable(self._endpoint.shown(root.strerror or root).lower())
        else:
            return Unavailable("its reply is cut short, or is not HTTP")
        if self._has_connected:
            return Unavailable(cause)
        return InputError(f"Node {self._endpoint.address}: {cause}. {fix}")
