"""What is usual: each midnight, the level, the rhythm and each signal's bar are learnt from the last days."""

from ...base.compiling import helper
from ...base.types import Floats
from .cells import SHORTEST_TICK
from .memory import DAY, DAYS, FLOOD, GROUP, HOUR, LULL, NODE, SIGNALS, SURGE, Record

# Edges beyond this many times the usual count toward a surge, and those short of this share toward a lull.
SURGE_RATIO = 1.75
LULL_RATIO = 0.4
FLOOD_RATIO = 3.0
# Nodes' own shares are learnt in the first days, in which their sums mean nothing.
FIRST_DAYS = 2

_LEVEL_DAYS, _RECENT_DAYS = 14, 3
_WARM_UP_DAYS, _FAST_WARM_UP_DAYS = 5, 3
# Edges a day from which ticks last five minutes, and fifteen
_FAST, _BRISK = 20_000, 2_400
_RHYTHM_FADE, _BUSIEST_FADE = 0.93, 0.99

# The lowest bars: a count, and so many usual days of a stream of up to `_SMALL` edges a day
_SMALL = 100
_SURGE_EDGES = 50.0
_SURGE_DAYS = 0.8
_LULL_EDGES = 40.0
_LULL_DAYS = 0.4
_FLOOD_NODES = 50.0
_FLOOD_DAYS = 0.6
_NODE_EDGES = 20.0
_GROUP_FACTOR = 2.0
# A bar is also a multiple of this quantile of the recent days' highest sums, and more while they are few.
_TAIL = 0.85
_RATE_TAILS = 2.0
_NODE_TAILS = 1.5
_FEW_DAYS = 3.0
# A busy stream has many more ticks in which to be unlucky, and its events are far past any bar.
_BRISK_RATE_TAILS = 5.0
_BRISK_NODE_TAILS = 3.0
# In usual days. A launch is many times what went before it, and must not blind the weeks after it.
_LONGEST_TAIL = 0.6
# A busy stream is past its launch, so a long tail is its own.
_LONGEST_BRISK_TAIL = 2.0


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
def day_total(hours: Floats, first: int) -> float:
    total = 0.0
    for hour in range(first, first + 24):
        total += hours[hour]
    return total


@helper
def _against_forecast(stream: Record, day: int, hour: int) -> float:
    """How the hours around this one compared with the daily rhythm, at the level of their own week."""
    level = max(1.0, day_total(stream["foretold"], day % DAYS * 24))
    growth = _quantile(stream, stream["daily"], day + 3, 7, 0.5) / level
    seen = foretold = 1 + stream["level"] / 100
    for near in range(hour - 2, hour + 3):
        seen += stream["hourly"][(day * 24 + near) % (DAYS * 24)]
        foretold += growth * stream["foretold"][(day * 24 + near) % (DAYS * 24)]
    ratio: float = seen / foretold
    return ratio


@helper
def _learn_level(stream: Record, last: int, whole_days: int) -> None:
    total, level, planned = stream["daily"][last % DAYS], stream["level"], day_total(stream["plan"], 0)
    for hour in range(24):
        share = stream["hourly"][last % DAYS * 24 + hour] / max(total, level, 1.0)
        stream["rhythm"][hour] = _RHYTHM_FADE * stream["rhythm"][hour] + share
    # A day on which little was expected says little about the level.
    lacking = max(0.0, 0.3 - planned)
    stream["daily_level"][last % DAYS] = (total + lacking * level) / (planned + lacking) if level else total
    days = min(whole_days, _LEVEL_DAYS)
    busy = _quantile(stream, stream["daily"], last, days, 0.85)
    median = _quantile(stream, stream["daily"], last, days, 0.5)
    level = stream["level"] = max(median, busy / 8, 1.0)
    stream["busiest"], stream["is_sparse"] = max(_BUSIEST_FADE * stream["busiest"], total), median == 0
    recent = _quantile(stream, stream["daily_level"], last, min(days, _RECENT_DAYS), 0.5)
    # Busy days become ordinary at once only if their rise was reported, or a slow one never would be.
    is_reported = stream["days"] - stream["rose_on"] <= _LEVEL_DAYS // 2
    stream["high"], stream["low"] = max(level, recent * is_reported), min(level, recent)
    new_nodes = _quantile(stream, stream["daily_new"], last, days, 0.5)
    new_of_late = _quantile(stream, stream["daily_new"], last, min(days, _RECENT_DAYS), 0.5)
    stream["new_share"] = max(new_nodes / level, new_of_late / stream["high"])


