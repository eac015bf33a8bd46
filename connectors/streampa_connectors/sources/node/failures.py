"""How a call to a node can fail without ending the run. No message holds a secret."""


class Unavailable(Exception):
    """The node cannot answer now, and may later."""


class Overloaded(Unavailable):
    """The node gave up on a request, or took too long. A smaller one may do better."""


class Refused(Exception):
    """The node answered a call with an error."""

    def __init__(self, method: str, code: object, message: str) -> None:
        self.method, self.code, self.message = method, code, message
        super().__init__(f"{method}: {message}")


class Pruned(Exception):
    """The node has deleted the block."""


class TooMany(Exception):
    """The node will not give that many blocks at once."""
