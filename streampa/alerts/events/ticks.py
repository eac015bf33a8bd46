"""The clock's loop: it takes cells, closes each tick, and stops whenever there is something to tell."""

from ...base.compiling import helper, without_allocation
from ...base.types import Floats, Ints
from .actors import Nodes, accuse, add_entries, release, weigh
from .cells import EDGES, ENTRIES_END, EXAMPLES, FIRST, NEW_NODES, START
from .memory import (
    DAY,
    DAYS,
    EDGES_SO_FAR,
    EXAMPLES_KEPT,
    FLOOD,
    GROUP,
    HOUR,
    LULL,
    NEVER,
    NEW_SO_FAR,
    NODE,
    SIGNALS,
    SURGE,
    TICKS,
    TIME,
    USUAL_NEW_SO_FAR,
    USUAL_SO_FAR,
    Record,
)
from .usual import FLOOD_RATIO, LULL_RATIO, SURGE_RATIO, begin_day

# Why the loop stopped
DONE, ALERT, OVER = range(3)

# Each further actor of an incident must pass the bar by this much more.
_FURTHER_ACTOR = 0.5


@helper
def _add(stream: Record, signal: int, excess: float) -> None:
    if not stream["sums"][signal]:
        stream["began"][signal] = stream["row"]
    stream["sums"][signal] = max(0.0, stream["sums"][signal] + excess)


@helper
def _count_tick(stream: Record, log: Floats) -> None:
    last, row, hour = stream["row"] % TICKS, (stream["row"] + 1) % TICKS, stream["now"] // HOUR
    edges, new_nodes = stream["edges"] - log[last, EDGES_SO_FAR], stream["new_nodes"] - log[last, NEW_SO_FAR]
    share = stream["plan"][hour % 24] * stream["tick"] / HOUR
    if stream["level"]:
        _add(stream, SURGE, edges - SURGE_RATIO * share * stream["high"])
        _add(stream, LULL, LULL_RATIO * share * stream["low"] - edges)
        _add(stream, FLOOD, new_nodes - FLOOD_RATIO * share * stream["high"] * max(stream["new_share"], 0.05))
    log[row, TIME] = stream["now"] + stream["tick"]
    log[row, EDGES_SO_FAR], log[row, NEW_SO_FAR] = stream["edges"], stream["new_nodes"]
    log[row, USUAL_SO_FAR] = log[last, USUAL_SO_FAR] + share * stream["level"]
    log[row, USUAL_NEW_SO_FAR] = log[last, USUAL_NEW_SO_FAR] + share * stream["level"] * stream["new_share"]


@helper
def _is_news(stream: Record, signal: int, end: int) -> bool:
    """Whether a signal of the rate that is past its bar says more than the open incident has."""
    if not stream["alerts"] or (signal == LULL) != (stream["signal"] == LULL):
        return bool(not stream["alerts"] or end - stream["loud_at"][signal] > stream["hold"])
    loud_at = (
        stream["loud_at"][LULL] if signal == LULL else max(stream["loud_at"][SURGE], stream["loud_at"][FLOOD])
    )
    return bool(end - max(loud_at, stream["alerted_at"]) > stream["hold"])


@helper
def _judge(stream: Record, nodes: Nodes, goes_on: bool) -> int:
    end, today = stream["now"] + stream["tick"], stream["now"] // DAY % DAYS
    sums, bars, scores, news = stream["sums"], stream["bars"], stream["scores"], -1
    for signal in range(SIGNALS):
        scores[signal] = sums[signal] / bars[signal]
        # An event is noted as no more than the bar, so that one cannot hide the next.
        seen = min(sums[signal], bars[signal]) if stream["is_warm"] else sums[signal]
        unit = max(1.0, stream["low"]) if signal == LULL else 1.0 if signal >= NODE else stream["high"]
        stream["tails"][signal * DAYS + today] = max(stream["tails"][signal * DAYS + today], seen / unit)
    for signal in range(NODE):
        if scores[signal] > 1 and stream["is_warm"] and news < 0 and _is_news(stream, signal, end):
            news = signal
    is_actor = max(scores[NODE], scores[GROUP]) >= 1 + _FURTHER_ACTOR * stream["actor_alerts"]
    if news >= 0 and news != LULL:
        is_actor |= sums[NODE] >= sums[news] / 2
    if is_actor and stream["is_warm"]:
        news = NODE
        accuse(stream, nodes)
        stream["actor_alerts"] += 1
    if news >= 0:
        stream["alerts"] += 1
        stream["alerted_at"], stream["signal"] = end, news
    if goes_on or news == NODE:
        stream["loud_at"][NODE] = end
    loud_at = stream["loud_at"][NODE]
    for signal in range(NODE):
        if scores[signal] > 1:
            sums[signal] = bars[signal]
            if stream["alerts"]:
                stream["loud_at"][signal] = end
        loud_at = max(loud_at, stream["loud_at"][signal])
    if news >= 0:
        return ALERT
    return OVER if stream["alerts"] and end - loud_at >= stream["hold"] else DONE


@helper
def _forget_incident(stream: Record, nodes: Nodes) -> None:
    release(stream, nodes)
    stream["alerts"] = stream["actor_alerts"] = 0
    for signal in range(SIGNALS):
        if stream["loud_at"][signal] != NEVER:
            stream["sums"][signal], stream["loud_at"][signal] = 0, NEVER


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
        _forget_incident(stream, nodes)
    while True:
        if (cells[cell, START] if cell < len(cells) else until) >= stream["now"] + stream["tick"]:
            _count_tick(stream, log)
            goes_on = weigh(stream, nodes, log, known)
            outcome = _judge(stream, nodes, goes_on) if stream["level"] else DONE
            stream["now"] += stream["tick"]
            stream["row"] += 1
            if stream["now"] % DAY == 0:
                begin_day(stream, size)
            if outcome != DONE:
                return outcome, cell
        elif cell < len(cells):
            edges, hour = cells[cell, EDGES], stream["now"] // HOUR
            first_entry = cells[cell - 1, ENTRIES_END] if cell else 0
            add_entries(stream, nodes, log, entries, first_entry, cells[cell, ENTRIES_END], edges)
            stream["edges"] += edges
            stream["new_nodes"] += cells[cell, NEW_NODES]
            stream["timed_cells"] += cells[cell, START] % DAY != 0
            stream["hourly"][hour % (DAYS * 24)] += edges
            stream["daily"][hour // 24 % DAYS] += edges
            stream["daily_new"][hour // 24 % DAYS] += cells[cell, NEW_NODES]
            examples = min(edges, EXAMPLES)
            for number in range(examples):
                place = (stream["example_count"] + number) % EXAMPLES_KEPT
                stream["examples"][place] = cells[cell, FIRST] + (
                    edges * number // EXAMPLES if edges > EXAMPLES else number
                )
            stream["example_count"] += examples
            cell += 1
        else:
            return DONE, cell
