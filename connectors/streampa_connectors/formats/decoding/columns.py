"""The known shapes of flat records, and which of a record's fields plays which role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...base.errors import InputError
from ...base.options import ReadOptions
from ..ethereum.etherscan import ETHERSCAN
from ..ethereum.etl import ETHEREUM_ETL
from ..layout import EDGE_LIST, Shape

# The first that recognises a record's field names reads it
SHAPES = {shape.name: shape for shape in (ETHERSCAN, ETHEREUM_ETL, EDGE_LIST)}
CONTAINERS = ("csv", "tsv", "jsonl", "json", "parquet")
EDGE_ROLES = ("sender", "receiver", "time")

_NOT_IN_NAME = re.compile(r"[(\[](utc|s|ms|us|ns|seconds|unix)[)\]]|[\W_]")


@dataclass(frozen=True)
class Layout:
    """A watched file's layout is stored with the state, so later releases must keep reading these fields."""

    shape: str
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

    def describe(self) -> str:
        used = [*EDGE_ROLES, "clock", *(("block", "index") if self.has_block_order else ())]
        names = (f"{role}={self.names[self.roles[role]]}" for role in used if role in self.roles)
        return f"{self.shape}; {', '.join(names)}"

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


def check_options(options: ReadOptions) -> None:
    if unknown := [role for role in options.columns if role not in EDGE_ROLES]:
        raise InputError(f"--columns has no role {unknown[0]!r}. Use sender=X,receiver=Y,time=Z.")
    if len(set(options.columns.values())) < len(options.columns):
        raise InputError("--columns gives one column two roles. Give each role its own column.")
    if "" in (prefix.strip() for prefix in options.exclude_prefixes):
        raise InputError("An empty --exclude-prefix would drop every edge. Give the start of an address.")
    if options.format not in (None, *CONTAINERS, *SHAPES):
        from ..bitcoin.dumps import FORMATS

        if options.format not in FORMATS:
            known = ", ".join([*CONTAINERS, *SHAPES, *FORMATS])
            raise InputError(f"Unknown --format {options.format!r}. Use one of {known}.")


def find_layout(names: Sequence[str], options: ReadOptions, id_field: str | None = None) -> Layout:
    """Give roles to named fields. A role may stay missing; a ValueError says what is ambiguous."""
    plain = [plain_name(name) for name in names]
    shape = SHAPES.get(options.format or "") or next(s for s in SHAPES.values() if s.recognises(set(plain)))
    chosen = {role: _index(wanted, names, plain) for role, wanted in options.columns.items()}
    roles = {role: index for role, index in chosen.items() if index is not None}
    free = [name for index, name in enumerate(plain) if index not in roles.values()]
    for role, candidates in {**_ends(shape, free, bool(chosen.keys() - {"time"})), **shape.fields}.items():
        name = next((name for name in candidates if name in free), None)
        if role in chosen or name is None:
            continue
        if free.count(name) > 1 and role in EDGE_ROLES:
            raise ValueError(f"two fields are named {name!r}. Choose one by position with --columns {role}=N")
        roles[role] = next(i for i, other in enumerate(plain) if other == name and i not in chosen.values())
    if (id_field or "item_id") in names:
        roles["id"] = names.index(id_field or "item_id")
    return Layout(shape.name, tuple(names), roles)


def _index(wanted: str, names: Sequence[str], plain: Sequence[str]) -> int | None:
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if wanted in names:
        return names.index(wanted)
    return plain.index(plain_name(wanted)) if plain_name(wanted) in filter(None, plain) else None


def _ends(shape: Shape, names: Sequence[str], one_is_chosen: bool) -> dict[str, Sequence[str]]:
    """Prefer two names that belong together: beside `from` and `to`, `source` means something else."""
    pairs = [pair for pair in shape.ends if pair[0] in names and pair[1] in names]
    if len({sender for sender, _ in pairs}) > 1 and shape is EDGE_LIST and not one_is_chosen:
        choices = " or ".join(f"--columns sender={sender},receiver={receiver}" for sender, receiver in pairs)
        raise ValueError(f"more than one pair of fields could be the sender and the receiver. Give {choices}")
    senders, receivers = zip(*(pairs or shape.ends), strict=True)
    return {"sender": senders, "receiver": receivers}
