"""Transactions in, and rows of address and entity out. The addresses' text waits on disk."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from ....base.errors import SourceError
from ....base.options import ReadOptions
from ..linking import in_range, items_of, left_out
from ..transaction import FEWEST_MIXERS
from .union_find import UnionFind, Words

_SCHEMA = pl.Schema({"address": pl.String, "entity": pl.String})
_PART_BYTES = 2**22


class Entity(NamedTuple):
    """One of the largest."""

    name: str
    addresses: int


class Clustering:
    """Joins the inputs of each transaction that it is given, in the chain's order."""

    def __init__(self, options: ReadOptions, keep_coinjoins: bool) -> None:
        self._options, self._keep_coinjoins = options, keep_coinjoins
        self._sets = UnionFind()
        self._text = tempfile.TemporaryFile()  # noqa: SIM115
        self._starts = np.zeros(1, np.int64)
        self._sizes = np.zeros(0, np.uint32)
        self.skipped: Counter[str] = Counter()
        self.tallies: Counter[str] = Counter()

    def close(self) -> None:
        self._text.close()

    @property
    def addresses(self) -> int:
        return self._sets.count

    @property
    def entities(self) -> int:
        """Known once `rows` has begun."""
        return int(np.count_nonzero(self._sizes))

    def add(self, transactions: pl.DataFrame) -> None:
        """Take whole blocks, as a dump's `transactions` gives them."""
        if transactions.is_empty():
            return
        if {"place", "position"} <= set(transactions.columns):
            # Where a dump does not give the order within a block, that of its files must not decide a name
            transactions = transactions.sort(
                pl.col("place").rle_id(), "position", "txid", maintain_order=True
            )
        owners, equal = pl.col("owners").list.len(), pl.col("equal_outputs")
        # Each mixer brings an input. A few inputs that pay many alike are a faucet or a pool.
        is_coinjoin = (owners >= FEWEST_MIXERS) & equal.is_between(FEWEST_MIXERS, 2 * owners)
        coinjoin = pl.when(is_coinjoin & pl.lit(not self._keep_coinjoins)).then(pl.lit("coinjoin"))
        table = transactions.with_columns(
            owners=pl.col("inputs").list.drop_nulls().list.unique(maintain_order=True)
        ).with_columns(skipped=pl.coalesce(left_out(transactions, self._options), coinjoin))
        self.skipped.update(dict(table["skipped"].drop_nulls().value_counts().iter_rows()))
        self.tallies["inputs"] += int(table.filter(in_range(self._options))["inputs"].list.len().sum())
        joined = table.filter(pl.col("skipped").is_null(), owners > 1)["owners"]
        self.tallies["joining_transactions"] += len(joined)
        if len(joined) and len(new := self._sets.unite(items_of(joined), joined.list.len())):
            self._keep(new)

    def rows(self) -> Iterator[pl.DataFrame]:
        """Every address that was spent with another, and the first of its entity. This ends the adding."""
        roots = self._sets.roots()
        self._sizes, self._starts = np.zeros(len(roots), np.uint32), np.zeros(len(roots) + 1, np.int64)
        np.add.at(self._sizes, roots, 1)
        yield pl.DataFrame(schema=_SCHEMA)
        first = 0
        while first < len(roots):
            self._text.seek(self._starts[first])
            text = self._text.read(_PART_BYTES) + self._text.readline()
            names = pl.Series("address", [text[:-1].decode()]).str.split("\n").explode()
            end = first + len(names)
            ends = (names.str.len_bytes().to_numpy().astype(np.int64) + 1).cumsum()
            self._starts[first + 1 : end + 1] = self._starts[first] + ends
            yield names.to_frame().with_columns(entity=self._entities(names, first, roots[first:end]))
            first = end

    def largest(self, count: int) -> list[Entity]:
        """Known once `rows` has ended. Of equal ones the older comes first."""
        found, sizes = [], self._sizes.copy()
        for _ in range(min(count, self.entities)):
            root = int(sizes.argmax())
            found.append(Entity(self._name(root), int(sizes[root])))
            sizes[root] = 0
        return found

    def _entities(self, names: pl.Series, first: int, roots: Words) -> pl.Series:
        is_earlier = roots < first
        earlier = np.unique(roots[is_earlier])
        known = pl.concat([pl.Series(names.name, map(self._name, earlier.tolist()), pl.String), names])
        here = roots.astype(np.int64) - first + len(earlier)
        return known.gather(np.where(is_earlier, earlier.searchsorted(roots), here))

    def _name(self, number: int) -> str:
        self._text.seek(self._starts[number])
        return self._text.readline()[:-1].decode()

    def _keep(self, addresses: pl.Series) -> None:
        try:
            self._text.write(addresses.str.join("\n").cast(pl.Binary).item() + b"\n")
            self._text.flush()
        except OSError as error:
            raise SourceError(
                f"Cannot keep the addresses in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
