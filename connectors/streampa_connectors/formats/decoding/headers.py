"""The names of a record's fields with their roles, and what to tell the user of them."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence

import msgspec
from msgspec.structs import replace

from ...base.errors import InputError
from ...base.options import EDGE_ROLES, GROUP, NO_COLUMN, GroupedOptions, ReadOptions
from ..layout import shows
from ..registry import LAYOUTS, holds_no_transfers
from .filters import NO_AMOUNT
from .names import plain_name
from .time_columns import TIME_PARTS

ENDS = ("sender", "receiver")
# The roles whose text stays beside each edge of a finite input, to tell repeats and raise doubts
CARRIED = ("hash", "block_hash", "item", "token", "amount", "amount_out", "receipt")
GIVEN, USUAL_NAME, BY_WORDS = "it was given", "its name is a usual one", "the words of its name say so"
_USES = {
    "block": "it helps to order the edges",
    "index": "it orders the edges of a block",
    "hash": "it helps to tell repeats",
}


class Header(msgspec.Struct, frozen=True, omit_defaults=True):
    """The names of a record's fields and their roles. A watched file's is stored, under these keys."""

    layout: str = msgspec.field(name="shape")
    names: tuple[str, ...]
    # From a role to the index of its field
    roles: dict[str, int]
    # Whether the records have no time, and are all dated 0
    timeless: bool = False
    # Whether the two ends are numbered apart, so that sender 7 is not receiver 7
    bipartite: bool = False
    # Minutes ahead of UTC, for the times that give no offset of their own
    offset: int = 0
    # Whether NA is an id, as among the codes of countries
    has_codes: bool = False
    # Whether two rows that are alike are one record, even within one file
    is_unique: bool = False
    # Why each role got its field, or what to do about one that got none
    reasons: dict[str, str] = {}

    @property
    def missing(self) -> list[str]:
        return [role for role in EDGE_ROLES[: 2 if self.timeless else 3] if role not in self.roles]

    @property
    def needs_block_times(self) -> bool:
        return self.missing == ["time"] and "block" in self.roles

    @property
    def can_go_by_blocks(self) -> bool:
        """Whether the blocks give the order where no times can be found."""
        names = set(map(plain_name, self.names))
        return self.needs_block_times and not shows(LAYOUTS[self.layout].timed_by_blocks, names)

    @property
    def has_block_order(self) -> bool:
        return "block" in self.roles and ("index" in self.roles or self.timeless)

    @property
    def is_side_table(self) -> bool:
        return "sender" in self.missing and holds_no_transfers(set(map(plain_name, self.names)))

    @property
    def has_repeats(self) -> bool:
        """Whether a finite input drops the records whose id came before."""
        return "id" in self.roles and LAYOUTS[self.layout].repeat_id is not None

    @property
    def tells_repeats(self) -> bool:
        """Whether a record that an overlapping export holds too can be told from a like one."""
        has_place = "block" in self.roles or not self.timeless
        return has_place and ("hash" in self.roles or self.roles.keys() >= {"block", "index"})

    @property
    def is_certain(self) -> bool:
        """Whether no further field could take the place of an end or of the time."""
        return all(self.reasons.get(role) in (GIVEN, USUAL_NAME) for role in EDGE_ROLES)

    def name_of(self, role: str) -> str:
        return self.names[self.roles[role]]

    def without(self, roles: Collection[str]) -> "Header":
        return replace(self, roles={role: at for role, at in self.roles.items() if role not in roles})

    def for_stream(self, options: ReadOptions) -> "Header":
        """Without the fields that only a finite input makes use of."""
        filtered = ["token"] * bool(options.tokens) + ["amount", "amount_out"] * bool(options.min_amount)
        unordered = ["block"] * (not self.has_block_order and "time" in self.roles)
        return self.without({*CARRIED, *unordered} - set(filtered))

    def describe(self) -> str:
        used = [*EDGE_ROLES, *TIME_PARTS, *(("block", "index") * self.has_block_order)]
        names = ", ".join(f"{role}={self.name_of(role)}" for role in used if role in self.roles)
        notes = ["no times"] * self.timeless + ["two separate sets of ids"] * self.bipartite
        return "; ".join([self.layout, names, *notes])

    def explain(self) -> list[str]:
        """For each field that matters, a line that says why it was chosen."""
        skips = {skip.role: f"it marks rows to skip as {skip.reason}" for skip in LAYOUTS[self.layout].skips}
        reasons = {**self.reasons, **skips, **_USES}
        return [f"{role}={self.name_of(role)}: {why}" for role, why in reasons.items() if role in self.roles]

    def ask_for_columns(self) -> str:
        """What is missing, and how to supply it."""
        advice = next((self.reasons[role] for role in self.missing if role in self.reasons), None)
        places = ",".join(f"{role}=NAME" for role in self.missing)
        advice = advice or f"Give --columns {places}, with names or positions"
        return f"no {' or '.join(self.missing)} among the fields {listed(self.names)}. {advice}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:30]) for name in names[:12]) + (", ..." if len(names) > 12 else "")


def columns_option(roles: Mapping[str, int | str], names: Sequence[str]) -> str:
    """The --columns that gives these roles: by name where that is safe to type, and else by position."""

    def written(at: int | str) -> str:
        if isinstance(at, str):
            return at
        name = names[at] if at < len(names) else ""
        is_safe = re.fullmatch(r"[A-Za-z_][\w.]{0,60}", name, re.A) and names.count(name) == 1
        return name if is_safe and name != NO_COLUMN else str(at + 1)

    return "--columns " + shlex.quote(",".join(f"{role}={written(at)}" for role, at in roles.items()))


def check_header(header: Header, name: str, options: ReadOptions, has_block_times: bool = False) -> None:
    """Refuse a table that lacks a column that is needed."""
    if header.needs_block_times and "time" not in options.columns:
        if not has_block_times:
            raise InputError(
                f"{name} has block numbers but no times, so the blocks.csv of the same export is needed.\n"
                "Put that file beside it or among the inputs, or give --columns time=none to do without."
            )
    elif header.missing:
        raise InputError(f"{name}: {header.ask_for_columns()}")
    if header.timeless and (options.since or options.until):
        raise InputError(f"{name} has no times. Leave out --since and --until.")
    if isinstance(options, GroupedOptions) and GROUP not in header.roles:
        raise InputError(f"{name} has no column {options.by!r}; it has {listed(header.names)}. Mend --by.")
    if (flag := options.columns.get("success", NO_COLUMN)) != NO_COLUMN and "success" not in header.roles:
        raise InputError(f"{name} has no column {flag!r}; it has {listed(header.names)}. Mend --columns.")
    if options.min_amount is not None and "amount" not in header.roles:
        raise InputError(f"{name}: {NO_AMOUNT}.")
    if options.tokens and "token" not in header.roles:
        raise InputError(
            f"{name} has no token_address or contract_address column. "
            "Name it with --columns token=NAME, or leave out --token."
        )
