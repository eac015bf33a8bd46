"""Short names for the types that recur."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
# What `dump` gives and `load` takes: plain values, lists, dicts with text keys, and numpy arrays
Stored = dict[str, Any]
