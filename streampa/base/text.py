"""Small pieces of text for people."""

from collections.abc import Mapping, Sequence


def printable(text: str) -> str:
    """Users' text with control characters spelt out, so that it cannot drive the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def number(value: float, digits: int = 4) -> str:
    """With so many significant digits, or whole if it has more."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= value < 1e9 else f"{value:#.{digits}g}"


def table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Lines with the columns aligned to the left."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def counted(count: int, noun: str) -> str:
    """Such as "1 edge" or "2,000 edges"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_skipped(skipped: Mapping[str, int]) -> str:
    """The counts of skipped records, by reason."""
    return "skipped: " + ", ".join(f"{count:,} {reason}" for reason, count in sorted(skipped.items()))


def percent(share: float) -> str:
    """A whole percentage, with a decimal where rounding would give too little, none or all."""
    return f"{share:.0%}" if 0.095 <= share < 0.995 or share in (0, 1) else f"{share:.1%}"


def duration(seconds: float) -> str:
    """In the longest unit of which there are two.

    >>> duration(3600), duration(9000), duration(200_000)
    ('1 hour', '2.5 hours', '2.3 days')
    """
    for size, unit in ((86_400, "day"), (3600, "hour"), (60, "minute")):
        if seconds >= 2 * size or seconds == size:
            amount = round(seconds / size, 1 if seconds < 10 * size else 0)
            return f"{amount:,g} {unit}{'' if amount == 1 else 's'}"
    return counted(round(max(0, seconds)), "second")


def clipped(text: str, most: int) -> str:
    """At most so many characters, of which the last shows any cut."""
    return text if len(text) <= most else f"{text[: most - 1]}…"
