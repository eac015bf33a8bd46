"""Each busy node's sum of edges beyond its usual share, and the nodes whose sums stand out.

A node's sum gains 1 with each of its edges, loses its allowance with each edge of the stream, and never falls
below 0. So it needs no span: it finds the start of a run by itself, and is only worked on when it is seen.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...base.compiling import helper
from ...base.types import Floats, Ints
from .cells import (
    CELL_EDGES,
    COUNT,
    DEGREE,
    FIRST_REFERENCE,
    KEY,
    LAST_REFERENCE,
    NEW_ENDS,
    RAREST,
    RECEIVED,
    SENT,
)
from .memory import (
    ACCUSED,
    DAY,
    DAYS,
    EDGES_SO_FAR,
    GROUP,
    HOUR,
    LISTED,
    NAMED,
    NEVER,
    NODE,
    NODES,
    REFERENCES,
    TICKS,
    TIME,
    WATCHED,
    WAYS,
    Record,
)
from .usual import FIRST_DAYS

Nodes = NDArray[np.void]

# A node is listed from this share of the bar, so that a group of small ones can be found.
_LISTED_FROM = 0.2
# A group's members have at least this share of its leader's sum.
_FELLOW = 0.4
# A node's allowance: this share of the edges, and so many times its own usual share
_FREE_SHARE = 0.06
_OWN_SHARE = 1.25
# On a busy stream a node gains at most this share of the edges among which its own are spread, so that the
# many batches of payments do not raise the bar for a node that keeps a share.
_MOST_GAIN = 0.2
# An actor's sum is so many times that of its own busiest day.
_OWN_RECORD = 2.5
# Established nodes have busy hours far more often than those in their first day, and their sums count less.
_OLD_WEIGHT = 0.35
# By the day
_SHARE_FADE = 0.03
_RECORD_FADE = 0.01
_LONGEST_RUN = 2 * DAY
_KEPT_FOR_GOOD = 1e9


@helper
def _allowance(node: Record) -> float:
    return float(_FREE_SHARE + _OWN_SHARE * node["usual_share"])


@helper
def _sum_now(stream: Record, node: Record) -> float:
    left: float = max(0.0, node["sum"] - _allowance(node) * (stream["edges"] - node["edges"]))
    return left


@helper
def _fold(stream: Record, node: Record, day: int, count: float, highest: float) -> None:
    """Let one of its days count toward what is usual for it."""
    node["usual_share"] = max(
        node["usual_share"], count / max(stream["daily"][day % DAYS], stream["level"], count, 1.0)
    )
    node["usual_sum"] = max(node["usual_sum"], highest)


@helper
def _begin_day(stream: Record, node: Record, day: int) -> None:
    """Yesterday does not count yet, so that a run which crosses midnight is not its own yardstick."""
    passed = day - node["day"]
    _fold(stream, node, node["day"] - 1, node["yesterday"], node["yesterday_sum"])
    node["yesterday"], node["yesterday_sum"] = node["today"], node["today_sum"]
    if stream["days"] <= FIRST_DAYS:
        node["sum"] = node["yesterday_sum"] = 0
    if passed > 1 or stream["days"] <= FIRST_DAYS:
        _fold(stream, node, node["day"], node["yesterday"], node["yesterday_sum"])
    if passed > 1:
        node["sum"] = node["yesterday"] = node["yesterday_sum"] = 0
    node["usual_share"] /= 1 + _SHARE_FADE * passed
    node["usual_sum"] /= 1 + _RECORD_FADE * passed
    node["day"], node["today"], node["today_sum"] = day, 0, 0


@helper
def _slot_of(stream: Record, key: int) -> int:
    first = (key >> 12) * WAYS & (NODES - 1)
    for slot in range(first, first + WAYS):
        if stream["keys"][slot] == key:
            return slot
    return -1


@helper
def _make_room(stream: Record, nodes: Nodes, key: int, day: int) -> int:
    """The node takes the place of the least busy in its set. -1 if all those are listed."""
    least = first = (key >> 12) * WAYS & (NODES - 1)
    for slot in range(first, first + WAYS):
        if stream["worth"][slot] < stream["worth"][least]:
            least = slot
    node = nodes[least]
    if node["standing"]:
        return -1
    stream["keys"][least], stream["worth"][least] = key, 0
    node["sum"] = node["usual_share"] = node["usual_sum"] = 0
    node["today"] = node["today_sum"] = node["yesterday"] = node["yesterday_sum"] = 0
    node["day"], node["row"], node["born"] = day, -1, NEVER
    return least


@helper
def _set_worth(stream: Record, node: Record, slot: int) -> None:
    busiest = max(node["today_sum"], node["yesterday_sum"], node["usual_sum"], node["today"] / 4)
    busiest = max(busiest, node["usual_share"] * stream["level"] / 4)
    days = stream["days"] + min(200.0, 8 * math.sqrt(busiest))
    stream["worth"][slot] = _KEPT_FOR_GOOD if node["standing"] else days


@helper
def _unlist(stream: Record, nodes: Nodes, place: int) -> None:
    slot = stream["listed"][place]
    nodes[slot]["standing"] = 0
    _set_worth(stream, nodes[slot], slot)
    stream["listed_count"] -= 1
    stream["listed"][place] = stream["listed"][stream["listed_count"]]


@helper
def _list(stream: Record, nodes: Nodes, slot: int) -> None:
    if stream["listed_count"] == LISTED:
        weakest, least = -1, nodes[slot]["sum"]
        for place in range(LISTED):
            other = nodes[stream["listed"][place]]
            if other["standing"] == WATCHED and _sum_now(stream, other) < least:
                weakest, least = place, _sum_now(stream, other)
        if weakest < 0:
            return
        _unlist(stream, nodes, weakest)
    stream["listed"][stream["listed_count"]] = slot
    stream["listed_count"] += 1
    nodes[slot]["standing"], nodes[slot]["reference_count"] = WATCHED, 0


@helper
def _is_known(known: Ints, key: int) -> bool:
    low, high = 0, len(known)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if known[middle] < key else (low, middle)
    return bool(low < len(known) and known[low] == key)


@helper
def _begin_run(stream: Record, node: Record, day: int) -> None:
    lately = stream["daily"][day % DAYS] + stream["daily"][(day - 1) % DAYS]
    node["share_before"] = min(1.0, (node["today"] + node["yesterday"]) / max(lately, 1.0))
    node["count"] = node["sent"] = node["received"] = node["new_ends"] = 0
    node["began"], node["is_new"] = stream["row"], stream["now"] - node["born"] <= stream["tick"]


@helper
def _add_entry(stream: Record, node: Record, log: Floats, entry: Ints, edges: int) -> None:
    day, row, is_busy = stream["now"] // DAY, stream["row"], stream["tick"] < HOUR
    if node["day"] != day:
        _begin_day(stream, node, day)
    # Its very first edges may have been too few to count.
    if entry[DEGREE] * RAREST < (CELL_EDGES if is_busy else edges):
        node["born"], node["is_new"] = stream["now"], 1
    left = _sum_now(stream, node)
    if node["row"] != row and node["standing"] != NAMED:
        lasted = stream["now"] - log[node["began"] % TICKS, TIME]
        if not left or row - node["began"] >= TICKS or lasted > _LONGEST_RUN:
            left = 0.0
            _begin_run(stream, node, day)
    gain = entry[COUNT] - _allowance(node) * edges
    if is_busy:
        gain = min(gain, _MOST_GAIN * ((entry[LAST_REFERENCE] - entry[FIRST_REFERENCE]) / 2 + 1))
    node["sum"], node["edges"], node["row"] = max(0.0, left + gain), stream["edges"] + edges, row
    node["today"] += entry[COUNT]
    node["today_sum"] = max(node["today_sum"], node["sum"])
    node["count"] += entry[COUNT]
    node["sent"] += entry[SENT]
    node["received"] += entry[RECEIVED]
    node["new_ends"] += entry[NEW_ENDS]


@helper
def add_entries(stream: Record, nodes: Nodes, log: Floats, entries: Ints, edges: int) -> None:
    """Take the busy nodes of a cell of `edges` edges, which the stream's totals do not hold yet."""
    day, is_busy = stream["now"] // DAY, stream["tick"] < HOUR
    for number in range(len(entries)):
        entry = entries[number]
        slot = _slot_of(stream, entry[KEY])
        if slot < 0 and not (is_busy and entry[COUNT] == 1):
            slot = _make_room(stream, nodes, entry[KEY], day)
        if slot < 0:
            continue
        node = nodes[slot]
        _add_entry(stream, node, log, entry, edges)
        if not node["standing"] and stream["level"] and node["sum"] >= _LISTED_FROM * stream["bars"][NODE]:
            _list(stream, nodes, slot)
        if node["standing"]:
            for column in range(LAST_REFERENCE - (entry[COUNT] > 1), LAST_REFERENCE + 1):
                node["references"][node["reference_count"] % REFERENCES] = entry[column]
                node["reference_count"] += 1
        _set_worth(stream, node, slot)


