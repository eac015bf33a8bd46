"""The clock's loop: it takes cells, closes each tick, and stops whenever there is something to tell."""

from ...base.compiling import helper, without_allocation
from ...base.types import Floats, Ints
from .actors import Nodes, add_entries, weigh
from .cells import EDGES, ENTRIES_END, EXAMPLES, FIRST, NEW_NODES, START
from .memory import (
    DAY,
    DAYS,
    EDGES_SO_FAR,
    EXAMPLES_KEPT,
    FLOOD,
    HOUR,
    LULL,
    NEW_SO_FAR,
    SURGE,
    TICKS,
    TIME,
    USUAL_NEW_SO_FAR,
    USUAL_SO_FAR,
    Record,
)
from .usual import FLOOD_RATIO, LULL_RATIO, SURGE_RATIO, begin_day, day_total
from .verdicts import DONE, OVER, forget_incident, judge

# A short tick's excess counts in full up to this share of the bar, and at the second rate beyond it: a late
# block or a backlog is no surge.
_ONE_TICK = 0.6
_BEYOND = 0.1
_LEAST_NEW_SHARE = 0.05
# Dates alone are this far apart, whatever their time zone and its summer time.
_SHORTEST_DAY = 22 * HOUR


@helper
def _add(stream: Record, signal: int, excess: float) -> None:
    most = _ONE_TICK * stream["bars"][signal]
    if excess > most and stream["tick"] < HOUR:
        excess = most + _BEYOND * (excess - most)
    if not stream["sums"][signal]:
        stream["began"][signal] = stream["row"]
    stream["sums"][signal] = max(0.0, stream["sums"][signal] + excess)


@helper
def _share_of_day(stream: Record, edges: float) -> float:
    """How much of a usual day is due in the open tick."""
    hour = stream["now"] // HOUR
    if stream["timed_days"]:
        return float(stream["plan"][hour % 24] * stream["tick"] / HOUR)
    # With dates alone, all of it is due in whichever tick its edges come, and at the latest in its last.
    is_due = edges > 0 or (hour % 24 == 23 and not stream["daily"][hour // 24 % DAYS])
    return day_total(stream["plan"], 0) if is_due else 0.0


@helper
def _count_tick(stream: Record, log: Floats) -> None:
    last, row = stream["row"] % TICKS, (stream["row"] + 1) % TICKS
    edges, new_nodes = stream["edges"] - log[last, EDGES_SO_FAR], stream["new_nodes"] - log[last, NEW_SO_FAR]
    share = _share_of_day(stream, edges)
    if stream["level"]:
        most, new_share = share * stream["high"], max(stream["new_share"], _LEAST_NEW_SHARE)
        _add(stream, SURGE, edges - SURGE_RATIO * most)
        _add(stream, LULL, LULL_RATIO * share * stream["low"] - edges)
        _add(stream, FLOOD, new_nodes - FLOOD_RATIO * most * new_share)
    log[row, TIME] = stream["now"] + stream["tick"]
    log[row, EDGES_SO_FAR], log[row, NEW_SO_FAR] = stream["edges"], stream["new_nodes"]
    log[row, USUAL_SO_FAR] = log[last, USUAL_SO_FAR] + share * stream["level"]
    log[row, USUAL_NEW_SO_FAR] = log[last, USUAL_NEW_SO_FAR] + share * stream["level"] * stream["new_share"]


@helper
def _count_cell(stream: Record, cells: Ints, cell: int) -> None:
    edges, new_nodes, hour = cells[cell, EDGES], cells[cell, NEW_NODES], stream["now"] // HOUR
    stream["edges"] += edges
    stream["new_nodes"] += new_nodes
    stream["hourly"][hour % (DAYS * 24)] += edges
    stream["daily"][hour // 24 % DAYS] += edges
    stream["daily_new"][hour // 24 % DAYS] += new_nodes
    if stream["example_count"] and 0 < cells[cell, START] - stream["last_start"] < _SHORTEST_DAY:
        stream["timed_days"] = DAYS
    stream["last_start"] = cells[cell, START]
    for number in range(min(edges, EXAMPLES)):
        index = cells[cell, FIRST] + max(edges, EXAMPLES) * number // EXAMPLES
        stream["examples"][stream["example_count"] % EXAMPLES_KEPT] = index
        stream["example_count"] += 1


@without_allocation
def run(
    streams: Nodes,
    nodes: Nodes,
    log: Floats,
    known: Ints,
    size: float,
    cells: Ints,
    entries: Ints,
    cell: int,
    until: int,
    stopped: int,
) -> tuple[int, int]:
    """Take the cells from `cell` on, and close the ticks that end by `until`, which is not before the last.

    Gives why it stopped, and the cell to go on with. `stopped` is what the last call gave.
    """
    stream = streams[0]
    if stopped == OVER:
        forget_incident(stream, nodes)
    while True:
        if (cells[cell, START] if cell < len(cells) else until) >= stream["now"] + stream["tick"]:
            _count_tick(stream, log)
            actors_go_on = weigh(stream, nodes, log, known)
            outcome = judge(stream, nodes, actors_go_on) if stream["level"] else DONE
            stream["now"] += stream["tick"]
            stream["row"] += 1
            if stream["now"] % DAY == 0:
                begin_day(stream, size)
            if outcome != DONE:
                return outcome, cell
        elif cell < len(cells):
            first_entry = cells[cell - 1, ENTRIES_END] if cell else 0
            add_entries(
                stream, nodes, log, entries[first_entry : cells[cell, ENTRIES_END]], cells[cell, EDGES]
            )
            _count_cell(stream, cells, cell)
            cell += 1
        else:
            return DONE, cell
