"""Which two columns are the ends, by their values alone."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from math import sqrt

from .profiles import ENOUGH_ROWS, Profile

Places = tuple[int, int]

_NEARBY_ROWS = 20
_FIRST_NODES = 10


def ranked_pairs(columns: Mapping[int, Profile], choices: Sequence[Places]) -> dict[Places, float]:
    """The scores of the pairs that may be ends, best first."""
    if grown := [pair for pair in choices if _is_growth(pair, columns) or _number_in_turn(pair, columns)]:
        return dict.fromkeys(grown, 1.0)
    varied = [
        pair for pair in choices if not any(columns[at].is_category or columns[at].counts_up for at in pair)
    ]
    scores = {pair: _score(columns[pair[0]], columns[pair[1]]) for pair in varied or choices}
    return dict(sorted(scores.items(), key=lambda each: -each[1]))


def _number_in_turn(pair: Places, columns: Mapping[int, Profile]) -> bool:
    """Whether the two together number their nodes in the order in which they appear, as many data sets do."""
    one, other = (columns[at] for at in pair)
    if not one.numbers or len(one.numbers) != len(other.numbers) or one.counts_up or other.counts_up:
        return False
    mine, theirs = set(one.numbers), set(other.numbers)
    ids, most = mine | theirs, accumulate(map(max, one.numbers, other.numbers), max)
    is_whole = len(ids) == max(ids) - min(ids) + 1 >= 2 * ENOUGH_ROWS and not (
        mine <= theirs or theirs <= mine
    )
    return is_whole and all(later - before <= 2 for before, later in pairwise(most))


def _is_growth(pair: Places, columns: Mapping[int, Profile]) -> bool:
    """Whether each row brings a new node, numbered in turn, that links to an older one."""
    counter, older = (columns[at] for at in pair)
    if not counter.counts_up or len(counter.numbers) < 3 * ENOUGH_ROWS or counter.numbers[0] > _FIRST_NODES:
        return False
    # Beside row numbers, both of the real ends keep pace
    if [at for at, each in columns.items() if at != pair[0] and _keeps_pace(each, counter)] != [pair[1]]:
        return False
    records = sum(later > most for most, later in pairwise(accumulate(older.numbers, max)))
    return records < 0.3 * len(older.numbers)


def _keeps_pace(column: Profile, counter: Profile) -> bool:
    if len(column.numbers) != len(counter.numbers) or column.counts_up:
        return False
    is_older = [mine < theirs for mine, theirs in zip(column.numbers, counter.numbers, strict=True)]
    reached = max(column.numbers) - counter.numbers[0]
    return sum(is_older) >= 0.97 * len(is_older) and reached >= 0.6 * len(is_older)


def _score(one: Profile, other: Profile) -> float:
    """How well two columns do as ends, which look alike and draw on one pool of ids."""
    fitness = one.fitness * other.fitness
    if not fitness:
        return 0
    rows = [(a, b) for a, b in zip(one.ids, other.ids, strict=True) if a != b and a != "" and b != ""]
    if len(rows) <= 0.2 * min(len(one.values), len(other.values)):
        return 0  # One is a copy of the other, or they are never filled together.
    firsts, seconds = zip(*rows, strict=True)
    shared, nearby = _in_common(firsts, seconds)
    by_chance = [(0.0, 0.0)]
    if one.numbers and other.numbers:
        # Any two columns of small numbers share some. Numbers that are no ids share as many when shifted.
        shifted = ([id_ + by if isinstance(id_, int) else id_ for id_ in seconds] for by in (-3, -1, 1, 3))
        by_chance = [_in_common(firsts, ids) for ids in shifted]
    chance_shared, chance_nearby = (sum(each) / len(by_chance) for each in zip(*by_chance, strict=True))
    pool = 0.2 * shared + max(0, shared - chance_shared) + 2 * max(0, nearby - chance_nearby)
    return fitness * likeness(one, other) * (0.05 + pool)


def likeness(one: Profile, other: Profile) -> float:
    """From 0 to 1: whether the values are spelt alike and, if they are numbers, are of one size."""
    if one.numbers and other.numbers:
        low, high = sorted(
            sorted(set(each.numbers))[len(set(each.numbers)) * 9 // 10] for each in (one, other)
        )
        return max(0.02, (max(low, 1) / max(high, 1)) ** 0.5)
    mine, theirs = one.shapes, other.shapes
    return max(0.02, sum(min(mine[shape] / mine.total(), theirs[shape] / theirs.total()) for shape in mine))


def is_group_of(coarse: Profile, fine: Profile) -> bool:
    """Whether each value of `fine` always comes with one of `coarse`, as an account with its bank."""
    pairs = {pair for pair in zip(fine.cells, coarse.cells, strict=True) if pair[0]}
    return len(pairs) == fine.distinct <= 0.8 * len(fine.values) and coarse.distinct <= fine.distinct


def _in_common(firsts: Sequence[str | int], seconds: Sequence[str | int]) -> tuple[float, float]:
    """The share of ids that both have, and that share within short runs of rows."""

    def share(start: int, stop: int) -> float:
        mine, theirs = set(firsts[start:stop]), set(seconds[start:stop])
        return len(mine & theirs) / sqrt(len(mine) * len(theirs))

    starts = range(0, len(firsts), _NEARBY_ROWS)
    return share(0, len(firsts)), sum(share(at, at + _NEARBY_ROWS) for at in starts) / len(starts)
