"""What the first lines of delimited text show: its separator, its header and the role of each column."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from ...base.errors import InputError
from ...base.limits import MAX_COLUMNS
from ...base.options import EDGE_ROLES, NO_COLUMN, ReadOptions
from ...reading.cells import SPACES, split_cells
from ...reading.ids import FLOAT
from ...reading.time_text import is_clock, looks_like_time
from ..registry import LAYOUTS, holds_no_transfers
from .choosing import choose_header
from .headers import ENDS, Header, columns_option, listed
from .names import are_given_by_tools, are_numbered_ends, plain_name
from .profiles import SAMPLE_ROWS, Profile, Sample
from .roles import find_header, given_roles

# In order of preference, where several fit equally well
SEPARATORS = {
    "\t": "tab",
    ";": "semicolon",
    "|": "pipe",
    ",": "comma",
    "\x01": "control-A",
    "\x1f": "unit",
    SPACES: "space",
}
COMMENT_MARKS = ("#", "%")
_MOST_TITLE_LINES = 50


_Row = tuple[int, list[str]]
_Data = Sequence[list[str]]


class Table(msgspec.Struct, frozen=True):
    """How delimited text is laid out. A watched file's is stored, under these keys."""

    separator: str
    width: int
    header: Header = msgspec.field(name="layout")
    has_header: bool
    # Titles, comments and the header
    top_lines: int = 0
    # Whether a line that starts with a comment mark may be a comment even if it could be read as a record
    has_comments: bool = False
    # Roles whose ids were all written as floats: 7.0 for 7
    float_ids: tuple[str, ...] = ()

    def describe(self) -> str:
        return (
            f"{SEPARATORS[self.separator]}-separated text {'with' if self.has_header else 'without'} a header"
        )


def detect_table(sample: str, name: str, options: ReadOptions) -> Table | None:
    """None if there are only blank lines and comments. A table with a header may lack some roles."""
    lines = [(n, line) for n, line in enumerate(sample.split("\n")) if line.strip(' \t,;|"\x1a')]
    top = next((i for i, (_, line) in enumerate(lines) if not _is_comment(line)), None)
    if top is None:
        return None
    comments, lines = (
        lines[:top],
        [row for row in lines[top : top + SAMPLE_ROWS] if not _is_comment(row[1])],
    )
    separators = (
        "\t" if options.format == "tsv" else [mark for mark in SEPARATORS if mark in sample] + [SPACES]
    )
    separator = max(separators, key=lambda separator: _fit(lines, separator, options))
    rows = _rows(lines, separator)
    width = _usual_width(rows)
    widest = max(map(lines[0][1].count, SEPARATORS)) + 1 if width < 2 else width
    if widest > MAX_COLUMNS:
        raise InputError(
            f"{name}, line {lines[0][0] + 1}: it has more columns than the limit of {MAX_COLUMNS:,}. "
            "Keep only the sender, the receiver and the time."
        )
    if not width:
        raise InputError(f"{name}, line {lines[0][0] + 1}: it is not a row of a table. Check the file.")
    uncommented = [(number, line.lstrip("#% \t")) for number, line in reversed(comments[-_MOST_TITLE_LINES:])]
    try:
        table = _with_header(rows, separator, width, options) or _with_header(
            [row for row in _rows(uncommented, separator) if len(row[1]) == width], separator, width, options
        )
        is_named = table is not None
        if table is None:
            table, is_named = _without_known_header(rows, separator, width, name, options)
        top_lines = max(table.top_lines, lines[0][0])
        if comments and comments[0][1].startswith("%%MatrixMarket"):
            top_lines = lines[0][0] + 1  # Its first row gives the sizes
        data = _data(rows, top_lines, width, table)
        names, is_named = _names_of_columns(table, is_named, data, name, options)
        header = choose_header(names, Sample.of(data), options, is_named)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
    if header.missing and not is_named:
        raise InputError(
            f"{name}: cannot tell which columns are the {' and the '.join(header.missing)} in line "
            f"{top_lines + 1}: {listed(data[0] if data else names)}.\n{header.reasons[header.missing[0]]}"
        )
    # KONECT's mark
    is_bipartite = header.bipartite or any(re.match(r"\s*%\s*bip\b", line) for _, line in comments)
    return replace(
        table,
        header=replace(header, bipartite=is_bipartite),
        float_ids=_float_ids(header, data),
        top_lines=top_lines,
        has_comments=bool(comments) or not table.has_header,
    )


