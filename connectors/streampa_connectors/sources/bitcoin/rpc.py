"""JSON-RPC to a Bitcoin node. http.client knows no proxy and no redirect, so credentials go nowhere else."""

import base64
import http.client
import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import msgspec

from ...base.errors import InputError, SourceError
from ...base.limits import MAX_RECORD_BYTES
from ...base.options import StreamOptions

_DEFAULT_PORT = 8332
_DEFAULT_COOKIE = "~/.bitcoin/.cookie"
_CONNECT_SECONDS, _REPLY_SECONDS = 5, 120
_WARMING_UP, _SHUTTING_DOWN = -28, -9


class Unavailable(Exception):
    """The node cannot answer now, and may later."""


class Refused(Exception):
    """The node answered a call with an error."""

    def __init__(self, method: str, code: object, message: object) -> None:
        self.method, self.code, self.message = method, code, _one_line(message)
        super().__init__(f"{method}: {self.message}")


class Rpc:
    """Safe to share between threads: each call has a connection to itself."""

    def __init__(self, url: str, stream: StreamOptions) -> None:
        self._host, self._port, user, password = _parse(url)
        self.address = f"[{self._host}]:{self._port}" if ":" in self._host else f"{self._host}:{self._port}"
        user = user or stream.rpc_user
        password = password if password is not None else stream.rpc_password
        self._cookie, self._login = stream.rpc_cookie, None
        if self._cookie is None and (user or password):
            if not user or password is None:
                raise InputError(
                    "A password login needs both --rpc-user and STREAMPA_RPC_PASSWORD. Give both."
                )
            self._login = f"{user}:{password}".encode(errors="surrogateescape")
        elif self._cookie is None and self._host in ("localhost", "127.0.0.1", "::1"):
            with suppress(RuntimeError):
                self._cookie = Path(_DEFAULT_COOKIE).expanduser()
        self.has_answered = False
        self._idle: list[http.client.HTTPConnection] = []
        self._busy: set[http.client.HTTPConnection] = set()
        self._closed = False

    def call(self, method: str, *params: object) -> Any:
        return self._result(method, self._post({"id": 0, "method": method, "params": params}))

    def call_each(self, method: str, params: Sequence[Sequence[object]]) -> list[Any]:
        """One request for many calls; the results are in order."""
        replies = self._post([{"id": n, "method": method, "params": each} for n, each in enumerate(params)])
        if not isinstance(replies, list):
            self._result(method, replies)
            raise self._not_a_node()
        by_id = {str(reply.get("id")): reply for reply in replies if isinstance(reply, dict)}
        return [self._result(method, by_id.get(str(n))) for n in range(len(params))]

    def hang_up(self) -> None:
        """Close the idle connections, each of which would hold up the node's shutdown for half a minute."""
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def close(self) -> None:
        """Also wakes the threads that wait for a reply."""
        self._closed = True
        self.hang_up()
        for connection in list(self._busy):
            if (open_socket := connection.sock) is not None:
                with suppress(OSError):
                    open_socket.shutdown(socket.SHUT_RDWR)

    def _result(self, method: str, reply: object) -> Any:
        if not isinstance(reply, dict) or not reply.keys() & {"result", "error"}:
            raise self._not_a_node()
        self.has_answered = True
        error = reply.get("error")
        if error is None:
            return reply.get("result")
        code, message = (
            (error.get("code"), error.get("message")) if isinstance(error, dict) else (None, error)
        )
        if code in (_WARMING_UP, _SHUTTING_DOWN):
            raise Unavailable(f"it is starting or stopping ({_one_line(message)})")
        raise Refused(method, code, message)

    def _post(self, request: object) -> object:
        body, login = msgspec.json.encode(request), self._credentials()
        status, reply = self._exchange(body, login)
        if status == 401 and (login := self._credentials()) is not None and self._login is None:
            # The node may have restarted, with a new cookie, in between
            status, reply = self._exchange(body, login)
        if status in (401, 403):
            raise self._denial(status, login)
        if status in (429, 502, 503, 504):
            raise Unavailable(f"it is busy or stopping (HTTP {status})")
        try:
            return msgspec.json.decode(reply)
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            raise self._not_a_node() from None

    def _credentials(self) -> bytes | None:
        """Read afresh each time: the node writes a new cookie at every start, and removes it at its end."""
        if self._cookie is None:
            return self._login
        try:
            with self._cookie.open("rb") as file:
                return file.read(4096).strip()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(
                f"Cannot read the cookie {self._cookie}: {error.strerror}. "
                "Give --rpc-cookie the node's .cookie file, and this user the right to read it."
            ) from None

    def _exchange(self, body: bytes, login: bytes | None) -> tuple[int, bytes]:
        headers = {"Content-Type": "application/json"}
        if login is not None:
            headers["Authorization"] = "Basic " + base64.b64encode(login).decode()
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = http.client.HTTPConnection(self._host, self._port, _CONNECT_SECONDS)
        self._busy.add(connection)
        try:
            return self._send(connection, body, headers)
        finally:
            self._busy.discard(connection)
            self._idle.append(connection)
            if self._closed:
                self.hang_up()

    def _send(
        self, connection: http.client.HTTPConnection, body: bytes, headers: dict[str, str]
    ) -> tuple[int, bytes]:
        while not self._closed:
            reused = connection.sock is not None
            try:
                if not reused:
                    connection.connect()
                    connection.sock.settimeout(_REPLY_SECONDS)
                connection.request("POST", "/", body, headers)
                response = connection.getresponse()
                reply = response.read(MAX_RECORD_BYTES)
                if len(reply) == MAX_RECORD_BYTES:
                    raise SourceError(
                        f"{self.address} sent a reply larger than any block. Check the address."
                    )
                if response.length:
                    raise http.client.IncompleteRead(b"")
                return response.status, reply
            except (OSError, http.client.HTTPException) as error:
                connection.close()
                # The node drops idle connections, so a used one gets a second try
                if not reused or isinstance(error, TimeoutError):
                    raise Unavailable(_cause(error)) from None
        raise Unavailable("the source is closed")

    def _denial(self, status: int, login: bytes | None) -> Exception:
        if status == 403:
            cause, fix = "it refuses this client", "Check its rpcallowip and rpcwhitelist settings"
        elif self._login is not None:
            cause, fix = "it refuses the user or password", "Check --rpc-user and STREAMPA_RPC_PASSWORD"
        else:
            cause = f"it refuses the cookie {self._cookie}" if login else "it asks for a login"
            cause += f", and there is no cookie at {self._cookie}" if self._cookie and not login else ""
            fix = "Give --rpc-cookie the .cookie in its data folder, or --rpc-user and STREAMPA_RPC_PASSWORD"
        if self.has_answered and self._login is None and status == 401:
            return Unavailable(cause)
        return (SourceError if self.has_answered else InputError)(f"Node {self.address}: {cause}. {fix}.")

    def _not_a_node(self) -> Exception:
        if self.has_answered:
            return Unavailable("its reply is not JSON-RPC")
        return InputError(f"{self.address} does not answer in Bitcoin's JSON-RPC. Give the node's RPC port.")


def _parse(url: str) -> tuple[str, int, str | None, str | None]:
    # The URL may hold a password, so no message repeats it
    login, _, address = url.removeprefix("bitcoin://").rpartition("@")
    user, colon, password = login.partition(":")
    try:
        parts = urlsplit("//" + address)
        host, port = parts.hostname or "", parts.port or _DEFAULT_PORT
        host.encode("idna")
        if not host or " " in host or not host.isprintable() or parts.path.strip("/") or parts.query:
            raise ValueError
    except ValueError:
        raise InputError("The node's address is malformed. Write it as bitcoin://HOST:PORT.") from None
    return host, port, unquote(user) or None, unquote(password) if colon else None


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return (error.strerror or str(error)).lower()
    return "its reply is cut short, or is not HTTP"


def _one_line(message: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(message)[:200])
