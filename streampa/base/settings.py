"""The lengths of steps and windows, and the detector's knobs."""

import math
import re
from dataclasses import dataclass, replace
from datetime import timedelta

from .errors import SettingError
from .periods import ISO_WEEKS, MONTHS, UNITS, period_of, start_of

DEFAULT_STEP = 1000
DEFAULT_WINDOW_STEPS = 10

Length = int | str | timedelta

_SECOND = 10**9
_SECONDS_IN = {"w": 604_800, "d": 86_400, "h": 3_600, "m": 60, "s": 1}
_LENGTH = re.compile(r"([0-9]+(?:[_,][0-9]{3})*)\s*(w|d|h|m|s|steps?|mo|months?|isoweeks?)?")


@dataclass(frozen=True)
class Windows:
    """A step is `size` edges, or `size` nanoseconds if `timed`. A window is `steps` steps."""

    size: int = DEFAULT_STEP
    timed: bool = False
    steps: int = DEFAULT_WINDOW_STEPS
    # The calendar unit that timed steps follow, if any. For months, `size` is a step's mean length.
    calendar: str = ""

    @classmethod
    def parse(cls, step: Length = DEFAULT_STEP, window: Length | None = None) -> "Windows":
        size, unit = _parse_length("--step", step)
        if unit == "steps":
            raise SettingError(f"--step is {step!r}; give a number of edges, or a duration such as 1h.")
        windows = cls(size, unit != "edges", calendar=unit if unit in UNITS else "")
        if window is None:
            return windows
        length, window_unit = _parse_length("--window", window)
        if window_unit == "steps":
            return replace(windows, steps=length)
        if (window_unit != unit and (unit, window_unit) != (ISO_WEEKS, "time")) or length % size:
            raise SettingError(
                f"--window {window} is not a whole number of steps of {windows._spell(1)}; "
                f"give a multiple of the step, such as {windows._spell(10)}, or 10steps."
            )
        return replace(windows, steps=length // size)

    def describe(self) -> dict[str, object]:
        return {"step": self._spell(1), "window": self._spell(self.steps)}

    def period(self, time: int) -> int:
        """The place of the timed step that holds a time, among all that there could be."""
        return period_of(time, self.size, self.calendar)

    def last_moment(self, time: int) -> int:
        """The last nanosecond of the timed step that holds a time."""
        return min(start_of(self.period(time) + 1, self.size, self.calendar) - 1, 2**63 - 1)

    def _spell(self, steps: int) -> str:
        if self.calendar:
            return f"{steps * self.size // UNITS[self.calendar]}{self.calendar}"
        return _spell(steps * self.size, self.timed)


@dataclass(frozen=True)
class Sensitivity:
    """The detectors' knobs. They may change from one run to the next."""

    # Drift: steps expected between false alarms on a stable stream, and the smallest relative change
    false_alarm_steps: float = 10_000
    min_effect: float = 0.1
    events: bool = True
    # Against the smallest event that stands out from the stream's own past
    min_event_size: float = 1.0
    # Clean ids of nodes that are never actors
    known_nodes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 10 <= self.false_alarm_steps < math.inf:
            raise SettingError(f"--false-alarm-steps is {self.false_alarm_steps}; give 10 or more.")
        if not 0 <= self.min_effect < math.inf:
            raise SettingError(f"--min-effect is {self.min_effect}; give a share, such as 0.1 for 10%.")
        if not 0.1 <= self.min_event_size < math.inf:
            raise SettingError(
                f"--min-event-size is {self.min_event_size}; give 0.1 or more, such as 2 for fewer alerts."
            )


def _parse_length(option: str, length: Length) -> tuple[int, str]:
    """An amount, and whether it is of edges, time, steps or a calendar unit."""
    if isinstance(length, timedelta) and not length.microseconds:
        length = f"{length // timedelta(seconds=1)}s"
    match = _LENGTH.fullmatch(str(length).strip())
    if match:
        amount, unit = int(re.sub("[_,]", "", match[1])), match[2]
        if unit in _SECONDS_IN:
            amount, kind = amount * _SECONDS_IN[unit] * _SECOND, "time"
        elif unit and unit.startswith((MONTHS, ISO_WEEKS)):
            kind = MONTHS if unit.startswith(MONTHS) else ISO_WEEKS
            amount *= UNITS[kind]
        else:
            kind = "steps" if unit else "edges"
        if 0 < amount < 2**62:
            return amount, kind
    raise SettingError(
        f"{option} is {str(length)!r}; give a number of edges (1000) or a duration (30s, 15m, 1h, 7d), "
        "calendar months (1mo) or weeks from Monday (1isoweek)."
    )


def _spell(amount: int, timed: bool) -> str:
    if not timed:
        return str(amount)
    seconds = amount // _SECOND
    unit = next(unit for unit in "dhms" if seconds % _SECONDS_IN[unit] == 0)
    return f"{seconds // _SECONDS_IN[unit]}{unit}"
