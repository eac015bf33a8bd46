"""What a source says when a state holds no place for it."""

from typing import NamedTuple


class FreshStart(NamedTuple):
    """The source begins anew, so it may bring edges that the state has counted from another."""

    # The user gave --since, which asks for that, or the source goes back for what --until passed over.
    leaves_out_counted: bool
    # It keeps old records as a matter of course, as a topic does, so nobody has to ask.
    keeps_history: bool = False


def is_widened(passed_over: int | None, until: int | None) -> bool:
    """Whether this run's --until wants records that an earlier one's has passed over."""
    return passed_over is not None and (until is None or until > passed_over)
