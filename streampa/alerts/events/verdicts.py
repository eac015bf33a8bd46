"""At the end of a tick: whether the sums are news, and whether the open incident is over."""

from ...base.compiling import helper
from .actors import Nodes, accuse, mark_counts, release
from .memory import DAY, DAYS, FLOOD, GROUP, LULL, NEVER, NODE, SIGNALS, SURGE, Record
from .usual import tail_unit

DONE, ALERT, OVER = range(3)

_NO_NEWS = -1
# Actors that join an open incident must pass the bar by so much more, and again for each alert on actors.
_LATER_ACTOR = 1.0
_FURTHER_ACTOR = 0.5
# A node whose sum is this share of a surge's is named with it.
_SHARE_OF_SURGE = 0.25


@helper
def _score(stream: Record) -> None:
    """Set the scores, and keep the day's highest sums."""
    sums, bars = stream["sums"], stream["bars"]
    for signal in range(SIGNALS):
        stream["scores"][signal] = sums[signal] / bars[signal]
        # An event is noted as no more than the bar, and a long lull only once, so as not to hide the next.
        seen = min(sums[signal], bars[signal]) if stream["is_warm"] else sums[signal]
        if signal != LULL or stream["loud_at"][LULL] != stream["now"]:
            today = signal * DAYS + stream["now"] // DAY % DAYS
            stream["tails"][today] = max(stream["tails"][today], seen / tail_unit(stream, signal))


@helper
def _is_news(stream: Record, signal: int, end: int) -> bool:
    """Whether a signal of the rate that is past its bar says more than the open incident has."""
    loud_at, hold = stream["loud_at"], stream["hold"]
    if signal == LULL:
        return bool(end - loud_at[LULL] > hold)
    # A rise so soon after actors were busy is their doing.
    return bool(end - max(loud_at[SURGE], loud_at[FLOOD]) > hold and end - loud_at[NODE] > hold / 2)


@helper
def _find_news(stream: Record, end: int) -> int:
    """The signal to alert on. Actors go first, since they explain the rate."""
    scores, news = stream["scores"], _NO_NEWS
    for signal in range(NODE):
        if news == _NO_NEWS and scores[signal] >= 1 and _is_news(stream, signal, end):
            news = signal
    needed = 1 + _LATER_ACTOR * (stream["alerts"] > 0) + _FURTHER_ACTOR * stream["actor_alerts"]
    if max(scores[NODE], scores[GROUP]) >= needed:
        return NODE
    is_rise = news != _NO_NEWS and news != LULL
    return NODE if is_rise and stream["sums"][NODE] >= _SHARE_OF_SURGE * stream["sums"][news] else news


@helper
def _follow(stream: Record, end: int) -> int:
    """Note which signals of the rate are still past their bars. Gives when any signal last was."""
    last: int = stream["loud_at"][NODE]
    for signal in range(NODE):
        if stream["scores"][signal] >= 1:
            stream["sums"][signal] = stream["bars"][signal]  # So it falls back as soon as the event stops.
            if stream["alerts"]:
                stream["loud_at"][signal] = end
                if signal != LULL:
                    stream["rose_on"] = stream["days"]
        last = max(last, stream["loud_at"][signal])
    return last


@helper
def judge(stream: Record, nodes: Nodes, actors_go_on: bool) -> int:
    end = stream["now"] + stream["tick"]
    _score(stream)
    news = _find_news(stream, end) if stream["is_warm"] else _NO_NEWS
    if news != _NO_NEWS:
        stream["alerts"] += 1
        stream["signal"] = news
    if news == NODE:
        accuse(stream, nodes)
        stream["actor_alerts"] += 1
    if news == NODE or actors_go_on:
        stream["loud_at"][NODE] = end
    quiet = end - _follow(stream, end)
    if not quiet:
        mark_counts(stream, nodes)
    if news != _NO_NEWS:
        return ALERT
    return OVER if stream["alerts"] and quiet >= stream["hold"] else DONE


@helper
def forget_incident(stream: Record, nodes: Nodes) -> None:
    release(stream, nodes)
    stream["alerts"] = stream["actor_alerts"] = 0
    for signal in range(SIGNALS):
        if stream["loud_at"][signal] != NEVER:
            stream["sums"][signal], stream["loud_at"][signal] = 0, NEVER
