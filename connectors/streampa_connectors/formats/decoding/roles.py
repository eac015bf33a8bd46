"""Which of a record's fields plays which role, as far as their names tell."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...base.options import EDGE_ROLES, GROUP, NO_COLUMN, USUAL_ID_FIELD, GroupedOptions, ReadOptions
from ..layout import Layout, shows
from ..registry import EDGE_LIST, layout_of
from .headers import BY_WORDS, ENDS, GIVEN, USUAL_NAME, Header, columns_option
from .names import leaning, named_end, offset_minutes, plain_name, scope_of, time_rank, words
from .nesting import ENVELOPE_PATH

# From this rank on, the names of two ends differ in more than their side
UNLIKE = 20
# Debezium's marks on a row that was taken out of its envelope
_CHANGE_MARKS = {"__op": "change", "__deleted": "deleted"}
_TIMES = ("time", "clock", "hhmm")
# Ranks of times: below the first are the usual names, and from the second on values must bear a name out
_BY_WORDS, _COARSE = 100, 110


class Pair(NamedTuple):
    """Two fields whose names make them the ends. The lower the rank, the surer that is."""

    rank: int
    sender: int
    receiver: int


class AmbiguousEndsError(ValueError):
    """Several pairs of fields could be the ends. `first` is the likeliest, by role."""

    def __init__(self, pairs: Sequence[Pair], names: Sequence[str]) -> None:
        choices = [dict(zip(ENDS, pair[1:], strict=True)) for pair in pairs[:4]]
        advice = " or ".join(columns_option(choice, names) for choice in choices)
        super().__init__(f"more than one pair of fields could be the sender and the receiver. Give {advice}")
        self.first = {role: names[at] for role, at in choices[0].items()}


def find_header(names: Sequence[str], options: ReadOptions, id_field: str | None = None) -> Header:
    """Give roles to named fields. A role may stay missing; a ValueError says what is ambiguous."""
    roles = given_roles(names, options)
    reasons = dict.fromkeys(roles, GIVEN)
    ranked = end_pairs(names, options, roles)
    if len(pairs := [pair for pair in ranked if pair.rank == ranked[0].rank]) > 1:
        raise AmbiguousEndsError(pairs, names)
    ends = dict(zip(ENDS, pairs[0][1:], strict=True)) if pairs else lone_ends(names, options, roles)
    for role in ends.keys() - options.columns.keys():
        roles[role], reasons[role] = ends[role], BY_WORDS if pairs and pairs[0].rank > 1 else USUAL_NAME
    if "time" not in options.columns and (times := time_fields(names, options, roles)):
        rank, at = times[0]
        if rank < _COARSE and not (times[1:] and times[1][0] == rank):
            roles["time"], reasons["time"] = at, USUAL_NAME if rank < _BY_WORDS else BY_WORDS
    return completed(names, options, roles, reasons, id_field)


def completed(
    names: Sequence[str],
    options: ReadOptions,
    roles: Mapping[str, int],
    reasons: Mapping[str, str],
    id_field: str | None = None,
) -> Header:
    """The header in which the ends and the time are as in `roles`, and other roles go by their names."""
    roles, layout = dict(roles), _layout(names, options, roles)
    free = _free_names(names, roles)
    for role, known in layout.fields.items():
        if role in ("status", "error") and "success" in options.columns:
            continue
        at = next((free[name][0] for name in known.split() if name in free), None)
        if at is not None and role != "time" and role not in options.columns and at not in roles.values():
            roles[role] = at
    roles |= {role: names.index(name) for name, role in _CHANGE_MARKS.items() if name in names}
    if (id_name := id_field or layout.repeat_id or USUAL_ID_FIELD) in names and (
        id_field or names.index(id_name) not in roles.values()
    ):
        roles["id"] = names.index(id_name)
    # Last, and beside any other role of its field, so that grouping changes no edge
    if isinstance(options, GroupedOptions) and (at := _index(options.by, names)) is not None:
        roles[GROUP] = at
    return Header(
        layout.name,
        tuple(names),
        roles,
        timeless=options.columns.get("time") == NO_COLUMN and "time" not in roles,
        bipartite=layout.bipartite and _are_own_ends(layout, names, roles),
        offset=next(filter(None, (offset_minutes(names[roles[r]]) for r in _TIMES if r in roles)), 0),
        is_unique=shows(layout.unique, {plain_name(name.rpartition(".")[2]) for name in names}),
        reasons={role: reasons[role] for role in (*EDGE_ROLES, *reasons) if role in reasons},
    )


def given_roles(names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """The roles of --columns, but for those whose field is not there."""
    chosen = {role: _index(wanted, names) for role, wanted in options.columns.items()}
    return {role: at for role, at in chosen.items() if at is not None}


def end_pairs(names: Sequence[str], options: ReadOptions, given: Mapping[str, int]) -> list[Pair]:
    """The pairs that names offer, surest first: beside `from` and `to`, `source` means something else."""
    if any(role in options.columns for role in ENDS):
        return []
    layout, free = _layout(names, options, {}), _free_names(names, given)
    usual = {pair[0]: pair for pair in reversed(layout.ends) if pair[0] in free and pair[1] in free}
    ranks = {
        (_only(free, sender, "sender"), _only(free, receiver, "receiver")): 0
        for sender, receiver in sorted(usual.values(), key=layout.ends.index)
    }
    if ranks and layout is not EDGE_LIST:
        return [Pair(0, *next(iter(ranks)))]
    if not ranks and len(lone := lone_ends(names, options, given, usual_only=True)) == 2:
        ranks[lone["sender"], lone["receiver"]] = 1
    ends = {at: end for at, name in enumerate(names) if at not in given.values() and (end := named_end(name))}
    senders, receivers = ([at for at, end in ends.items() if end.role == role][:8] for role in ENDS)
    for sender in senders:
        for receiver in receivers:
            rests = ends[sender].rest, ends[receiver].rest
            # A name is often missing where an id is not, and a transaction's ends are not its transfer's
            is_lesser = any(re.search(r"name|t(x|ransaction)[^.]*\.?$", rest.lower()) for rest in rests)
            depth = max(rest.count(".") for rest in rests)
            ranks.setdefault((sender, receiver), 2 + UNLIKE * (rests[0] != rests[1]) + 2 * depth + is_lesser)
    return sorted((Pair(rank, *pair) for pair, rank in ranks.items()), key=lambda pair: pair.rank)


def lone_ends(
    names: Sequence[str], options: ReadOptions, given: Mapping[str, int], usual_only: bool = False
) -> dict[str, int]:
    """The ends that have a name each, whether or not those belong together."""
    layout, free, found = _layout(names, options, {}), _free_names(names, given), {}
    for side, role in enumerate(ENDS):
        if role in options.columns:
            continue
        paired = [pair for pair in layout.ends if pair[0] in free and pair[1] in free]
        worded = [at for places in free.values() for at in places if _role_of(names[at]) == role]
        if name := next((pair[side] for pair in paired or layout.ends if pair[side] in free), None):
            found[role] = _only(free, name, role)
        elif len(worded) == 1 and not usual_only:
            found[role] = worded[0]
    return found


def time_fields(
    names: Sequence[str], options: ReadOptions, roles: Mapping[str, int]
) -> list[tuple[int, int]]:
    """The rank and the place of each field whose name may mean the time, surest first."""
    scope, usual = _scope(names, roles), _layout(names, options, roles).fields["time"].split()
    found = []
    for at, name in enumerate(names):
        is_outside, plain = not name.startswith(scope), plain_name(name.removeprefix(scope))
        if at in roles.values():
            continue
        if plain in usual:
            found.append((usual.index(plain) + 50 * is_outside, at))
        elif (rank := time_rank(name.removeprefix(scope))) is not None and (rank > 3 or not leaning(name)):
            found.append((_BY_WORDS + 2 * rank + is_outside, at))
        elif rank is not None and "." not in name and leaning(name) == "sender":
            found.append((_BY_WORDS + 7, at))
    found.sort()
    if found[1:] and found[0][0] == found[1][0] < _BY_WORDS:
        name = plain_name(names[found[0][1]])
        raise ValueError(f"two fields are named {name!r}. Choose one by position with --columns time=N")
    return found


def is_usual(time_rank: int) -> bool:
    """Whether a rank from `time_fields` is that of a usual name."""
    return time_rank < _BY_WORDS


def _role_of(name: str) -> str | None:
    end = named_end(name)
    return end.role if end else None


def _scope(names: Sequence[str], roles: Mapping[str, int]) -> str:
    has_ends = all(roles.get(role, len(names)) < len(names) for role in ENDS)
    return scope_of(*(names[roles[role]] for role in ENDS)) if has_ends else ""


def _free_names(names: Sequence[str], roles: Mapping[str, int]) -> dict[str, list[int]]:
    """The places of the fields with no role, by plain name. Those that lie beside the ends come first."""
    scope, free = _scope(names, roles), dict[str, list[int]]()
    for at in sorted(range(len(names)), key=lambda at: not names[at].startswith(scope)):
        if at not in roles.values():
            free.setdefault(plain_name(names[at].removeprefix(scope)), []).append(at)
    return free


def _only(free: Mapping[str, Sequence[int]], name: str, role: str) -> int:
    if len(free[name]) > 1:
        raise ValueError(f"two fields are named {name!r}. Choose one by position with --columns {role}=N")
    return free[name][0]


def _layout(names: Sequence[str], options: ReadOptions, roles: Mapping[str, int]) -> Layout:
    scope = _scope(names, roles)
    plain = {plain_name(name.removeprefix(scope)) for name in names}
    if "sender" in roles and "sender" not in options.columns and "from" in words(names[roles["sender"]]):
        plain.add("from")
    layout = layout_of(plain, options)
    if layout.bipartite and not options.format and options.columns.keys().isdisjoint(ENDS):
        # Beside a second person, the item is what passes between them
        others = plain - {name for pair in layout.ends for name in pair}
        if any(
            named_end(name) or re.fullmatch(r"\w*(user|friend|author|owner)(id)?", name) for name in others
        ):
            return EDGE_LIST
    return layout


def _are_own_ends(layout: Layout, names: Sequence[str], roles: Mapping[str, int]) -> bool:
    chosen: Collection[str] = {plain_name(names[roles[role]]) for role in ENDS if role in roles}
    return any(set(pair) == chosen for pair in layout.ends)


def _index(wanted: str, names: Sequence[str]) -> int | None:
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    plain = [plain_name(name) for name in names]
    # A path may start at an envelope that was taken off, or leave out where the field is nested
    for name in (wanted, ENVELOPE_PATH.sub("", wanted)):
        if name in names:
            return names.index(name)
        if plain_name(name) in filter(None, plain):
            return plain.index(plain_name(name))
    nested = [at for at, name in enumerate(names) if name.lower().endswith("." + wanted.lower())]
    return nested[0] if len(nested) == 1 else None
