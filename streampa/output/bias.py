"""When so many Bitcoin inputs have no address that the estimates are biased, and how to say so."""

from collections.abc import Mapping

from ..base.text import percent

_FIX = "Use getblock verbosity 3, a blocks folder with its rev*.dat files, or enriched bitcoin-etl."
_MOST_SHARE = 0.01


def biasing_share(tallies: Mapping[str, int]) -> float | None:
    """The share of inputs that are unresolved, if it is too large to overlook."""
    unresolved, inputs = tallies.get("unresolved_inputs", 0), tallies.get("inputs", 0)
    return unresolved / inputs if unresolved > _MOST_SHARE * inputs > 0 else None


def bias_cause(share: float, which: str = "the") -> str:
    """Why the results are biased."""
    return (
        f"{percent(share)} of {which} inputs have no known address, so their edges are missing or "
        "misnamed, and not at random."
    )


def bias_warning(tallies: Mapping[str, int], which: str = "all") -> str:
    """The warning with its cause and fix, or nothing if none is due."""
    if (share := biasing_share(tallies)) is None:
        return ""
    cause = bias_cause(share, f"{which} {tallies['inputs']:,}")
    return f"The estimates are biased: {cause} {_FIX}"
