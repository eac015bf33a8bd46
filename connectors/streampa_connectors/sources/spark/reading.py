"""What the two kinds of input share: splits are decoded once, and then sorted into pieces."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, cast

import polars as pl

from .accounts import only
from .ordering import WEIGHT, SplitAccount
from .session import Session
from .splits import Split

if TYPE_CHECKING:
    from pyspark import RDD

Kind = TypeVar("Kind", bound=SplitAccount)


class Decoder(Protocol):
    def decode(self, partition: int, split: Split) -> Iterator[object]: ...


class Reading(ABC, Generic[Kind]):
    # All that the decoder gave, and its accounts in file order
    items: "RDD[Any]"
    accounts: list[Kind]
    by_block = False

    def __init__(self, session: Session, splits: "RDD[Split]") -> None:
        self._session, self._splits = session, splits

    def _decode(self, decoder: Decoder) -> None:
        shared = self._session.share(decoder)

        def decode(partition: int, splits: Iterable[Split]) -> Iterator[object]:
            for split in splits:
                yield from shared.value.decode(partition, split)

        self.items = self._session.keep(self._splits.mapPartitionsWithIndex(decode))
        found = only(self.items, SplitAccount).collect()
        self.accounts = cast(list[Kind], sorted(found, key=lambda account: account.number))

    @property
    def frames(self) -> "RDD[pl.DataFrame]":
        return only(self.items, pl.DataFrame)

    @property
    def samples(self) -> list[pl.DataFrame]:
        return [sample for account in self.accounts for sample in account.samples]

    @property
    def estimated_edges(self) -> int:
        return round(sum(float(sample[WEIGHT].sum()) for sample in self.samples))

    @abstractmethod
    def pieces(self, count: int, with_digest: bool) -> "RDD[Any]":
        """Partition `i` holds piece `i`: its edges in one frame if any, bad records, and its account."""