@helper
def _plan_day(stream: Record, day: int, whole_days: int) -> None:
    # The fewer the edges behind the rhythm, the more it is flattened.
    weight, flat = day_total(stream["rhythm"], 0), 1 / stream["level"] if stream["timed_days"] else 1e-9
    for hour in range(24):
        share = (stream["rhythm"][hour] + flat) / (weight + 24 * flat)
        stream["foretold"][day % DAYS * 24 + hour] = share * stream["level"]
        # The weekday counts as far as the last two weeks agree on it.
        last = _against_forecast(stream, day - 7, hour) if whole_days > 7 else 1.0
        before = _against_forecast(stream, day - 14, hour) if whole_days > 14 else min(last, 1.0)
        stream["plan"][hour] = share * max(min(last, before), min(max(last, before), 1.0))


@helper
def tail_unit(stream: Record, signal: int) -> float:
    """Sums of the rate are kept in usual days, so that they follow growth, and those of nodes in edges."""
    unit: float = max(1.0, stream["low"]) if signal == LULL else 1.0 if signal >= NODE else stream["high"]
    return unit


@helper
def _set_bars(stream: Record, last: int, size: float) -> None:
    level, bars = stream["level"], stream["bars"]
    # A busier stream is steadier, so that a shorter event stands out, and is sooner known to be over.
    scale = min(1.0, (_SMALL / level) ** 0.4)
    stream["hold"] = max(1, round(24 * min(1.0, 1.3 * scale))) * HOUR
    bars[SURGE] = max(_SURGE_EDGES, _SURGE_DAYS * scale * stream["high"])
    bars[LULL] = LULL_RATIO * max(_LULL_EDGES, _LULL_DAYS * scale * stream["low"])
    bars[FLOOD] = max(_FLOOD_NODES, _FLOOD_DAYS * scale * stream["high"])
    bars[NODE] = _NODE_EDGES * max(1.0, level / _SMALL) ** (1 / 3)
    bars[GROUP] = _GROUP_FACTOR * bars[NODE]
    if stream["is_sparse"]:  # As with weekly or monthly dates, only the busy days can be compared.
        bars[SURGE] = bars[FLOOD] = max(bars[SURGE], _RATE_TAILS * stream["busiest"])
        stream["sums"][SURGE] = stream["sums"][FLOOD] = 0
    days, is_brisk = min(DAYS, stream["days"] - FIRST_DAYS), level >= _BRISK
    for signal in range(SIGNALS):
        if days > 0:
            tail = _quantile(stream, stream["tails"][signal * DAYS :], last, days, _TAIL)
            if signal >= NODE:
                tails = _BRISK_NODE_TAILS if is_brisk else _NODE_TAILS
            else:
                tails = _BRISK_RATE_TAILS if is_brisk else _RATE_TAILS
                tail = min(tail, _LONGEST_BRISK_TAIL if is_brisk else _LONGEST_TAIL)
            bars[signal] = max(bars[signal], (tails + _FEW_DAYS / days) * tail * tail_unit(stream, signal))
        bars[signal] *= size


@helper
def begin_day(stream: Record, size: float) -> None:
    """Learn from the day that has just ended. `size` multiplies every bar."""
    day = stream["now"] // DAY
    whole_days = stream["days"]  # The first was begun part of the way through.
    stream["days"] += 1
    if stream["daily"][(day - 1) % DAYS] and stream["timed_days"]:
        stream["timed_days"] -= 1
    if whole_days:
        _learn_level(stream, day - 1, whole_days)
        _plan_day(stream, day, whole_days)
        _set_bars(stream, day - 1, size)
        level = stream["level"] if stream["timed_days"] else 0.0
        stream["tick"] = SHORTEST_TICK if level >= _FAST else HOUR // 4 if level >= _BRISK else HOUR
        if whole_days >= (_FAST_WARM_UP_DAYS if level >= _FAST else _WARM_UP_DAYS):
            stream["is_warm"] = 1
    stream["daily"][day % DAYS] = stream["daily_new"][day % DAYS] = 0
    for hour in range(24):
        stream["hourly"][day % DAYS * 24 + hour] = 0
    for signal in range(SIGNALS):
        stream["tails"][signal * DAYS + day % DAYS] = 0
