"""The cells of delimited lines, and the mending of quotes that a strict CSV parser would misread."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ..base.limits import PADDING

SPACES = " "
# A quoted cell may hold line breaks. Past this many, its quote is taken to be a stray one.
MOST_LINES_IN_A_RECORD = 200


def split_cells(line: str, separator: str, strict: bool = False) -> list[str] | None:
    """The trimmed cells of a record, or None if a quote is not closed."""
    if '"' not in line:
        cells = single_spaced(line.encode()).decode().rstrip(" ") if separator == SPACES else line
        return [cell.strip(PADDING) for cell in cells.split(separator)]
    if separator == SPACES:
        line = single_spaced(line.encode()).decode().rstrip(" ")
    pattern, found, at = _cell_pattern(separator), [], 0
    while at <= len(line):
        cell = pattern.match(line, at)
        if cell is None or (strict and cell["loose"] is not None):
            return None
        text = cell[str(cell.lastgroup)]
        found.append(text.replace('""', '"').strip(PADDING) if cell["quoted"] else text.strip(PADDING))
        at = cell.end() + 1
    return found


def usual_separator(lines: Sequence[str]) -> str:
    """The separator that most lines hold. A space counts half, since cells hold spaces too."""
    return max(
        "\t,;| ", key=lambda mark: sum(mark in line.strip(" ") for line in lines) / (1 + (mark == " "))
    )


@lru_cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    pad = "[{}]*+".format(" \t\xa0".replace(separator, ""))
    end = rf"(?={mark}|\Z)"
    return re.compile(
        # Spreadsheets write ="007" to keep text as text
        rf'{pad}=?"(?P<quoted>(?:[^"]|"")*+)"{pad}{end}'
        rf'|{pad}"(?P<escaped>(?:[^"\\]|\\.)*+)"{pad}{end}'
        rf'|{pad}(?P<loose>"[^"{mark}]*+"[^{mark}]*+)'
        rf'|(?!{pad}")(?P<plain>[^{mark}\n]*+){end}'
    )


def single_spaced(text: bytes) -> bytes:
    """Runs of spaces and tabs as one space, and none at the start of a line."""
    if b"\t" in text:
        text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b"\n ", b"\n").lstrip(b" ")


@dataclass(frozen=True)
class Regular:
    """Strict CSV with each record on the line where it began."""

    text: bytes
    # Lines, now blank, that left a quote open
    unclosed: list[int] = field(default_factory=list)
    # Lines at the end that are left out, because their record may go on in what follows
    unfinished_lines: int = 0

    def held_back(self, written: bytes) -> bytes:
        """Those lines, as they were written."""
        return (
            b"\n".join(written.split(b"\n")[-self.unfinished_lines - 1 :]) if self.unfinished_lines else b""
        )


def regularise(text: bytes, separator: str, width: int, *, multiline: bool, more_follows: bool) -> Regular:
    """Rewrite the lines whose quotes a strict parser would misread."""
    if b'"' not in text:
        return Regular(text)
    import polars as pl

    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    lines = text.decode().removesuffix("\n").split("\n")
    irregular = (~pl.Series(lines).str.contains(f"^{cell}(?:{mark}{cell})*$")).arg_true()
    if irregular.is_empty():
        return Regular(text)
    unclosed, unfinished, done = [], 0, 0
    for row in irregular:
        if row < done:
            continue
        cells, done = split_cells(lines[row], separator), row + 1
        if cells is None and multiline:
            cells, done = _join_lines(lines, row, separator, width)
            if cells is None and more_follows and len(lines) - row < MOST_LINES_IN_A_RECORD:
                unfinished = len(lines) - row
                del lines[row:]
                break
        if cells is None:
            unclosed.append(row)
        quoted = ('"{}"'.format(cell.replace('"', '""').replace("\n", " ")) for cell in cells or ())
        lines[row:done] = [separator.join(quoted)] + [""] * (done - row - 1)
    return Regular("\n".join([*lines, ""]).encode(), unclosed, unfinished)


def _join_lines(lines: list[str], row: int, separator: str, width: int) -> tuple[list[str] | None, int]:
    for last in range(row + 1, min(len(lines), row + MOST_LINES_IN_A_RECORD)):
        if '"' in lines[last]:
            cells = split_cells("\n".join(lines[row : last + 1]), separator, strict=True)
            if cells is not None:
                return (cells, last + 1) if len(cells) <= width + 1 else (None, row + 1)
    return None, row + 1
