"""JSON-RPC as Bitcoin Core speaks it, with its cookie or a password."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...base.errors import InputError, SourceError
from ...base.options import StreamOptions
from ..node.endpoint import Endpoint
from ..node.failures import Refused, Unavailable
from ..node.rpc import Answer, Call, Rpc
from ..node.transport import TOO_LARGE

_DEFAULT_PORT = 8332
_DEFAULT_COOKIE = "~/.bitcoin/.cookie"
_WARMING_UP, _SHUTTING_DOWN = -28, -9


class CoreRpc(Rpc):
    """A client of Core and its forks."""

    def __init__(self, url: str, stream: StreamOptions) -> None:
        super().__init__(Endpoint.parse(url, _DEFAULT_PORT, "bitcoin://HOST:PORT"))
        user = self.endpoint.user or stream.rpc_user
        password = stream.rpc_password if self.endpoint.password is None else self.endpoint.password
        self._cookie, self._login = stream.rpc_cookie, None
        if self._cookie is None and (user or password):
            if not user or password is None:
                raise InputError(
                    "A password login needs both --rpc-user and STREAMPA_RPC_PASSWORD. Give both."
                )
            self._login = f"{user}:{password}".encode(errors="surrogateescape")
        elif self._cookie is None and self.endpoint.is_local:
            with suppress(RuntimeError):
                self._cookie = Path(_DEFAULT_COOKIE).expanduser()

    def ask(self, calls: Sequence[Call]) -> list[Answer]:
        status, body, _ = self._post(calls, login := self._credentials())
        if status == 401 and (login := self._credentials()) is not None and self._login is None:
            # The node may have restarted, with a new cookie, in between
            status, body, _ = self._post(calls, login)
        if status in (401, 403):
            raise self._denial(status, login)
        if status in (429, 502, 503, 504):
            raise Unavailable(f"it is busy or stopping (HTTP {status})")
        if status == TOO_LARGE:
            raise SourceError(f"{self.address} sent a reply larger than any block. Check the address.")
        if (answers := self._answers(calls, body)) is None:
            raise self._not_a_node(
                InputError(f"{self.address} does not answer in Bitcoin's JSON-RPC. Give the node's RPC port.")
            )
        if isinstance(answers, Refused):
            answers = [Answer(answers.method, refusal=answers)] * len(calls)
        for answer in answers:
            if answer.refusal and answer.refusal.code in (_WARMING_UP, _SHUTTING_DOWN):
                raise Unavailable(f"it is starting or stopping ({answer.refusal.message})")
        return answers

    def hang_up(self) -> None:
        """Close the idle connections, each of which would hold up the node's shutdown for half a minute."""
        self._transport.hang_up()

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
            cause = f"the cookie {self._cookie}: {error.strerror}"
        if self.has_answered:  # A new cookie is its owner's alone until the node's startupnotify has run
            raise Unavailable(f"cannot read {cause}")
        raise InputError(
            f"Cannot read {cause}. "
            "Give --rpc-cookie the node's .cookie file, and this user the right to read it."
        )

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
