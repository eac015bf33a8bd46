"""Advice that names options, as the library's callers give them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import InputError
from .options import ReadOptions

_KEYWORDS = {"--" + keyword.replace("_", "-"): option for keyword, option in ReadOptions.keywords().items()}
# The values that advice gives. Any other word after an option is the sentence going on.
_VALUE = (
    r"'[^']*'|\w+=[^\s,;]*[^\s,;.](?:,\w+=[^\s,;]*[^\s,;.])*|%\S*\w|[0-9](?:[\w:.+-]*\w)?|T\w{33}|ADDRESS"
    r"|(?:skip|fail|day-first|month-first|spreadsheet|[mun]?s)\b"
)
_OPTION = re.compile(rf"(?<![\w'-])({'|'.join(_KEYWORDS)})(?![\w-])(?: ({_VALUE}))?")


def in_library_terms(text: str) -> str:
    """With `on_bad_record="skip"` for `--on-bad-record skip`, and so on."""
    return _OPTION.sub(_keyword, text)


@contextmanager
def library_terms() -> Iterator[None]:
    """Rewords the InputErrors that pass through."""
    try:
        yield
    except InputError as error:
        error.args = (in_library_terms(str(error)),)
        raise


def _keyword(found: re.Match[str]) -> str:
    keyword, value = found[1][2:].replace("-", "_"), (found[2] or "").strip("'")
    if keyword == "columns" and "=" in value:
        pairs = (part.partition("=") for part in value.split(","))
        return "columns={" + ", ".join(f'"{role}": "{name}"' for role, _, name in pairs) + "}"
    if value:
        return f'{keyword}="{value}"'
    return f"{keyword}=True" if _KEYWORDS[found[1]].default is False else f"`{keyword}`"
