"""Which of a record's fields plays which role."""

import re
from collections.abc import Sequence

import msgspec

from ...base.errors import InputError
from ...base.options import EDGE_ROLES, USUAL_ID_FIELD, ReadOptions
from ..layout import Layout
from ..registry import EDGE_LIST, LAYOUTS, holds_no_transfers, layout_of
from .filters import NO_AMOUNT

_NOT_IN_NAME = re.compile(r"[(\[](utc|s|ms|us|ns|seconds|unix)[)\]]|[\W_]")


class AmbiguousEndsError(ValueError):
    """Several pairs of fields could be the ends. `first` is the likeliest, by role."""

    def __init__(self, pairs: Sequence[tuple[str, str]]) -> None:
        choices = " or ".join(f"--columns sender={sender},receiver={receiver}" for sender, receiver in pairs)
        super().__init__(f"more than one pair of fields could be the sender and the receiver. Give {choices}")
        self.first = {"sender": pairs[0][0], "receiver": pairs[0][1]}


class Header(msgspec.Struct, frozen=True):
    """The names of a record's fields and their roles. A watched file's is stored, under these keys."""

    layout: str = msgspec.field(name="shape")
    names: tuple[str, ...]
    # From a role to the index of its field
    roles: dict[str, int]

    @property
    def missing(self) -> list[str]:
        return [role for role in EDGE_ROLES if role not in self.roles]

    @property
    def needs_block_times(self) -> bool:
        return self.missing == ["time"] and "block" in self.roles

    @property
    def has_block_order(self) -> bool:
        return "block" in self.roles and "index" in self.roles

    @property
    def is_side_table(self) -> bool:
        return "sender" in self.missing and holds_no_transfers(set(map(plain_name, self.names)))

    @property
    def has_repeats(self) -> bool:
        """Whether a finite input drops the records whose id came before."""
        return "id" in self.roles and LAYOUTS[self.layout].repeat_id is not None

    def describe(self) -> str:
        used = [*EDGE_ROLES, "clock", *(("block", "index") if self.has_block_order else ())]
        names = (f"{role}={self.names[self.roles[role]]}" for role in used if role in self.roles)
        return f"{self.layout}; {', '.join(names)}"

    def ask_for_columns(self) -> str:
        """What is missing, and a --columns that would supply it."""
        free = (str(i + 1) for i in range(len(self.names) + 3) if i not in self.roles.values())
        columns = ",".join(f"{role}={next(free)}" for role in self.missing)
        return (
            f"no {' or '.join(self.missing)} among the fields {listed(self.names)}. "
            f"Give --columns with names or positions, such as --columns {columns}"
        )


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:30]) for name in names[:12]) + (", ..." if len(names) > 12 else "")


def plain_name(name: str) -> str:
    return _NOT_IN_NAME.sub("", name.lower())


def check_header(header: Header, name: str, options: ReadOptions, has_block_times: bool = False) -> None:
    """Refuse a table that lacks a column that is needed."""
    if header.needs_block_times and "time" not in options.columns:
        if not has_block_times:
            raise InputError(
                f"{name} has block numbers but no times, so the blocks.csv of the same export is needed.\n"
                "Replay it with that file beside it or among the inputs, or name a time with --columns."
            )
    elif header.missing:
        raise InputError(f"{name}: {header.ask_for_columns()}")
    if options.min_amount is not None and "amount" not in header.roles:
        raise InputError(f"{name}: {NO_AMOUNT}.")
    if options.tokens and "token" not in header.roles:
        raise InputError(f"{name} has no token_address or contract_address column. Leave out --token.")


def find_header(names: Sequence[str], options: ReadOptions, id_field: str | None = None) -> Header:
    """Give roles to named fields. A role may stay missing; a ValueError says what is ambiguous."""
    plain = [plain_name(name) for name in names]
    layout = layout_of(set(plain), options)
    chosen = {role: _index(wanted, names, plain) for role, wanted in options.columns.items()}
    roles = {role: index for role, index in chosen.items() if index is not None}
    free = [name for index, name in enumerate(plain) if index not in roles.values()]
    others = {role: known.split() for role, known in layout.fields.items()}
    for role, candidates in {
        **_ends(layout, free, bool(chosen.keys() & {"sender", "receiver"})),
        **others,
    }.items():
        name = next((name for name in candidates if name in free), None)
        if role in chosen or name is None or (role.startswith("amount") and options.min_amount is None):
            continue
        if free.count(name) > 1 and role in EDGE_ROLES:
            raise ValueError(f"two fields are named {name!r}. Choose one by position with --columns {role}=N")
        roles[role] = next(i for i, other in enumerate(plain) if other == name and i not in chosen.values())
    if (id_name := id_field or layout.repeat_id or USUAL_ID_FIELD) in names:
        roles["id"] = names.index(id_name)
    return Header(layout.name, tuple(names), roles)


def _index(wanted: str, names: Sequence[str], plain: Sequence[str]) -> int | None:
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if wanted in names:
        return names.index(wanted)
    return plain.index(plain_name(wanted)) if plain_name(wanted) in filter(None, plain) else None


def _ends(layout: Layout, names: Sequence[str], one_is_chosen: bool) -> dict[str, Sequence[str]]:
    """Prefer two names that belong together: beside `from` and `to`, `source` means something else."""
    pairs = [pair for pair in layout.ends if pair[0] in names and pair[1] in names]
    if len({sender for sender, _ in pairs}) > 1 and layout is EDGE_LIST and not one_is_chosen:
        raise AmbiguousEndsError(pairs)
    senders, receivers = zip(*(pairs or layout.ends), strict=True)
    return {"sender": senders, "receiver": receivers}
