"""The keys by which a partition's records are merged: its latest time so far, strays aside.

One stray time would otherwise put the rest of its partition behind everything that the others bring.
"""

import numpy as np

NO_TIME = -(2**63)
# A time is a stray if it is this far past its partition's key, and past one of the next few times too.
_FAR, LOOK_AHEAD = 10 * 60 * 10**9, 3


def merge_keys(times: np.ndarray, key: int) -> tuple[np.ndarray, int]:
    """The keys of the records that follow `key`, and how many of them no later record can change."""
    later = np.append(np.where(times == NO_TIME, 2**63 - 1, times), [2**63 - 1] * LOOK_AHEAD)
    least = np.minimum.reduce([later[step : step + len(times)] for step in range(1, LOOK_AHEAD + 1)])
    stands_out = np.maximum(times, NO_TIME + _FAR) - _FAR > least
    keys = np.maximum.accumulate(np.append(key, np.where(stands_out, NO_TIME, times)))
    if stands_out.any():
        reached = key
        for row in np.flatnonzero(stands_out).tolist():
            reached = max(reached, keys.item(row))
            if times.item(row) - reached <= _FAR:
                keys[row + 1] = reached = max(reached, times.item(row))
        keys = np.maximum.accumulate(keys)
    last_rows = range(max(0, len(times) - LOOK_AHEAD), len(times))
    return keys[1:], next(
        (row for row in last_rows if keys.item(row + 1) - keys.item(row) > _FAR), len(times)
    )