def continued(earlier: Table, sample: str) -> Table | None:
    """The table of a piece that was cut from the same file as an earlier one, and so has no header."""
    table = replace(earlier, top_lines=0)
    first = split_cells(sample.lstrip("\n").partition("\n")[0], table.separator) or []
    time = table.header.roles.get("time", table.header.roles.get("block"))
    if len(first) != table.width or time is None or are_given_by_tools(first) or _is_comment(first[0]):
        return None
    is_time = looks_like_time(first[time]) or (
        re.match(r"\d", first[time]) and not any(map(looks_like_time, first))
    )
    return table if is_time else None


def _data(rows: Sequence[_Row], top_lines: int, width: int, table: Table) -> list[list[str]]:
    names = list(table.header.names) if table.has_header else None
    return [cells for number, cells in rows if number >= top_lines and len(cells) >= width and cells != names]


def _is_comment(line: str) -> bool:
    if re.match(r"\s*[#%][^\s#%]", line):
        # It may be a record whose first id starts with the mark
        return not any(map(looks_like_time, re.split(r"[\s,;|]", line)))
    return line.lstrip().startswith(COMMENT_MARKS) or re.fullmatch('"?sep=."?', line) is not None


def _rows(lines: Sequence[tuple[int, str]], separator: str) -> list[_Row]:
    return [(number, cells) for number, line in lines if (cells := split_cells(line, separator))]


def _usual_width(rows: Sequence[_Row]) -> int:
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts, key=lambda width: (width >= 3, counts[width], width), default=0)


def _fit(lines: Sequence[tuple[int, str]], separator: str, options: ReadOptions) -> tuple[float, ...]:
    rows = _rows(lines[:100], separator)
    width = _usual_width(rows)
    usual = [cells for _, cells in rows if len(cells) == width]
    if not 2 <= width <= MAX_COLUMNS:
        return (0,)
    has_header = _with_header(rows, separator, width, options) is not None
    has_time = any(looks_like_time(cell) for cells in usual[-3:] for cell in cells)
    is_usual = len(usual) >= 0.3 * len(rows)
    # Spaces also split the cells of other separators, so they win only on better evidence
    return is_usual, has_header, width >= 3, has_time, separator != SPACES, round(len(usual) / len(rows), 1)


def _with_header(rows: Sequence[_Row], separator: str, width: int, options: ReadOptions) -> Table | None:
    """The table whose header names a sender and a receiver, unless --columns places them by position."""
    by_name = dataclasses.replace(
        options, columns={role: name for role, name in options.columns.items() if not name.isdigit()}
    )
    found = []
    for at, (number, cells) in enumerate(rows[:_MOST_TITLE_LINES]):
        if sum(bool(re.match(r"(?!0x).*[^\W\d]", cell)) for cell in cells) < 2:
            continue
        is_side = holds_no_transfers(set(map(plain_name, cells))) and all(
            cell[:1].isalpha() for cell in cells
        )
        if not is_side and (any(map(looks_like_time, cells)) or _roles_named(cells, by_name, width) < 2):
            continue
        # Sorting a file moves its header down among the records
        above = [row for _, row in rows[:at] if sum(map(bool, row)) >= 3 and len(row) == width]
        header = _by_names(cells, options)
        time = header.roles.get("time", width)
        is_sorted_in = any(looks_like_time(cell) for row in above for cell in row[time : time + 1])
        found.append(
            Table(separator, max(width, len(cells)), header, True, 0 if is_sorted_in else number + 1)
        )
        if not header.missing:
            return found[-1]
    return found[-1] if found else None


def _by_names(cells: Sequence[str], options: ReadOptions) -> Header:
    """What the names alone give. Where they are ambiguous, the values are yet to decide."""
    try:
        return find_header(cells, options)
    except ValueError:
        return Header("", tuple(cells), dict.fromkeys(EDGE_ROLES, 0))


def _roles_named(cells: Sequence[str], options: ReadOptions, width: int) -> int:
    roles = _by_names(cells, options).roles
    return sum(roles.get(role, width) < width for role in EDGE_ROLES)


