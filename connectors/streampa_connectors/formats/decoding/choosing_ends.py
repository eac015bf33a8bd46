"""Which columns are the sender and the receiver: by their names if that can be, else by their values."""

from collections.abc import Sequence
from itertools import combinations

from .choice import Choice
from .headers import BY_WORDS, ENDS, USUAL_NAME
from .names import are_numbered_ends, is_quantity, leaning
from .pairing import is_group_of, likeness, ranked_pairs
from .profiles import ENOUGH_ROWS
from .roles import UNLIKE, AmbiguousEndsError, Pair, end_pairs, lone_ends

_MOST_COLUMNS_PAIRED = 24
# How many times better than any other a pair must score to be read, and to be advised
_CLEARLY, _RATHER = 2.0, 1.3
_ONE_POOL = "the two columns look alike and draw on one pool of ids"


def ends_by_name(choice: Choice) -> None:
    """Take the best-named pair that the values allow. Several such are an error."""
    named = end_pairs(choice.names, choice.options, choice.roles)
    if not named:
        for role, at in lone_ends(choice.names, choice.options, choice.roles).items():
            if not choice.height or choice.column(at).fitness:
                choice.take(role, at, BY_WORDS)
        return
    pairs = named
    if len(named) > 1 or named[0].rank > 1:
        fit = [pair for pair in named if not choice.height or _may_be_ends(choice, pair)]
        pairs = [pair for pair in fit if pair.rank == 0 or not _has_category(choice, pair)]
        # Few receivers may well be of another kind than their many senders, if the names belong together
        pairs = pairs or [pair for pair in named if pair.rank <= 1 or (pair in fit and pair.rank < UNLIKE)]
    elif all(choice.column(at).is_dates for at in named[0][1:]):
        pairs = []
    if not pairs:
        return
    best = [pair for pair in pairs if pair.rank == pairs[0].rank]
    if len(best) > 1 and best[0].rank > 1:
        best = _finest(choice, best)
    if len(best) > 1:
        raise AmbiguousEndsError(best, choice.names)
    for role, at in zip(ENDS, best[0][1:], strict=True):
        choice.take(role, at, USUAL_NAME if best[0].rank <= 1 else BY_WORDS)


def _may_be_ends(choice: Choice, pair: Pair) -> bool:
    return bool(choice.column(pair.sender).fitness and choice.column(pair.receiver).fitness)


def _has_category(choice: Choice, pair: Pair) -> bool:
    """As a `source` that holds web or app is one."""
    one, other = choice.column(pair.sender), choice.column(pair.receiver)
    is_apart = one.has_few_values != other.has_few_values and not set(one.ids) & set(other.ids) - {""}
    return is_apart and bool(one.values and other.values) and likeness(one, other) < 0.9


def _finest(choice: Choice, pairs: Sequence[Pair]) -> list[Pair]:
    """Without the pairs that only group another's ids, or spell them otherwise."""

    def groups(coarse: Pair, fine: Pair) -> bool:
        return all(is_group_of(choice.column(coarse[n]), choice.column(fine[n])) for n in (1, 2))

    kept = list(pairs)
    for pair in reversed(pairs):
        if any(other != pair and groups(pair, other) for other in kept):
            kept.remove(pair)
    return kept


def ends_by_values(choice: Choice) -> None:
    """Take the ends that are still open if one pair is clearly best, or else note a guess to advise."""
    wanted = [role for role in ENDS if choice.is_open(role)]
    known = [choice.roles[role] for role in ENDS if role in choice.roles]
    if not wanted or len(wanted) + len(known) < 2:
        return
    free = [at for at in choice.free() if not (choice.is_named and is_quantity(choice.names[at]))]
    fit = [at for at in free if choice.column(at).fitness][:_MOST_COLUMNS_PAIRED]
    if len(free) == len(wanted) == 2 and set(choice.column(free[0]).values) & set(
        choice.column(free[1]).values
    ):
        fit = free  # Ids such as 0704.0001 look like fractions
    choices = list(combinations(fit, 2)) if len(wanted) == 2 else [(known[0], at) for at in fit]
    numbered = [pair for pair in choices if choice.is_named and _are_numbered(choice, pair)]
    if not (choices := numbered or choices):
        return
    scores = ranked_pairs({at: choice.column(at) for at in (*known, *fit)}, choices)
    ranked = list(scores)
    close = [Pair(0, *pair) for pair in ranked[:6] if scores[pair] * 2 * _CLEARLY >= scores[ranked[0]]]
    groups = {pair[1:] for pair in close} - {pair[1:] for pair in _finest(choice, close)}
    best, *rivals = (pair for pair in ranked if pair not in groups)
    lead = scores[best] / max([scores[pair] for pair in rivals[:1]] + [1e-9])
    usual = choices[0] if list(choices[0][-len(wanted) :]) == free[: len(wanted)] else None
    if len(choice.free()) == len(wanted) and choice.has_time():
        is_clear, reason = True, "it is one of the columns that the time leaves"
    elif len(numbered) == 1 and (choice.height < ENOUGH_ROWS or scores[best] >= 0.003):
        is_clear, reason = True, BY_WORDS
    elif choice.height < ENOUGH_ROWS:
        best, reason = usual or best, "it is the first that could be, in too few rows to tell more"
        is_clear = not (usual is None or choice.is_named or any(choice.column(at).is_time for at in best))
    else:
        # Two columns that only look alike will do where they stand as in most edge lists
        least = 0.003 if rivals or choice.column(best[0]).counts_up else 0.0005
        is_usual = best == usual and not choice.is_named and lead >= 1 and scores[best] >= least
        is_clear, reason = is_usual or (lead >= _CLEARLY and scores[best] >= 0.02), _ONE_POOL
    if not is_clear and (not rivals or lead < _RATHER or scores[best] < 0.003):
        return
    ends, is_directed = _directed(choice, best, wanted)
    for role in wanted:
        if is_clear and is_directed:
            choice.take(role, ends[role], reason)
        else:
            choice.guesses[role] = ends[role]
    if not is_directed:
        choice.remark = "Their names do not tell which end is which. "


def _are_numbered(choice: Choice, pair: tuple[int, int]) -> bool:
    first, second = (choice.names[at] for at in pair)
    return are_numbered_ends(first, second) or are_numbered_ends(second, first)


def _directed(choice: Choice, pair: tuple[int, int], wanted: Sequence[str]) -> tuple[dict[str, int], bool]:
    """The ends, and whether anything shows which is which."""
    if len(wanted) == 1:
        return {wanted[0]: pair[1]}, not choice.is_named or leaning(choice.names[pair[1]]) == wanted[0]
    first, second = (choice.names[at] for at in pair)
    sides = leaning(first), leaning(second)
    if sides[0] != sides[1]:
        is_reversed = sides[0] == "receiver" or sides[1] == "sender"
    else:
        is_reversed = are_numbered_ends(second, first)
    is_directed = sides[0] != sides[1] or is_reversed or are_numbered_ends(first, second)
    ends = dict(zip(ENDS, pair[::-1] if is_reversed else pair, strict=True))
    return ends, is_directed or not choice.is_named
