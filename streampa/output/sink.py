"""What every output has in common."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from ..alerts.alert import Alert
from ..engine.analysis import Findings
from ..engine.rows import Rows


class Past(Protocol):
    """The rows and alerts of earlier runs."""

    def rows(self) -> Iterable[Rows]: ...

    def alerts(self) -> Sequence[Alert]: ...


class NoPast:
    def rows(self) -> Iterable[Rows]:
        return ()

    def alerts(self) -> Sequence[Alert]:
        return ()


class Sink:
    """Receives each row and alert once, in order. A partial row comes last, after the last checkpoint."""

    # Under this name a checkpoint keeps what `remember` gives
    key: str | None = None

    def open(self, past: Past, remembered: object) -> None:
        """Begin, also after `close`. `remembered` is from the last checkpoint, or None."""

    def write(self, findings: Findings) -> None:
        """Take what a batch gave. It is called often, mostly with nothing, so it must be quick."""

    def drain(self) -> None:
        """Hear that no more steps will close. It comes before the last checkpoint."""

    def remember(self) -> object:
        """Flush, and give the plain data needed to go on from this point."""
        return None

    def close(self) -> None:
        pass
