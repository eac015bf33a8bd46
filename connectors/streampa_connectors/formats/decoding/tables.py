"""What the first lines of delimited text show: its separator, its header and the role of each column."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from ...base.errors import InputError
from ...base.limits import MAX_COLUMNS
from ...base.options import EDGE_ROLES, ReadOptions
from ...reading.cells import SPACES, split_cells
from ...reading.ids import FLOAT
from ...reading.time_text import is_clock, looks_like_time
from ..registry import EDGE_LIST, LAYOUTS, holds_no_transfers
from .headers import Header, find_header, listed, plain_name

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
_SAMPLE_LINES = 1000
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
        [row for row in lines[top : top + _SAMPLE_LINES] if not _is_comment(row[1])],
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
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None
    table = table or _without_known_header(rows, separator, width, name, options)
    top_lines = max(table.top_lines, lines[0][0])
    data = [cells for number, cells in rows if number >= top_lines and len(cells) >= width]
    header = _with_unnamed_columns(_with_clock(table, data), table.width, data, name, options)
    table = replace(table, header=header, float_ids=_float_ids(header, data))
    return replace(table, top_lines=top_lines, has_comments=bool(comments) or not table.has_header)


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
    try:
        has_header = _with_header(rows, separator, width, options) is not None
    except ValueError:
        has_header = True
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
        if len(cells) < 2 or sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells) < 2:
            continue
        is_side = holds_no_transfers(set(map(plain_name, cells))) and all(
            cell[:1].isalpha() for cell in cells
        )
        if not is_side:
            named = find_header(cells, by_name).roles
            if sum(named.get(role, width) < width for role in EDGE_ROLES) < 2 or any(
                map(looks_like_time, cells)
            ):
                continue
        header = find_header(cells, options)
        # Sorting a file moves its header down among the records
        above = [row for _, row in rows[:at] if sum(map(bool, row)) >= 3 and len(row) == width]
        time = header.roles.get("time", width)
        is_sorted_in = any(looks_like_time(cell) for row in above for cell in row[time : time + 1])
        found.append(
            Table(separator, max(width, len(cells)), header, True, 0 if is_sorted_in else number + 1)
        )
        if not header.missing:
            return found[-1]
    return found[-1] if found else None


def _without_known_header(
    rows: Sequence[_Row], separator: str, width: int, name: str, options: ReadOptions
) -> Table:
    full = [row for row in rows if len(row[1]) == width]
    full = [row for row in full if sum(map(bool, row[1])) >= 3] or full
    first_line, first = full[0]
    roles = _by_position(options)
    for role, wanted in options.columns.items():
        if not 0 <= roles.get(role, -1) < width and not (role == "time" and wanted in first):
            raise InputError(
                f"{name} has no column {wanted!r}; line {first_line + 1} has {listed(first)}. Mend --columns."
            )
        roles.setdefault(role, first.index(wanted) if wanted in first else 0)
    if width < 3:
        raise InputError(
            f"{name}, line {first_line + 1}: {listed(first)} is not a sender, a receiver and a time. "
            "An edge list needs all three, split by commas, semicolons, tabs, pipes or spaces."
        )
    times = [roles["time"]] if "time" in roles else _time_columns([cells for _, cells in full], roles)
    if not times and width == 3:
        times = [max(set(range(3)) - set(roles.values()))]
    roles["time"] = times[0] if times else max(set(range(width)) - set(roles.values()))
    time = roles["time"]
    if time + 1 < width and time + 1 not in roles.values() and is_clock(full[-1][1][time + 1]):
        roles["clock"] = time + 1
    free = [index for index in range(width) if index not in roles.values()]
    for role in ("sender", "receiver"):
        if role not in roles and not free:
            raise InputError(
                f"{name} has no column for the {role}: line {first_line + 1} has {listed(first)}."
            )
        roles[role] = roles[role] if role in roles else free.pop(0)
    has_header = not any(map(looks_like_time, first)) and not re.match(r"[-+]?\d", first[time])
    if len(times) != 1 or (has_header and not {"sender", "receiver"} <= options.columns.keys()):
        guess = ",".join(f"{role}={roles[role] + 1}" for role in EDGE_ROLES)
        unclear = "the sender and the receiver" if len(times) == 1 else "the time"
        raise InputError(
            f"{name}: cannot tell which columns are {unclear} in line {first_line + 1}: {listed(first)}.\n"
            f"Give --columns with names or positions, such as --columns {guess}"
        )
    names = first if has_header else [f"column {number + 1}" for number in range(width)]
    header = Header(EDGE_LIST.name, tuple(names), roles)
    return Table(separator, width, header, has_header, first_line + 1 if has_header else 0)


def _time_columns(rows: Sequence[list[str]], taken: dict[str, int]) -> list[int]:
    """Columns whose values all look like times, apart from a header and some that are plainly bad."""
    strays: dict[int, int] = {}
    for index, cells in enumerate(zip(*rows, strict=True)):
        if index in taken.values() or not any(map(looks_like_time, cells[:10])):
            continue
        others = [cell for cell in cells if not looks_like_time(cell)]
        numbers = sum(re.fullmatch(r"[-+]?[\d.,]+", cell) is not None for cell in others)
        if len(others) <= len(cells) / 2 and numbers <= len(cells) // 50:
            strays[index] = numbers
    return [index for index, numbers in strays.items() if not numbers] or list(strays)


def _by_position(options: ReadOptions) -> dict[str, int]:
    return {role: int(at) - 1 for role, at in options.columns.items() if re.fullmatch("[0-9]{1,9}", at)}


def _cells(data: _Data, index: int) -> list[str]:
    return [row[index] for row in data if index < len(row) and row[index]]


def _with_clock(table: Table, data: _Data) -> Header:
    """Join a date and a time of day that stand in two columns."""
    names, roles = list(table.header.names), dict(table.header.roles)

    def are_clocks(index: int) -> bool:
        return sum(map(is_clock, _cells(data, index)[:20])) > len(data[:20]) / 2

    if not table.has_header or (time := roles.get("time")) is None:
        return table.header
    plain = [plain_name(name) for name in names]
    if "date" in plain and are_clocks(time):
        roles["time"], roles["clock"] = plain.index("date"), time
    elif are_clocks(time + 1) and not any(":" in cell for cell in _cells(data, time)):
        if table.width == len(names) + 1:
            # The space between a date and its clock split one named column into two
            roles = {role: index + (index > time) for role, index in roles.items()}
            names.insert(time + 1, "(the field after it)")
        roles["clock"] = time + 1
    return replace(table.header, names=tuple(names), roles=roles)


def _with_unnamed_columns(header: Header, width: int, data: _Data, name: str, options: ReadOptions) -> Header:
    """Where rows are wider than the header, its names may be shifted, so only positions can be trusted."""
    named, places = len(header.names), _by_position(options)
    if not any(len(_cells(data, index)) > len(data) / 2 for index in range(named, width)):
        return header
    if len(places) == 3 and all(0 <= index < width for index in places.values()):
        return replace(header, names=tuple(f"column {n + 1}" for n in range(width)), roles=places)
    if LAYOUTS[header.layout].short_header:
        return header
    raise InputError(
        f"{name}: the header has {named} fields, but the rows have {width}: {listed(data[0])}.\n"
        "Mend the header, or give positions in the rows, such as --columns sender=2,receiver=3,time=4"
    )


def _float_ids(header: Header, data: _Data) -> tuple[str, ...]:
    ends = {role: _cells(data, header.roles[role]) for role in ("sender", "receiver") if role in header.roles}
    return tuple(role for role, ids in ends.items() if ids and all(re.fullmatch(FLOAT, id_) for id_ in ids))
