"""Times as text."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso(nanoseconds: int) -> str:
    """ISO 8601 in UTC, with 0, 3, 6 or 9 decimals as needed.

    >>> iso(1_522_791_178_250_000_000)
    '2018-04-03T21:32:58.250Z'
    """
    seconds, rest = divmod(int(nanoseconds), 10**9)
    fraction = f".{rest:09d}"
    while fraction.endswith("000"):
        fraction = fraction[:-3]
    return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}{fraction.rstrip('.')}Z"
