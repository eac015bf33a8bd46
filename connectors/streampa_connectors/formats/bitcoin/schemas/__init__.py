"""Record shapes: plain functions from a dict to transactions, with no I/O."""

from typing import Protocol

from ..transaction import BadRecord, Transaction
from . import blockchain_info, core, esplora, etl
from .fields import Record


class Shape(Protocol):
    FORMAT: str
    DESCRIPTION: str

    @property
    def KEYS(self) -> tuple[str, ...]:
        """A file is parsed for detection only if it shows one of these words, in quotes, near its start."""

    def matches(self, record: Record) -> bool:
        """Whether the record has this shape. Never raises."""

    def transactions(self, record: Record) -> list[Transaction]:
        """Raises BadRecord or Unwanted."""


SHAPES: tuple[Shape, ...] = (etl, core, esplora, blockchain_info)


def shape_of(record: object) -> Shape | None:
    if not isinstance(record, dict):
        return None
    return next((shape for shape in SHAPES if shape.matches(record)), None)


def transactions_of(record: object) -> list[Transaction]:
    """The transactions in a record of any shape. Raises BadRecord or Unwanted."""
    shape = shape_of(record)
    if shape is None or not isinstance(record, dict):
        raise BadRecord("the record is not a Bitcoin transaction or block of a known shape")
    return shape.transactions(record)
