"""What is usual: each midnight, the level, the rhythm and each signal's bar are learnt from the last days."""

from ...base.compiling import helper
from ...base.types import Floats
from .cells import SHORTEST_TICK
from .memory import DAY, DAYS, FLOOD, GROUP, HOUR, LULL, NODE, SIGNALS, SURGE, Record

# Edges beyond this many times the usual count toward a surge, and those short of this share toward a lull.
SURGE_RATIO = 2.0
LULL_RATIO = 0.3
FLOOD_RATIO = 3.0
# Nodes' own shares are learnt in the first days, in which their sums mean nothing.
FIRST_DAYS = 2

_LEVEL_DAYS, _RECENT_DAYS = 14, 3
_WARM_UP_DAYS, _FAST_WARM_UP_DAYS = 5, 3
# Edges a day from which ticks last five minutes, and fifteen
_FAST, _BRISK = 20_000, 2_400
_RHYTHM_FADE = 0.93

# The lowest bars: a count, and so many usual days of a small stream
_SURGE_EDGES = 40.0
_SURGE_DAYS = 0.75
_LULL_EDGES = 30.0
_LULL_DAYS = 0.4
_FLOOD_NODES = 30.0
_FLOOD_DAYS = 0.5
# A node's grows with the fourth root of a day's edges, and a group's is a multiple of it.
_NODE_EDGES = 20.0
_NODE_FACTOR = 6.3
_GROUP_FACTOR = 2.0
# A bar is also a multiple of this quantile of the recent days' highest sums, and more while they are few.
_TAIL = 0.85
_TAIL_FACTOR = 2.0
_FEW_DAYS = 3.0
# Up to so many edges a day, an incident ends after a quiet day. Busier streams need less.
_SLOW = 200.0


@helper
def _quantile(stream: Record, values: Floats, last: int, count: int, share: float) -> float:
    """Of the `count` days up to `last`, in a ring of days."""
    ordered = stream["scratch"]
    for taken in range(count):
        value, place = values[(last - taken) % DAYS], taken
        while place and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
    position = share * (count - 1)
    below = int(position)
    found: float = ordered[below] + (position - below) * (ordered[min(below + 1, count - 1)] - ordered[below])
    return found


@helper
def _against_forecast(stream: Record, day: int, hour: int) -> float:
    """How the hours around this one compared with what the daily rhythm foretold."""
    seen = foretold = 1 + stream["level"] / 100
    for near in range(hour - 2, hour + 3):
        seen += stream["hourly"][(day * 24 + near) % (DAYS * 24)]
        foretold += stream["foretold"][(day * 24 + near) % (DAYS * 24)]
    ratio: float = seen / foretold
    return ratio


@helper
def _learn_level(stream: Record, last: int, whole_days: int) -> None:
    total, level, planned = stream["daily"][last % DAYS], stream["level"], 0.0
    for hour in range(24):
        planned += stream["plan"][hour]
        share = stream["hourly"][last % DAYS * 24 + hour] / max(total, level, 1.0)
        stream["rhythm"][hour] = _RHYTHM_FADE * stream["rhythm"][hour] + share
    # A day on which little was expected says little about the level.
    lacking = max(0.0, 0.3 - planned)
    stream["daily_level"][last % DAYS] = (total + lacking * level) / (planned + lacking) if level else total
    days = min(whole_days, _LEVEL_DAYS)
    busy = _quantile(stream, stream["daily"], last, days, 0.85)
    level = stream["level"] = max(_quantile(stream, stream["daily"], last, days, 0.5), busy / 8, 1.0)
    recent = _quantile(stream, stream["daily_level"], last, min(days, _RECENT_DAYS), 0.5)
    stream["high"], stream["low"] = max(level, recent), min(level, recent)
    new_nodes = _quantile(stream, stream["daily_new"], last, days, 0.5)
    new_of_late = _quantile(stream, stream["daily_new"], last, min(days, _RECENT_DAYS), 0.5)
    stream["new_share"] = max(new_nodes / level, new_of_late / stream["high"])


@helper
def _plan_day(stream: Record, day: int, whole_days: int) -> None:
    # The fewer the edges behind the rhythm, the more it is flattened.
    weight = 0.0
    for hour in range(24):
        weight += stream["rhythm"][hour]
    flat = 1 / stream["level"] if stream["timed_cells"] else 1e-9
    for hour in range(24):
        share = (stream["rhythm"][hour] + flat) / (weight + 24 * flat)
        stream["foretold"][day % DAYS * 24 + hour] = share * stream["level"]
        # The weekday counts as far as the last two weeks agree on it.
        last = _against_forecast(stream, day - 7, hour) if whole_days > 7 else 1.0
        before = _against_forecast(stream, day - 14, hour) if whole_days > 14 else min(last, 1.0)
        stream["plan"][hour] = share * max(min(last, before), min(max(last, before), 1.0))


@helper
def _set_bars(stream: Record, last: int, size: float) -> None:
    level, high, low = stream["level"], stream["high"], stream["low"]
    # In days of edges. A busier stream is steadier, so that a shorter event stands out.
    scale = min(1.0, (100 / level) ** 0.3)
    bars = stream["bars"]
    bars[SURGE] = max(_SURGE_EDGES, _SURGE_DAYS * scale * high)
    bars[LULL] = LULL_RATIO * max(_LULL_EDGES, _LULL_DAYS * scale * low)
    bars[FLOOD] = max(_FLOOD_NODES, _FLOOD_DAYS * scale * high)
    bars[NODE] = max(_NODE_EDGES, _NODE_FACTOR * level**0.25)
    bars[GROUP] = _GROUP_FACTOR * bars[NODE]
    for signal in range(SIGNALS):
        days = min(DAYS, stream["days"] - FIRST_DAYS)
        if days > 0:
            tail = _quantile(stream, stream["tails"][signal * DAYS :], last, days, _TAIL)
            unit = low if signal == LULL else 1.0 if signal >= NODE else high
            bars[signal] = max(bars[signal], (_TAIL_FACTOR + _FEW_DAYS / days) * tail * unit)
        bars[signal] *= size
    stream["hold"] = max(1, round(24 * min(1.0, (_SLOW / level) ** 0.4))) * HOUR


@helper
def begin_day(stream: Record, size: float) -> None:
    """Learn from the day that has just ended. `size` multiplies every bar."""
    day = stream["now"] // DAY
    whole_days = stream["days"]  # The first was begun part of the way through.
    stream["days"] += 1
    if whole_days:
        _learn_level(stream, day - 1, whole_days)
        _plan_day(stream, day, whole_days)
        _set_bars(stream, day - 1, size)
        level = stream["level"] if stream["timed_cells"] else 0.0
        stream["tick"] = SHORTEST_TICK if level >= _FAST else HOUR // 4 if level >= _BRISK else HOUR
        if whole_days >= (_FAST_WARM_UP_DAYS if level >= _FAST else _WARM_UP_DAYS):
            stream["is_warm"] = 1
    if stream["daily"][(day - 1) % DAYS]:
        stream["timed_cells"] = min(stream["timed_cells"], DAYS) - (stream["timed_cells"] > 0)
    stream["daily"][day % DAYS] = stream["daily_new"][day % DAYS] = 0
    for hour in range(24):
        stream["hourly"][day % DAYS * 24 + hour] = 0
    for signal in range(SIGNALS):
        stream["tails"][signal * DAYS + day % DAYS] = 0