@helper
def _excess(stream: Record, node: Record) -> float:
    """Its weighted sum, if that is far beyond any of its earlier days and it has not been named."""
    left = _sum_now(stream, node)
    if node["standing"] != WATCHED or left < _OWN_RECORD * node["usual_sum"]:
        return 0.0
    return left if stream["now"] - node["born"] <= DAY else left * _OLD_WEIGHT


@helper
def weigh(stream: Record, nodes: Nodes, log: Floats, known: Ints) -> bool:
    """Set the sums of the leading node and of its group. Says whether a named node is still at it."""
    row, leader, group, goes_on, is_fresh = stream["row"], 0.0, 0.0, False, False
    stream["newcomer_share"] = 0
    for place in range(stream["listed_count"] - 1, -1, -1):
        slot = stream["listed"][place]
        node = nodes[slot]
        left = _sum_now(stream, node)
        if node["standing"] == NAMED:
            if left > node["cap"]:
                node["sum"], node["edges"], goes_on = node["cap"], stream["edges"], True
        elif (
            left < _LISTED_FROM * stream["bars"][NODE] / 2
            or node["day"] < stream["now"] // DAY - 1
            or _is_known(known, stream["keys"][slot])
        ):
            _unlist(stream, nodes, place)
            continue
        leader = max(leader, _excess(stream, node))
        since = max(min(node["began"], row - 5), row - TICKS + 1, 0)
        share = node["count"] / max(1.0, stream["edges"] - log[since % TICKS, EDGES_SO_FAR])
        stream["newcomer_share"] = max(stream["newcomer_share"], min(1.0, share) - node["share_before"])
    for place in range(stream["listed_count"]):
        node = nodes[stream["listed"][place]]
        if leader and _excess(stream, node) >= _FELLOW * leader:
            group += _excess(stream, node)
            is_fresh |= node["row"] == row
    stream["sums"][NODE], stream["sums"][GROUP] = leader * is_fresh, group * is_fresh
    return goes_on


@helper
def accuse(stream: Record, nodes: Nodes) -> None:
    """Mark the leader's group, for an alert to name."""
    for place in range(stream["listed_count"]):
        node = nodes[stream["listed"][place]]
        if _excess(stream, node) >= _FELLOW * stream["sums"][NODE]:
            node["standing"], node["cap"] = ACCUSED, min(_sum_now(stream, node), stream["bars"][NODE])


@helper
def mark_counts(stream: Record, nodes: Nodes) -> None:
    for place in range(stream["listed_count"]):
        node = nodes[stream["listed"][place]]
        node["marked_count"] = node["count"]


@helper
def release(stream: Record, nodes: Nodes) -> None:
    """The incident is over: what its actors did is now usual for them."""
    for place in range(stream["listed_count"] - 1, -1, -1):
        node = nodes[stream["listed"][place]]
        if node["standing"] == NAMED:
            node["sum"] = 0
            node["usual_sum"] = max(node["usual_sum"], node["today_sum"], node["yesterday_sum"])
            _unlist(stream, nodes, place)
