"""Tells the rest of a gradual change from a new one."""

import numpy as np

from ...base.types import Floats
from .records import BLOCKS
from .scores import SURPLUS, VARIANCE

# A ramp is preferred unless a jump explains this much more, in squared standard deviations.
_JUMP_MARGIN = 10.0


def continues_trend(
    records: Floats,
    scores: Floats,
    factor: Floats,
    first_cell: int,
    trend: tuple[int, int],
    jump: tuple[int, int],
) -> bool:
    """Whether a `trend` (channel, sign) from the first record on explains a `jump` (channel, cut)."""
    times = records[:, BLOCKS].cumsum() - records[:, BLOCKS] / 2
    # Each row rises from the start and levels off at another span.
    ramps = np.minimum(times, times[1:, None])
    as_trend = (trend[1] * _fits(ramps, scores[:, :, trend[0]], factor[trend[0]])).max()
    as_jump = _fits(1.0 * (times >= times[jump[1]])[None], scores[:, :, jump[0]], factor[jump[0]]).item()
    if min(trend[0], jump[0]) >= first_cell and as_trend > abs(as_jump) / 2:
        # What one cell gains the others lose, so a trend may show best in another cell than it did at first.
        as_trend = max(as_trend, np.abs(_fits(ramps, scores[:, :, jump[0]], factor[jump[0]])).max())
    return bool(as_trend > 0 and as_trend**2 > max(as_jump**2 - _JUMP_MARGIN, as_jump**2 / 2))


def _fits(shapes: Floats, scores: Floats, factor: float) -> Floats:
    """How strongly one channel follows each shape, in standard deviations."""
    variance = scores[VARIANCE] + 1e-9
    centred = shapes - (shapes @ variance / variance.sum())[:, None]
    fits: Floats = centred @ scores[SURPLUS] / np.sqrt(centred**2 @ variance * factor)
    return fits
