"""Where a run begins, if not at its stored position."""

from ...base.errors import InputError
from ...base.source import Position
from ...reading.time_text import parse_time
from .connection import EARLIEST, LATEST, Connection, TopicInfo
from .keys import NO_TIME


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


def has_read_a_time(stored: Position) -> bool:
    """Whether any message before this position could be read."""
    return any(each["clock"] != NO_TIME for each in stored.get("partitions", {}).values())


def gone_back(stored: Position) -> Position:
    """The position before the first record of each partition that --until passed over."""
    partitions = {}
    for number, each in stored["partitions"].items():
        offset = min(each["offset"], each.get("passed_over", each["offset"]))
        partitions[number] = {
            "offset": offset,
            "leader_epoch": -1,
            "clock": min(each["clock"], stored["until"]),
        }
    return {**stored, "partitions": partitions, "until": None}
