"""Lines of delimited text to edges. Row `i` of a result is line `i` of its text."""

from collections.abc import Callable, Sequence

import polars as pl

from ...base import limits
from ...base.decoded import Decoded
from ...base.errors import InputError
from ...base.options import ReadOptions
from ...reading.cells import SPACES, Regular, regularise, single_spaced
from ...reading.ids import PADDING, RUINED, Traits, whole_numbers
from ...reading.text import LegacyText
from ..layout import EDGE_LIST, Rule
from .block_times import BlockTimes
from .columns import EDGE_ROLES, Layout
from .json_fields import BLANK
from .records import refusals
from .rows import decode_rows
from .tables import COMMENT_MARKS, Table

_BEYOND = "beyond"
_LINE = pl.col("line")


class DelimitedDecoder:
    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        name: str | None = None,
        block_times: BlockTimes | None = None,
    ) -> None:
        self._table, self._options, self._block_times = table, options, block_times
        self._legacy = LegacyText(name)
        roles = {
            role: index for role, index in table.layout.roles.items() if options.token or role != "token"
        }
        # One field more than a row should have shows whether a stray separator has shifted its columns
        self._indexes = {**roles, _BEYOND: table.width}
        self._integer_times = "clock" not in roles and options.time_format is None

    def regular(self, text: bytes, *, multiline: bool = False, more_follows: bool = False) -> Regular:
        text = self._legacy.mend(text)
        if self._table.separator == SPACES:
            text = single_spaced(text)
        table = self._table
        return regularise(text, table.separator, table.width, multiline=multiline, more_follows=more_follows)

    def fields(self, text: bytes) -> pl.DataFrame:
        """The columns that play a role, from strict CSV."""
        if self._integer_times:
            try:
                return self._read(text, pl.Int64())
            except pl.exceptions.ComputeError:
                self._integer_times = False
        return self._read(text, pl.String())

    def decode(self, regular: Regular) -> Decoded:
        text, table = regular.text, self._table
        if not text:
            return refusals([])
        fields = self.fields(text)
        for role in table.float_ids:
            fields = fields.with_columns(whole_numbers(pl.col(role)))
        separator = b"\n" if b'"' in text else b"\n" + table.separator.encode()
        traits = Traits.of(text, separator)
        may_have_comments = table.has_comments and any(mark.encode() in text for mark in COMMENT_MARKS)
        rules = []
        if fields[_BEYOND].null_count() < fields.height:
            cause = f"it has more than {table.width} fields. Quote the cells that hold a separator"
            rules.append(Rule("extra_fields", pl.col(_BEYOND).str.strip_chars() != "", lambda row: cause))
        if not may_have_comments:
            decoded = decode_rows(fields, table.layout, self._options, traits, rules, self._block_times)
            if decoded.records["problem"].null_count() == fields.height:
                return decoded
        # Only a look at the lines themselves tells a bad record from a line that is no record at all
        lines = pl.Series("line", text.decode().split("\n")[: fields.height])
        rules = [*self._line_rules(regular.unclosed), *rules]
        return decode_rows(
            fields.with_columns(lines), table.layout, self._options, traits, rules, self._block_times
        )

    def _line_rules(self, unclosed: list[int]) -> list[Rule]:
        table = self._table
        marks = f"[{''.join(COMMENT_MARKS)}]"
        rules = [
            Rule("open_quote", pl.int_range(pl.len()).is_in(unclosed), lambda row: "a quote is not closed"),
            Rule(BLANK, _LINE.str.strip_chars(f'{PADDING}{table.separator}"\x1a') == ""),
            Rule("comment", _LINE.str.contains(rf'^\s*"?{marks}') & pl.col("time").is_null()),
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
            names = (pl.col(role) == table.layout.names[table.layout.roles[role]] for role in ends)
            rules.append(Rule("repeated_header", pl.all_horizontal(pl.col("time").is_null(), *names)))
        return rules

    def _read(self, text: bytes, time_type: pl.DataType) -> pl.DataFrame:
        schema: dict[str, pl.DataType] = {str(index): pl.String() for index in range(self._table.width + 1)}
        if "time" in self._indexes and self._indexes["time"] != self._indexes.get("id"):
            schema[str(self._indexes["time"])] = time_type
        # polars takes text that begins with x or ( for compressed data, if the next bytes happen to fit
        guard = int(text[:1] in b"x(\x1f")
        frame = pl.read_csv(
            b"\n" * guard + text,
            has_header=False,
            separator=self._table.separator,
            quote_char='"' if b'"' in text else None,
            schema=schema,
            columns=sorted(set(self._indexes.values())),
            missing_columns="insert",
            extra_columns="ignore",
            truncate_ragged_lines=True,
        )
        return pl.DataFrame({role: frame[str(index)] for role, index in self._indexes.items()}).slice(guard)


def delimited_messages(options: ReadOptions) -> Callable[[Sequence[bytes]], Decoded]:
    """A decoder of messages that are each one row, with no header to name its columns."""
    places = {"sender": "1", "receiver": "2", "time": "3", **options.columns}
    if (
        not all(at.isdecimal() and 0 < int(at) <= 1000 for at in places.values())
        or len(set(places.values())) < 3
    ):
        raise InputError(
            "Delimited messages have no header. Give positions, as in --columns sender=1,receiver=2,time=3."
        )
    roles = {role: int(places[role]) - 1 for role in EDGE_ROLES}
    layout = Layout(EDGE_LIST.name, (), roles)
    # No header says how many fields a row has, so any number may follow the last one that is used
    decoder = DelimitedDecoder(Table("\t" if options.format == "tsv" else ",", 1000, layout, False), options)

    def decode(messages: Sequence[bytes]) -> Decoded:
        # An open quote makes a bad record of a message that is not one line within the limit
        lines = (message.rstrip(b"\r\n") for message in messages)
        rows = [b'"' if b"\n" in line or len(line) > limits.MAX_RECORD_BYTES else line for line in lines]
        return decoder.decode(decoder.regular(b"\n".join([*rows, b""])))

    return decode
