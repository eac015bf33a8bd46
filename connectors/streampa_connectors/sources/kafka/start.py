"""Where a first run begins."""

from datetime import UTC, datetime

from ...base.errors import InputError
from .connection import EARLIEST, LATEST, Connection, Layout


def parse_start(text: str | None) -> int:
    """EARLIEST, LATEST, or milliseconds since 1970."""
    if text is None or text.lower() == "earliest":
        return EARLIEST
    if text.lower() == "latest":
        return LATEST
    try:
        if text.replace(".", "", 1).isdigit():
            # Fewer digits are more likely an offset or a year, and more are not seconds.
            if not 9 <= len(text.partition(".")[0]) <= 10:
                raise ValueError(text)
            return round(float(text) * 1000)
        moment = datetime.fromisoformat(text)
        return max(0, round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000))
    except ValueError:
        raise InputError(
            f"--start {text!r} is not a place in a Kafka topic: "
            "give earliest, latest, a time such as 2024-05-01T12:00:00Z, or Unix seconds."
        ) from None


def start_offsets(connection: Connection, layout: Layout, start: int) -> dict[int, int]:
    if start < 0:
        return connection.offsets(layout, start)
    # The ends come first, so that a message that arrives between the two questions is not passed over.
    ends = connection.offsets(layout, LATEST)
    found = connection.offsets(layout, start)
    return {number: offset if offset >= 0 else ends[number] for number, offset in found.items()}
