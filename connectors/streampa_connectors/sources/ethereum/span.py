"""How many blocks to ask for at once, learnt from what the node gives and refuses."""

import threading

_MOST = 100_000
# Records in a reply: below the lowest common limit on results, and a few megabytes
_TARGET = 4000
_FIRST_PATIENCE, _MOST_PATIENCE = 8, 256


class Span:
    """Grows until refused and then closes in on the limit. That may lift, so it is tried now and then."""

    def __init__(self, first: int, most: int = _MOST) -> None:
        self._size, self._most = first, most
        # The latest size that was given in full, the least that was refused, and the one on trial
        self._good, self._trial = 0, 0
        self._ceiling: int | None = None
        self._streak, self._patience = 0, _FIRST_PATIENCE
        self._lock = threading.Lock()

    def take(self) -> int:
        with self._lock:
            if self._streak < self._patience:
                return self._size
            self._streak, self._patience = 0, min(2 * self._patience, _MOST_PATIENCE)
            self._trial = min(2 * self._size, self._most)
            return self._trial

    def is_hopeless(self, blocks: int) -> bool:
        """Whether as many have been refused since this fetch was planned."""
        return self._ceiling is not None and self._ceiling <= blocks != self._trial

    def given(self, blocks: int, records: int) -> None:
        with self._lock:
            fitting = max(1, blocks * _TARGET // max(records, 1))
            if fitting < blocks or blocks < self._size:
                self._size = min(self._size, fitting) if fitting < blocks else self._size
                return
            self._good = blocks
            if self._ceiling is None or blocks >= self._ceiling:
                self._ceiling, self._patience = None, _FIRST_PATIENCE
                self._size = min(4 * blocks, fitting, self._most)
            elif self._ceiling - blocks > max(1, blocks // 8):
                self._size = min((blocks + self._ceiling) // 2, fitting)
            else:
                self._streak += 1

    def refused(self, blocks: int) -> None:
        """`blocks` is 2 or more. No later fetch is planned as large, but for a trial."""
        with self._lock:
            self._ceiling = min(self._ceiling or blocks, blocks)
            if self._size >= blocks:
                self._size = self._good = self._good if 0 < self._good < blocks else blocks // 2

    def slowed(self, blocks: int) -> None:
        """A time-out says nothing of a limit, so the size may grow straight back."""
        with self._lock:
            self._size = max(1, min(self._size, blocks // 2))
