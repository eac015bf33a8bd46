"""Compiled code for Core's binary formats. It releases the GIL, so threads decode blocks side by side."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
