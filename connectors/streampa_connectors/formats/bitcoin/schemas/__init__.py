"""Record schemas: plain functions from a dict to transactions, with no I/O."""

from typing import Protocol

from ..transaction import BadRecord, Transaction
from . import blockchain_info, core, esplora, etl
from .fields import Record


class RecordSchema(Protocol):
    """What each module of this package offers."""

    FORMAT: str
    DESCRIPTION: str

    @property
    def KEYS(self) -> tuple[str, ...]:
        """A file is parsed for detection only if it shows one of these words, in quotes, near its start."""

    def matches(self, record: Record) -> bool:
        """Whether the record has this schema. Never raises."""

    def transactions(self, record: Record) -> list[Transaction]:
        """Raises BadRecord or Unwanted."""


SCHEMAS: tuple[RecordSchema, ...] = (etl, core, esplora, blockchain_info)


def schema_of(record: object) -> RecordSchema | None:
    if not isinstance(record, dict):
        return None
    return next((schema for schema in SCHEMAS if schema.matches(record)), None)


def transactions_of(record: object) -> list[Transaction]:
    """The transactions in a record of any schema. Raises BadRecord or Unwanted."""
    schema = schema_of(record)
    if schema is None or not isinstance(record, dict):
        raise BadRecord("the record is not a Bitcoin transaction or block of a known schema")
    return schema.transactions(record)
