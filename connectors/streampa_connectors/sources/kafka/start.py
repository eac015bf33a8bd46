"""Where a first run begins."""

from ...base.errors import InputError
from ...reading.time_text import parse_time
from .connection import EARLIEST, LATEST, Connection, TopicInfo


def parse_start(text: str | None) -> int:
    """EARLIEST, LATEST, or milliseconds since 1970."""
    if text is None or text.lower() == "earliest":
        return EARLIEST
    if text.lower() == "latest":
        return LATEST
    try:
        # Fewer digits are more likely an offset or a year, and more are not seconds.
        if text.replace(".", "", 1).isdigit() and not 9 <= len(text.partition(".")[0]) <= 10:
            raise ValueError(text)
        return max(0, round(parse_time(text), -6) // 10**6)
    except ValueError:
        raise InputError(
            f"--start {text!r} is not a place in a Kafka topic: "
            "give earliest, latest, a time such as 2024-05-01T12:00:00Z, or Unix seconds."
        ) from None


def start_offsets(connection: Connection, info: TopicInfo, start: int) -> dict[int, int]:
    if start < 0:
        return connection.offsets(info, start)
    # The ends come first, so that a message that arrives between the two questions is not passed over.
    ends = connection.offsets(info, LATEST)
    found = connection.offsets(info, start)
    return {number: offset if offset >= 0 else ends[number] for number, offset in found.items()}
