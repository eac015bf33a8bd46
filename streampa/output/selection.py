"""Which columns of the rows a user asked for."""

import difflib
from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np

from ..base.errors import SettingError
from ..engine.engine import Setup
from ..engine.rows import columns, row_type

# Names or patterns with *, in a list or joined by commas
Patterns = str | Iterable[str] | None
# The names that they come to. None is every column.
Selection = list[str] | None


def select_columns(patterns: Patterns, setup: Setup, option: str = "--select") -> Selection:
    """The columns that match, in the order of the patterns and each once."""
    if patterns is None:
        return None
    known = list(columns(np.empty(0, row_type(len(setup.classes.names), setup.mechanisms))))
    given = patterns if isinstance(patterns, str) else ",".join(patterns)
    chosen: list[str] = []
    for pattern in filter(None, map(str.strip, given.split(","))):
        if not (matches := [name for name in known if fnmatchcase(name, pattern)]):
            close = difflib.get_close_matches(pattern, known, 3)
            hint = f"Did you mean {' or '.join(close)}?" if close else "Try time,a,gamma_*."
            raise SettingError(f"{option} has {pattern!r}, which matches no column of the rows. {hint}")
        chosen += matches
    if not chosen:
        raise SettingError(f"{option} names no column. Give some, such as time,a,gamma_*.")
    return list(dict.fromkeys(chosen))
