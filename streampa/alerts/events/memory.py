"""All that the event detector remembers, in three arrays of fixed size. States hold their fields by name."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.types import Floats, Stored

HOUR, DAY = 3600, 86_400
# Days of counts and of tails that are kept
DAYS = 28
# The signals. Each is a running sum of excess, in edges or new nodes, that alerts when it reaches its bar.
SURGE, LULL, FLOOD, NODE, GROUP = range(5)
SIGNALS = 5
# Nodes are kept in sets of `WAYS`, by key. Up to `LISTED` of them are looked at on every tick.
NODES, WAYS, LISTED = 2048, 4, 48
REFERENCES, EXAMPLES_KEPT = 4, 64
# A row of the log holds a tick's end, and running totals up to then.
TICKS = 2048
TIME, EDGES_SO_FAR, USUAL_SO_FAR, NEW_SO_FAR, USUAL_NEW_SO_FAR = range(5)
# What a listed node is: watched, about to be named, or named in the open incident
WATCHED, ACCUSED, NAMED = 1, 2, 3
NEVER = -(2**62)

# One element of an array of `STREAM` or of `NODE_RECORD`
Record = Any

STREAM = np.dtype(
    [
        # The open tick's start and length, in seconds, and the log's row of the tick before it
        *((name, "<i8") for name in ("now", "tick", "row")),
        # Totals, with the open tick's whole cells, and the last one's start
        *((name, "<i8") for name in ("edges", "new_nodes", "last_start")),
        # Days with edges until the stream is taken to carry dates alone, unless a time of day shows
        ("timed_days", "<i8"),
        # Midnights passed, now and when a rise was last being reported, and whether it may alert
        *((name, "<i8") for name in ("days", "rose_on", "is_warm")),
        # Edges a day: as usual, and the highest and the lowest that recent days make ordinary
        *((name, "<f8") for name in ("level", "high", "low", "new_share")),
        # The busiest day's edges, faded, and whether most of the last days were empty
        ("busiest", "<f8"),
        ("is_sparse", "<i8"),
        # Today's usual edges by hour, as shares of `level`, and the daily rhythm behind them
        ("plan", "<f8", (24,)),
        ("rhythm", "<f8", (24,)),
        # By day and hour: edges, and what the level and the daily rhythm alone foretold
        ("hourly", "<f8", (DAYS * 24,)),
        ("foretold", "<f8", (DAYS * 24,)),
        # By day: edges, new nodes, and the level that the day speaks for once its weekday is allowed for
        *((name, "<f8", (DAYS,)) for name in ("daily", "daily_new", "daily_level")),
        # By signal and day: the highest sum
        ("tails", "<f8", (SIGNALS * DAYS,)),
        *((name, "<f8", (SIGNALS,)) for name in ("sums", "bars", "scores")),
        # By signal: the log's row before its sum left 0, and when it was last past its bar
        *((name, "<i8", (SIGNALS,)) for name in ("began", "loud_at")),
        # Seconds of quiet that end an incident
        ("hold", "<i8"),
        # The open incident's alerts, those of them that named actors, and the last one's signal
        *((name, "<i8") for name in ("alerts", "actor_alerts", "signal")),
        ("newcomer_share", "<f8"),
        ("listed_count", "<i8"),
        ("listed", "<i8", (LISTED,)),
        # The indexes of some recent edges
        ("example_count", "<i8"),
        ("examples", "<i8", (EXAMPLES_KEPT,)),
        # By slot: the node's key, and the day until which it is worth keeping
        ("keys", "<i8", (NODES,)),
        ("worth", "<f4", (NODES,)),
        ("scratch", "<f8", (DAYS,)),
    ]
)

NODE_RECORD = np.dtype(
    [
        # Its sum of edges beyond its allowance, as it stood after `edges` of the stream, and the log's row
        ("sum", "<f8"),
        *((name, "<i8") for name in ("edges", "row")),
        # The day on which it was last seen, and the tick in which it was new
        *((name, "<i8") for name in ("day", "born")),
        # The busiest of its earlier days, faded: its share of the edges, and its highest sum
        *((name, "<f8") for name in ("usual_share", "usual_sum")),
        # The same for the last day on which it was seen and the day before, which do not count yet
        *((name, "<f8") for name in ("today", "today_sum", "yesterday", "yesterday_sum")),
        # Its run: the log's row before its sum left 0, its share before that, and its edges since
        ("began", "<i8"),
        ("share_before", "<f8"),
        *((name, "<i8") for name in ("count", "sent", "received", "new_ends", "is_new")),
        ("standing", "<i8"),
        # A named node is still at it whenever its sum passes this.
        ("cap", "<f8"),
        # Its count at the last tick in which the incident went on
        ("marked_count", "<i8"),
        # While it is listed: some of its edges
        ("reference_count", "<i8"),
        ("references", "<i8", (REFERENCES,)),
    ]
)


class Memory(NamedTuple):
    """The arrays. `stream` has one element."""

    stream: NDArray[np.void]
    nodes: NDArray[np.void]
    log: Floats

    @classmethod
    def empty(cls) -> "Memory":
        return cls(np.zeros(1, STREAM), np.zeros(NODES, NODE_RECORD), np.zeros((TICKS, 5)))

    def copy(self) -> "Memory":
        return Memory(self.stream.copy(), self.nodes.copy(), self.log.copy())

    def dump(self) -> Stored:
        return {
            "stream": {name: self.stream[name] for name in STREAM.names or ()},
            "nodes": {name: self.nodes[name] for name in NODE_RECORD.names or ()},
            "log": self.log,
        }

    def load(self, stored: Stored) -> None:
        for records, fields in ((self.stream, stored["stream"]), (self.nodes, stored["nodes"])):
            for name, values in fields.items():
                records[name] = values
        self.log[:] = stored["log"]
