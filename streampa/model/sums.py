"""A sum of summaries that gains and loses spans, and is fitted after each, many times in one call."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.types import Floats, Ints
from .fits import Fitter, Moves
from .summary import Summary


class MovingSum:
    """Notes what is to happen to `total`, all of which one compiled call then does."""

    def __init__(self, total: Summary) -> None:
        self._total = total
        self._moved: list[Summary] = []
        # Rows of `Moves.plan`
        self._plan: list[tuple[int, int, int, int, int]] = []
        self._members: list[Ints] = []
        self._fits, self._start, self._stop = 0, 0, len(total.path)

    def add(self, span: Summary, first_segment: int | None = None) -> None:
        """Its path is added to the total's from `first_segment` on, or else follows it."""
        place = self._stop if first_segment is None else first_segment
        self._stop = max(self._stop, place + len(span.path))
        self._move(span, 1, place)

    def drop(self, span: Summary) -> None:
        """Take away the oldest span, which shares no segment with another."""
        self._start += len(span.path)
        self._move(span, -1, 0)

    def _move(self, span: Summary, sign: int, place: int) -> None:
        self._moved.append(span)
        self._plan.append((sign, len(span.degrees), len(span.path), place, 0))
        self._total.edges += sign * span.edges

    def mark(self, members: Ints | None) -> None:
        """Ask for a fit of the sum as it now stands. `members` is as for `Fitter.fit`."""
        self._plan.append((0, 0, self._stop - self._start, self._start, self._fits))
        self._fits += 1
        if members is not None:
            self._members.append(members)

    def fitting(self, fitter: Fitter, is_cold: bool = False) -> Callable[[], Floats]:
        """That call, which gives a table of estimates for each mark. Make it before `total` is used again.

        With `is_cold`, no fit starts from where the last one ended.
        """
        total, signs = self._total, (move[0] for move in self._plan if move[0])
        paths = [span.path for span, sign in zip(self._moved, signs, strict=True) if sign > 0]
        path = np.zeros((self._stop, *total.path.shape[1:]))
        path[: len(total.path)] = total.path
        moves = Moves(
            np.array(self._plan, np.int64).reshape(-1, 5),
            _stacked([span.arrivals for span in self._moved], total.arrivals),
            np.concatenate([total.degrees[:0], *(span.degrees for span in self._moved)]),
            np.concatenate([path[:0], *paths]),
            _stacked(self._members, total.arrivals),
        )
        total.path = path[self._start :]
        return partial(fitter.fit_each, replace(total, path=path), moves, self._fits, is_cold)


def _stacked(rows: Sequence[Ints], like: Ints) -> Ints:
    return np.concatenate([like[:0], *rows]).reshape(-1, len(like))
