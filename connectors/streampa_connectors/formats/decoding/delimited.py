"""Lines of delimited text to edges. Row `i` of a result is line `i` of its text."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...base.decoded import Decoded
from ...base.limits import PADDING
from ...base.options import ReadOptions
from ...reading.cells import SPACES, Regular, regularise, single_spaced
from ...reading.delimited import BEYOND, read_cells
from ...reading.ids import RUINED, Traits, whole_numbers
from ...reading.text import LegacyText
from .block_times import BlockTimes
from .filters import Rule
from .json_fields import BLANK
from .records import refusals
from .rows import decode_rows, id_roles
from .tables import COMMENT_MARKS, Table
from .time_columns import TIME_PARTS, times_of, written_times

REPEATED_HEADER = "repeated_header"
_LINE = pl.col("line")


class DelimitedDecoder:
    """Decodes the lines of one table."""

    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        name: str | None = None,
        block_times: BlockTimes | None = None,
    ) -> None:
        self._table, self._options, self._block_times = table, options, block_times
        self._legacy = LegacyText(name)
        self._roles = table.header.roles
        time = self._roles.get("time")
        is_alone = self._roles.keys().isdisjoint(TIME_PARTS) and time != self._roles.get("id")
        self._has_plain_time = is_alone and options.time_format is None
        # The place of times that are read as integers, until one is not
        self._integers = time if self._has_plain_time else None

    def regular(self, text: bytes, *, multiline: bool = False, more_follows: bool = False) -> Regular:
        text = self._legacy.mend(text)
        if self._table.separator == SPACES:
            text = single_spaced(text)
        table = self._table
        return regularise(text, table.separator, table.width, multiline=multiline, more_follows=more_follows)

    def fields(self, text: bytes) -> pl.DataFrame:
        """The columns that play a role, from strict CSV."""
        table = self._table
        try:
            return read_cells(text, table.separator, table.width, self._roles, self._integers)
        except pl.exceptions.ComputeError:
            self._integers = None
            return read_cells(text, table.separator, table.width, self._roles)

    def scan(self, text: bytes) -> Decoded | None:
        """What `decode` would make of lines with any ending, or None if it has to look at them itself."""
        table = self._table
        if table.header.timeless or self._may_have_comments(text):
            return None
        ids = [role for role in id_roles(self._options) if role in self._roles]
        if (found := self._scan(text, self._roles, ids)) is None:
            return None
        fields, traits = self._with_whole_ids(found[0]), found[1]
        decoded = decode_rows(fields, table.header, self._options, traits, (), self._block_times)
        return decoded if _are_all_records(decoded) else None

    def scan_times(self, text: bytes) -> pl.Series | None:
        """The time of each line, if the scanner can tell. The other cells are not judged."""
        header = self._table.header
        places = {role: at for role, at in self._roles.items() if role in ("time", *TIME_PARTS)}
        if header.timeless or "time" not in places or (found := self._scan(text, places, ())) is None:
            return None
        return times_of(written_times(found[0], self._options.time_format), header.offset, self._options)

    def _scan(
        self, text: bytes, places: Mapping[str, int], ids: Sequence[str]
    ) -> tuple[pl.DataFrame, Traits] | None:
        from ...reading.scanner import scan_cells

        table = self._table
        time = "time" if self._has_plain_time and not table.header.offset else None
        return scan_cells(text, table.separator, table.width, places, ids, time)

    def _with_whole_ids(self, fields: pl.DataFrame) -> pl.DataFrame:
        for role in self._table.float_ids:
            fields = fields.with_columns(whole_numbers(pl.col(role)))
        return fields

    def _may_have_comments(self, text: bytes) -> bool:
        return self._table.has_comments and any(mark.encode() in text for mark in COMMENT_MARKS)

    def decode(self, regular: Regular) -> Decoded:
        text, table = regular.text, self._table
        if not text:
            return refusals([])
        fields = self._with_whole_ids(self.fields(text))
        separator = b"\n" if b'"' in text else b"\n" + table.separator.encode()
        traits = Traits.of(text, separator)
        rules = []
        if fields[BEYOND].null_count() < fields.height:
            cause = f"it has more than {table.width} fields. Quote the cells that hold a separator"
            rules.append(Rule("extra_fields", pl.col(BEYOND).str.strip_chars() != "", lambda row: cause))
        if not (self._may_have_comments(text) or table.header.timeless):
            decoded = decode_rows(fields, table.header, self._options, traits, rules, self._block_times)
            if _are_all_records(decoded):
                return decoded
        # Only a look at the lines themselves tells a bad record from a line that is no record at all
        lines = pl.Series("line", text.decode().split("\n")[: fields.height])
        rules = [*self._line_rules(regular.unclosed), *rules]
        return decode_rows(
            fields.with_columns(lines), table.header, self._options, traits, rules, self._block_times
        )

    def _line_rules(self, unclosed: list[int]) -> list[Rule]:
        table = self._table
        marks = f"[{''.join(COMMENT_MARKS)}]"
        has_no_time = pl.col("time").is_null() | table.header.timeless
        rules = [
            Rule("open_quote", pl.int_range(pl.len()).is_in(unclosed), lambda row: "a quote is not closed"),
            Rule(BLANK, _LINE.str.strip_chars(f'{PADDING}{table.separator}"\x1a') == ""),
            Rule("comment", _LINE.str.contains(rf'^\s*"?{marks}') & has_no_time),
        ]
        if table.has_comments:
            cause = "it may be a comment, or an id that starts like one. Delete it, or put the id in quotes"
            is_ruined = pl.col("sender").str.contains(RUINED)
            rules += [
                Rule("comment", _LINE.str.contains(rf"^\s*{marks}+\s")),
                Rule("unclear_comment", _LINE.str.contains(rf"^\s*{marks}") & ~is_ruined, lambda row: cause),
            ]
        if table.has_header:
            ends = ("sender", "receiver")
            names = (pl.col(role) == table.header.names[table.header.roles[role]] for role in ends)
            rules.append(Rule(REPEATED_HEADER, pl.all_horizontal(has_no_time, *names)))
        return rules


def _are_all_records(decoded: Decoded) -> bool:
    """A line with no time may be a header, though its `isError` looks like the cause of a failure."""
    records = decoded.records
    return records["problem"].null_count() == records.height and not records["time"].has_nulls()
