"""Drop records whose id was seen a short while ago."""

import base64
from collections.abc import Callable
from hashlib import blake2b

import numpy as np
import polars as pl

_HASH = np.dtype("<u8")


class RecentIds:
    """The ids of the last `horizon` records that had one, as stable 64-bit hashes.

    A repeat takes a place in the horizon like any other record, so the verdict on a record depends only
    on the records before it, and never on how they were cut into batches.
    """

    def __init__(self, horizon: int, snapshot: str = "") -> None:
        self._horizon = horizon
        # Replaced and never changed in place, which makes a snapshot free
        self._hashes: np.ndarray
        self._keep(np.frombuffer(base64.b64decode(snapshot), _HASH))

    def snapshot(self) -> Callable[[], str]:
        """Return a function that encodes the ids as they are now."""
        hashes = self._hashes
        return lambda: base64.b64encode(hashes.tobytes()).decode("ascii")

    def fresh(self, ids: pl.Series) -> pl.Series:
        """Remember `ids`, and tell for each whether it is new within the horizon. A null always is."""
        verdicts = np.ones(len(ids), np.bool_)
        if self._horizon > 0 and ids.null_count() < len(ids):
            hashes = np.concatenate([self._hashes, _hash(ids.drop_nulls())])
            verdicts[ids.is_not_null().to_numpy()] = ~self._repeats(hashes)[len(self._hashes) :]
            self._keep(hashes)
        return pl.Series("fresh", verdicts)

    def _repeats(self, hashes: np.ndarray) -> np.ndarray:
        # Sorting the whole horizon for each small batch would be slow, so leave out what cannot match.
        batch = pl.Series(hashes[len(self._hashes) :])
        places = np.flatnonzero(pl.Series(hashes).is_in(batch.implode()).to_numpy())
        places = places[np.argsort(hashes[places], kind="stable")]
        earlier, later = places[:-1], places[1:]
        repeats = np.zeros(len(hashes), np.bool_)
        repeats[later] = (hashes[earlier] == hashes[later]) & (later - earlier <= self._horizon)
        return repeats

    def _keep(self, hashes: np.ndarray) -> None:
        self._hashes = hashes[max(0, len(hashes) - self._horizon) :]


def _hash(ids: pl.Series) -> np.ndarray:
    texts = ids.cast(pl.String).cast(pl.Binary).to_list()
    return np.frombuffer(b"".join([blake2b(text, digest_size=8).digest() for text in texts]), _HASH)