def _without_known_header(
    rows: Sequence[_Row], separator: str, width: int, name: str, options: ReadOptions
) -> tuple[Table, bool]:
    """A table whose roles are yet to be chosen, and whether its first row names its columns."""
    full = [row for row in rows if len(row[1]) == width]
    full = [row for row in full if sum(map(bool, row[1])) >= min(3, width)] or full
    (first_line, first), rest = full[0], [cells for _, cells in full[1:]]
    places, named = _by_position(options), given_roles(first, options)
    is_timeless = options.columns.get("time") == NO_COLUMN and "time" not in named
    for role, wanted in options.columns.items():
        if role not in named and (wanted != NO_COLUMN or role in ENDS):
            raise InputError(
                f"{name} has no column {wanted!r}; line {first_line + 1} has {listed(first)}. Mend --columns."
            )
    if width < 3 - is_timeless:
        advice = " If these are the ends, in order of time, give --columns time=none." * (width == 2)
        raise InputError(
            f"{name}, line {first_line + 1}: {listed(first)} is not a sender, a receiver and a time. An edge "
            f"list needs all three, split by commas, semicolons, tabs, pipes or spaces.{advice}"
        )
    columns = [Profile(cells) for cells in zip(*rest[:100], strict=True)]
    is_counted = are_given_by_tools(first) and (
        not first[-1].isdigit() or any(each.is_time or not each.numbers or width > 3 for each in columns)
    )
    numeric = [at for at, each in enumerate(columns) if each.numbers or each.is_time] or [width - 1]
    if "time" in places or not rest:
        numeric = [places.get("time", width - 1)]
    is_worded = sum(not re.match(r"[-+.]?\d", first[at]) for at in numeric) > len(numeric) / 2
    if is_timeless and not any(each.numbers for each in columns):
        is_worded = are_numbered_ends(*first[:2])
    is_named = bool(named.keys() - places.keys()) or (
        is_worded and not is_counted and not any(map(looks_like_time, first))
    )
    has_header = is_named or is_counted
    header = Header("", tuple(first), {})
    return Table(separator, width, header, has_header, first_line + 1 if has_header else 0), is_named


def _by_position(options: ReadOptions) -> dict[str, int]:
    return {role: int(at) - 1 for role, at in options.columns.items() if re.fullmatch("[0-9]{1,9}", at)}


def _cells(data: _Data, index: int) -> list[str]:
    return [row[index] for row in data if index < len(row) and row[index]]


def _names_of_columns(
    table: Table, is_named: bool, data: _Data, name: str, options: ReadOptions
) -> tuple[list[str], bool]:
    """A name for each column, and whether those are the file's own."""
    names, width, places = list(table.header.names), table.width, _by_position(options)
    numbered = [f"column {number + 1}" for number in range(width)]
    if not is_named:
        return numbered, False
    if not any(len(_cells(data, index)) > len(data) / 2 for index in range(len(names), width)):
        return names, True
    # The rows are wider than the header, so its names may be shifted
    after = table.header.roles.get("time", width) + 1
    if width == len(names) + 1 and sum(map(is_clock, _cells(data, after)[:20])) > len(data[:20]) / 2:
        # The space between a date and its clock split one named column into two
        return [*names[:after], "(the field after it)", *names[after:]], True
    is_within = max(places.values(), default=0) < len(names)
    if table.header.layout and LAYOUTS[table.header.layout].short_header and is_within:
        return names, True
    if all(0 <= places.get(role, -1) < width for role in EDGE_ROLES):
        return numbered, False
    try:
        roles = choose_header(numbered, Sample.of(data), ReadOptions(), is_named=False).roles
    except ValueError:
        roles = {}
    # A row's name comes first, as R writes it, if that puts the names where the values are
    shifted = {role: at + 1 for role, at in table.header.roles.items() if role in EDGE_ROLES}
    if width == len(names) + 1 and {shifted.get(role) for role in ENDS} == {
        roles.get(role, -1) for role in ENDS
    }:
        roles = shifted if shifted.get("time") == roles.get("time") else {}
    elif any(table.header.roles.get(role) != roles.get(role) for role in EDGE_ROLES):
        roles = {}
    advice = columns_option({role: roles.get(role, "N") for role in EDGE_ROLES}, ())
    raise InputError(
        f"{name}: the header has {len(names)} fields, but the rows have {width}: {listed(data[0])}.\n"
        f"Mend the header, or give positions in the rows: {advice}"
    )


def _float_ids(header: Header, data: _Data) -> tuple[str, ...]:
    ends = {role: _cells(data, header.roles[role]) for role in ("sender", "receiver") if role in header.roles}
    return tuple(role for role, ids in ends.items() if ids and all(re.fullmatch(FLOAT, id_) for id_ in ids))
