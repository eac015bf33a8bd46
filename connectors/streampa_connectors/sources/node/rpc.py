"""JSON-RPC to a node. Each chain's client adds its login, and what its errors mean."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import msgspec

from .endpoint import Endpoint
from .failures import Refused, Unavailable
from .transport import Response, Transport

# A method's name, then its parameters
Call = tuple[Any, ...]


class _Envelope(msgspec.Struct, gc=False):
    id: Any = None
    result: msgspec.Raw = msgspec.Raw()
    error: Any = None


_ENVELOPES = msgspec.json.Decoder(_Envelope | list[_Envelope])
_UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)


class Answer(NamedTuple):
    """The outcome of one call. Its result is parsed once somebody says what to expect."""

    method: str
    result: msgspec.Raw = msgspec.Raw()
    refusal: Refused | None = None

    def value(self, kind: Any = Any) -> Any:
        if self.refusal:
            raise self.refusal
        try:
            return msgspec.json.decode(self.result, type=kind)
        except _UNREADABLE as error:
            why = f" ({error})" if isinstance(error, msgspec.ValidationError) else ""
            raise Refused(self.method, None, f"the reply cannot be read{why}") from None


class Rpc(ABC):
    """Safe to share between threads."""

    # What each request holds besides its call
    _preamble: ClassVar[dict[str, str]] = {}

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint, self.address = endpoint, endpoint.address
        self.has_answered = False
        self._transport = Transport(endpoint)

    def call(self, method: str, *params: object) -> Any:
        return self.ask([(method, *params)])[0].value()

    def call_each(self, method: str, params: Sequence[Sequence[object]]) -> list[Any]:
        return [answer.value() for answer in self.ask([(method, *each) for each in params])]

    @abstractmethod
    def ask(self, calls: Sequence[Call]) -> list[Answer]:
        """An answer for each call, in order, from as few requests as the node allows."""

    def close(self) -> None:
        """Also wakes the threads that wait for a reply."""
        self._transport.close()

    def _post(self, calls: Sequence[Call], login: bytes | None) -> Response:
        requests = [
            {**self._preamble, "id": number, "method": method, "params": params}
            for number, (method, *params) in enumerate(calls)
        ]
        return self._transport.post(msgspec.json.encode(requests if len(calls) > 1 else requests[0]), login)

    def _answers(self, calls: Sequence[Call], body: bytes) -> list[Answer] | Refused | None:
        """A refusal is of a batch as a whole, and None means that the body is not JSON-RPC."""
        try:
            decoded = _ENVELOPES.decode(body)
        except _UNREADABLE:
            return None
        listed = decoded if isinstance(decoded, list) else [decoded]
        replies = {str(reply.id): reply for reply in listed if reply.result or reply.error is not None}
        if not replies:
            return None
        self.has_answered = True
        if len(calls) == 1:
            return [self._answer(calls[0][0], *list(replies.values())[:1])]
        if all(str(number) in replies for number in range(len(calls))):
            return [self._answer(call[0], replies[str(number)]) for number, call in enumerate(calls)]
        refusals = (self._answer(calls[0][0], reply).refusal for reply in replies.values())
        return next(filter(None, refusals), Refused(calls[0][0], None, "some calls got no reply"))

    def _answer(self, method: str, reply: _Envelope) -> Answer:
        if (error := reply.error) is None:
            return Answer(method, reply.result)
        if not isinstance(error, dict):
            error = {"message": error}
        words = ": ".join(str(error[part]) for part in ("message", "data") if error.get(part))
        return Answer(method, refusal=Refused(method, error.get("code"), self.endpoint.shown(words)))

    def _not_a_node(self, first_time: Exception) -> Exception:
        return Unavailable("its reply is not JSON-RPC") if self.has_answered else first_time
