"""What the two kinds of input share: splits are decoded once, and then sorted into pieces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar, cast

import polars as pl

from . import RDD
from .ordering import WEIGHT, SplitReport
from .reports import only
from .session import Session
from .splits import Split

Kind = TypeVar("Kind", bound=SplitReport)


class DecodedInput(ABC, Generic[Kind]):
    """An input whose decoded splits are kept on the executors."""

    # All that the decoder gave, and its reports in file order
    items: "RDD[Any]"
    reports: list[Kind]
    by_block = False
    has_times = True

    def __init__(self, session: Session, splits: "RDD[Split]") -> None:
        self._session, self._splits = session, splits

    def _decode(self, decoder: Callable[[int, Split], Iterator[object]]) -> None:
        shared = self._session.share(decoder)

        def decode(partition: int, splits: Iterable[Split]) -> Iterator[object]:
            for split in splits:
                yield from shared.value(partition, split)

        self.items = self._session.keep(self._splits.mapPartitionsWithIndex(decode))
        found = only(self.items, SplitReport).collect()
        self.reports = cast(list[Kind], sorted(found, key=lambda report: report.number))

    @property
    def frames(self) -> "RDD[pl.DataFrame]":
        return only(self.items, pl.DataFrame)

    @property
    def samples(self) -> list[pl.DataFrame]:
        return [sample for report in self.reports for sample in report.samples]

    @property
    def estimated_edges(self) -> int:
        return round(sum(float(sample[WEIGHT].sum()) for sample in self.samples))

    @abstractmethod
    def pieces(self, count: int, with_digest: bool) -> "RDD[Any]":
        """Partition `i` holds piece `i`: its edges in one frame if any, bad records, and its report."""
