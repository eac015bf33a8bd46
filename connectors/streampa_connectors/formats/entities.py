"""Owners in place of addresses, for every kind of input."""

import logging
import threading
from collections import deque
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions
from ..reading.files import DataFile
from .entity_file import entity_rows

# What vendors write for an address whose owner they do not know. As a name, it would join strangers.
_NO_ENTITY = r"(?i)^(?:|-|\?|\\N|n/?a|nan|null|none|unknown|unlabell?ed|unattributed)$"
_NUMBER = "^-?[0-9]+$"
_GROUPED = r"^[1-9][0-9]{0,2}(?:(?:[,'\s][0-9]{3})+|(?:\.[0-9]{3}){1,2})$"
_IDS_BEFORE_DOUBT = 1000

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_in_use: deque[tuple[Path, "Entities"]] = deque(maxlen=4)


def to_entities(ids: pl.Series, options: ReadOptions) -> pl.Series:
    """The entity of each clean id under --entities. Nulls and unlisted ids stay, as all do with no file."""
    return ids if options.entities is None else _entities(options.entities, options.encoding).of(ids)


def load_entities(options: ReadOptions) -> None:
    """Read --entities now, so that a fault in it does not wait for a stream's first edge."""
    if options.entities is not None:
        _entities(options.entities, options.encoding)


def _entities(path: Path, encoding: str | None) -> "Entities":
    """A run holds one Path object, and so keeps its table even if the file is replaced meanwhile."""
    with _lock:
        for known, entities in _in_use:
            if known is path:
                return entities
        try:
            status = path.stat()
        except OSError as error:
            raise InputError(
                f"Cannot read --entities {path}: {error.strerror}. "
                "Check the path; with backfill, every executor needs the file there."
            ) from None
        if not path.is_file():
            raise InputError(f"--entities {path} is not a plain file. Save the rows, and give their path.")
        version = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        _in_use.append((path, _read(path, encoding, version)))
        return _in_use[-1][1]


@lru_cache(maxsize=1)
def _read(path: Path, encoding: str | None, version: tuple[int, ...]) -> "Entities":
    return Entities(DataFile(path, encoding))


class Entities:
    """Each listed address as a sorted 64-bit hash and its entity's number, and each entity's name once."""

    def __init__(self, file: DataFile) -> None:
        self._file = file
        keys, owners = [np.empty(0, np.uint64)], [np.empty(0, np.uint64)]
        names = [pl.Series("entity", [], pl.String)]
        grouped: list[tuple[object, ...]] = []
        for rows in entity_rows(file):
            rows = rows.filter(~pl.col("entity").str.contains(_NO_ENTITY))
            grouped = grouped or rows.filter(pl.col("address").str.contains(_GROUPED)).head(1).rows()
            keys.append(rows["address"].hash().to_numpy())
            owners.append(rows["entity"].hash().to_numpy())
            # A copy, or each name would keep its whole stretch of the file alive
            names.append(rows["entity"].unique() + "")
        for line, address, _ in grouped:
            _log.warning(
                "%s, line %s: the id %r looks like a number with its digits grouped, and matches only the "
                "same spelling. If the input has plain digits, export ids as text.",
                *(file.name, line, address),
            )
        distinct = pl.concat(names).unique()
        self._names = distinct.gather(distinct.hash().arg_sort())
        name_keys = self._names.hash().to_numpy()
        self._owners = np.concatenate([name_keys.searchsorted(part).astype(np.uint32) for part in owners])
        self._keys = np.concatenate(keys)
        del keys, owners
        order = self._keys.argsort()
        self._keys, self._owners = self._keys[order], self._owners[order]
        self._refuse_two_owners()
        self._numbers = np.sort(self._names.filter(self._names.str.contains(_NUMBER)).hash().to_numpy())
        self._unmatched: int | None = 0
        self._has_clashed = False
        _log.info("%s: %s addresses in %s entities", file.name, f"{len(self._keys):,}", f"{len(distinct):,}")

    def of(self, ids: pl.Series) -> pl.Series:
        if not len(self._keys) or ids.is_empty():
            return ids
        keys, is_id = ids.hash().to_numpy(), ids.is_not_null().to_numpy()
        places, is_listed = _find(self._keys, keys)
        is_listed &= is_id
        self._doubt(len(ids), bool(is_listed.any()))
        if len(self._numbers):
            ids = self._kept_apart(ids, pl.Series(_find(self._numbers, keys)[1] & is_id & ~is_listed))
        return self._names.gather(self._owners[places]).zip_with(pl.Series(is_listed), ids).alias(ids.name)

    def _kept_apart(self, ids: pl.Series, clashes: pl.Series) -> pl.Series:
        """Where both ids and entities are numbered, the unlisted id 7 is not entity 7."""
        if not clashes.any():
            return ids
        if not self._has_clashed:
            self._has_clashed, example = True, ids.filter(clashes)[0]
            _log.warning(
                "%s has an entity %s, and does not list the id %s. Such ids stay apart, as unlisted-%s; "
                "list those that belong to the entity.",
                *(self._file.name, example, example, example),
            )
        return ("unlisted-" + ids).zip_with(clashes, ids).alias(ids.name)

    def _doubt(self, count: int, has_matched: bool) -> None:
        if self._unmatched is None:
            return
        self._unmatched = None if has_matched else self._unmatched + count
        if (self._unmatched or 0) >= _IDS_BEFORE_DOUBT:
            _log.warning(
                "%s lists none of the input's first %s ids. Check its columns, and that it is of this chain.",
                self._file.name,
                f"{self._unmatched:,}",
            )
            self._unmatched = None

    def _refuse_two_owners(self) -> None:
        keys, owners = self._keys, self._owners
        doubtful = pl.Series(keys[1:][(keys[1:] == keys[:-1]) & (owners[1:] != owners[:-1])][:100]).implode()
        if not len(doubtful[0]):
            return
        is_named = ~pl.col("entity").str.contains(_NO_ENTITY)
        stretches = entity_rows(self._file)
        rows = pl.concat(
            rows.filter(pl.col("address").hash().is_in(doubtful), is_named) for rows in stretches
        )
        rows = rows.unique(["address", "entity"], keep="first", maintain_order=True)
        for line, address, entity in rows.filter(~pl.col("address").is_first_distinct()).head(1).iter_rows():
            first = rows.filter(pl.col("address") == address).row(0)
            raise InputError(
                f"{self._file.name}, line {line}: {address!r} is in the entity {entity!r}, and in "
                f"{first[2]!r} on line {first[0]}. Give each address one entity."
            )


def _find(sorted_keys: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each key is or would be, and whether it is there."""
    # In order, neighbouring searches share their way through memory
    order, places = keys.argsort(), np.empty(len(keys), np.intp)
    places[order] = sorted_keys.searchsorted(keys[order]).clip(max=len(sorted_keys) - 1)
    return places, sorted_keys[places] == keys
