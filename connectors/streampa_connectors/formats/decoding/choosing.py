"""Which column of a table plays which role, by its name and by a sample of its values."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from msgspec.structs import replace

from ...base.options import EDGE_ROLES, NO_COLUMN, ReadOptions
from ..registry import holds_no_transfers
from .choice import Choice
from .choosing_ends import ends_by_name, ends_by_values
from .choosing_time import parts_of_time, time_by_name, time_by_values
from .headers import ENDS, Header, columns_option
from .names import named_zone, plain_name
from .profiles import DAY, Sample
from .roles import completed

_ROWS_FOR_A_STRAY = 10


def choose_header(
    names: Sequence[str], sample: Sample, options: ReadOptions, is_named: bool = True
) -> Header:
    """Roles for a table that begins with `sample`. One that is not clear stays missing, with advice.

    A ValueError says what else is wrong. Unless the table `is_named`, the sender precedes the receiver.
    """
    choice = Choice(names, sample, options, is_named)
    ends_by_name(choice)
    is_side = "sender" not in choice.roles and holds_no_transfers(set(map(plain_name, choice.names)))
    if not is_side:
        time_by_name(choice)
        time_by_values(choice, surely=True)
        ends_by_values(choice)
        time_by_values(choice, surely=False)
        parts_of_time(choice)
        _check(choice)
    header = completed(choice.names, choice.options, choice.roles, choice.reasons)
    if header.missing:
        return replace(header, reasons={**header.reasons, header.missing[0]: _advice(choice, header)})
    if header.roles.keys() >= {"block", "time"} and not _blocks_follow_time(choice, header):
        header = header.without(("block", "index"))
    header = _with_status_as_flag(choice, header)
    ids = choice.column(choice.roles["sender"]).values + choice.column(choice.roles["receiver"]).values
    has_codes = bool(ids) and all(re.fullmatch("[A-Z]{2}", id_) for id_ in ids)
    return replace(header, has_codes=has_codes)


def _check(choice: Choice) -> None:
    for role in ENDS:
        if role in choice.roles and choice.column(choice.roles[role]).holds_lists:
            raise ValueError(
                f"the {role} column {choice.names[choice.roles[role]][:30]!r} holds lists of ids, and "
                "a list is not one node. Write a row for each pair of a sender and a receiver"
            )
    for role in ("time", "clock", "hhmm"):
        if role in choice.roles and (zone := named_zone(name := choice.names[choice.roles[role]])):
            column = choice.column(choice.roles[role])
            has_offsets = all(re.search(r":.*(Z|UTC|[-+]\d\d:?\d*)$", value) for value in column.values)
            if not (has_offsets or (column.numbers and role == "time")):
                raise ValueError(
                    f"the heading {name[:40]!r} names the time zone {zone}, which is ambiguous. "
                    "Write its offset there, as in 'Time (UTC-5)', or export the times in UTC"
                )


def _with_status_as_flag(choice: Choice, header: Header) -> Header:
    """A status of 1 and 0 says whether a row succeeded, if most did."""
    if "status" not in header.roles or "success" in header.roles:
        return header
    values = choice.column(at := header.roles["status"]).values
    if set(values) <= {"0", "1", "0x0", "0x1"} and sum(v[-1] == "1" for v in values) > 0.6 * len(values):
        return replace(header, roles={**header.without(["status"]).roles, "success": at})
    return header


def _blocks_follow_time(choice: Choice, header: Header) -> bool:
    """They do not where several chains are mixed."""
    blocks = choice.column(header.roles["block"]).cells
    stamps = choice.column(header.roles["time"]).stamps
    spaced = zip(blocks[:: -(-len(blocks) // len(stamps))] if stamps else (), stamps, strict=False)
    ordered = sorted((int(block), stamp) for block, stamp in spaced if stamp and block.isdecimal())
    times = [stamp for _, stamp in ordered]
    if (falls := _falls(times)) > len(times) / _ROWS_FOR_A_STRAY:
        return False
    # A stray time falls back too, but medians pass over it
    return not (falls and _falls([median(times[at : at + 5]) for at in range(len(times) - 4)]))


def _falls(times: Sequence[float]) -> int:
    return sum(later < one - DAY / 2 for one, later in pairwise(times))


def _advice(choice: Choice, header: Header) -> str:
    """A --columns that the tests favour, or else one with blanks to fill."""
    blank = "NAME" if choice.is_named else "N"
    known = {role: choice.roles[role] for role in EDGE_ROLES if role in choice.roles}
    roles: dict[str, int | str] = {**known, **choice.guesses}
    if any(role in choice.options.columns for role in header.missing):
        return "Mend --columns"
    names = choice.names if choice.is_named else ()
    ends = {role: roles.get(role, blank) for role in ENDS}
    whole = columns_option({**ends, "time": roles.get("time", blank)}, names)
    if all(role in roles for role in EDGE_ROLES):
        return f"{choice.remark}If the values have been judged rightly, give {whole}"
    if "time" in roles or blank in ends.values():
        return f"{choice.remark}Fill in {whole} with names or positions"
    if not choice.is_named and len(free := choice.free()) == 1 and choice.column(free[0]).numbers:
        whole = columns_option({**ends, "time": free[0]}, names)
    in_order = columns_option({**ends, "time": NO_COLUMN}, names)
    return f"{choice.remark}If there is no time and the rows are in order, give {in_order}; or else {whole}"
