"""A variance that a few wild values cannot inflate."""

import numpy as np
from numpy.typing import NDArray

from ...base.types import Floats

# The upper quartile of a squared standard normal value
_QUARTILE = 1.3233
_CLIP = 3.0**2


def clipped_mean(squares: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Each row's mean and count, without NaN. Squares are cut at 3 standard deviations; no data gives 0."""
    ordered = np.sort(squares)
    counts = np.add.reduce(ordered == ordered, axis=1)
    quartile = ordered[np.arange(len(ordered)), counts * 3 // 4]
    clipped = np.minimum(ordered, np.fmax(quartile * (_CLIP / _QUARTILE), _CLIP)[:, None])
    total = np.add.reduce(np.fmax(clipped, 0), axis=1)
    return total / np.maximum(counts, 1), counts.astype(np.float64)
