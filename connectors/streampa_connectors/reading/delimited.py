"""Delimited text to columns. Row `i` of a frame is line `i` of its text."""

from collections.abc import Iterator, Mapping
from itertools import chain

import polars as pl

from ..base import limits
from ..base.errors import InputError
from ..base.limits import PADDING
from .cells import SPACES, regularise, single_spaced
from .files import DataFile
from .text import LegacyText

# The cell after a row's last, which shows whether a stray separator has shifted its columns
BEYOND = "beyond"
_ANY_TO_SPACE = bytes.maketrans(b',;"', b"   ")


def read_cells(
    text: bytes, separator: str, width: int, places: Mapping[str, int], integers: int | None = None
) -> pl.DataFrame:
    """BEYOND and the cells at `places`, from strict CSV: as text, except at the place `integers`."""
    places = {**places, BEYOND: width}
    # polars takes text that begins with x or ( for compressed data, if the next bytes happen to fit
    guard = int(text[:1] in b"x(\x1f")
    frame = pl.read_csv(
        b"\n" * guard + text,
        has_header=False,
        separator=separator,
        quote_char='"' if b'"' in text else None,
        schema={str(at): pl.Int64() if at == integers else pl.String() for at in range(width + 1)},
        columns=sorted(set(places.values())),
        missing_columns="insert",
        extra_columns="ignore",
        truncate_ragged_lines=True,
    )
    return pl.DataFrame({name: frame[str(at)] for name, at in places.items()}).slice(guard)


def read_rows(
    file: DataFile, separator: str | None, width: int, places: Mapping[str, int]
) -> Iterator[pl.DataFrame]:
    """Trimmed cells as `read_cells` names them, and the `line` and `text` of each row that is not blank.

    With no separator, any run of spaces, tabs, commas, semicolons and quotes is one.
    """
    form, legacy, first, mark = file.preview().form, LegacyText(file.name), 1, separator or SPACES
    unfinished = b""  # A quoted line break may lie at the end of a chunk.
    for chunk in chain(file.chunks(form), [None]):
        if chunk is None and not unfinished:
            return
        if chunk is not None and chunk.is_too_large:
            raise InputError(
                f"{file.name}, line {first}: {limits.TOO_LARGE}. Check that it is the right file."
            )
        written = unfinished
        if chunk is not None:
            written += legacy.mend(form.to_utf8(chunk.raw)).removesuffix(b"\n").replace(b"\x1a", b"") + b"\n"
        text = written if separator else written.translate(_ANY_TO_SPACE)
        text = single_spaced(text) if mark == SPACES else text
        regular = regularise(text, mark, width, multiline=True, more_follows=chunk is not None)
        unfinished = regular.held_back(written)
        if not (written := written[: len(written) - len(unfinished)]):
            continue
        rows = read_cells(regular.text, mark, width, places).select(
            pl.all().str.strip_chars(PADDING).fill_null("")
        )
        is_filled = _lines(regular.text).str.strip_chars(PADDING + '",;|') != ""
        rows = rows.with_columns(line=pl.int_range(first, first + rows.height), text=_lines(written))
        yield rows.filter(is_filled | (pl.col("line") - first).is_in(regular.unclosed))
        first += rows.height


def _lines(text: bytes) -> pl.Series:
    return pl.Series([text.decode()]).str.split("\n").explode().head(-1)
