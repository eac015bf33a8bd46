"""What a task met besides edges, and how that gets back to the driver."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ...base.errors import InputError, SourceError
from ...base.source import Batch, DeadLetter
from . import RDD

Kind = TypeVar("Kind")

_REFUSAL = re.compile("streampa-(input|source)-([0-9a-f]+)")


@dataclass(frozen=True)
class BadRecords:
    """Dead letters among a task's items."""

    letters: Sequence[DeadLetter]


@dataclass
class TaskReport:
    """The last item that a task gives for a split or a piece."""

    number: int
    partition: int
    skipped: Counter[str] = field(default_factory=Counter)
    tallies: Counter[str] = field(default_factory=Counter)
    dead_letters: int = 0
    warnings: list[str] = field(default_factory=list)

    def enter(self, batch: Batch) -> Iterator[BadRecords]:
        """Count a batch, and pass on its bad records."""
        self.skipped.update(batch.skipped)
        self.tallies.update(batch.tallies)
        self.dead_letters += len(batch.dead_letters)
        if batch.dead_letters:
            yield BadRecords(batch.dead_letters)


class _Listener(logging.Handler):
    """Keeps the warnings that a task logs."""

    def __init__(self, report: TaskReport) -> None:
        super().__init__(logging.WARNING)
        self._account = report

    def emit(self, record: logging.LogRecord) -> None:
        self._account.warnings.append(record.getMessage())


@contextmanager
def reporting_to(report: TaskReport) -> Iterator[None]:
    """Keep the readers' warnings, and wrap their errors, of which Spark hands back only text in a trace."""
    logger, listener = logging.getLogger("streampa_connectors"), _Listener(report)
    logger.addHandler(listener)
    try:
        yield
    except (InputError, SourceError) as error:
        kind = "input" if isinstance(error, InputError) else "source"
        raise RuntimeError(f"streampa-{kind}-{str(error).encode(errors='backslashreplace').hex()}") from error
    finally:
        logger.removeHandler(listener)


def refusal_in(trace: str) -> Exception | None:
    """The error that a reader raised on an executor, if that is what stopped the job."""
    found = _REFUSAL.search(trace)
    if found is None:
        return None
    return (InputError if found[1] == "input" else SourceError)(bytes.fromhex(found[2]).decode())


def only(items: "RDD[Any]", kind: type[Kind]) -> "RDD[Kind]":
    return items.filter(lambda item: isinstance(item, kind))


def dead_letters(items: "RDD[Any]", reports: Sequence[TaskReport]) -> Iterator[Sequence[DeadLetter]]:
    """The bad records among the items, fetched a partition at a time."""
    for partition in dict.fromkeys(report.partition for report in reports if report.dead_letters):
        for found in items.context.runJob(only(items, BadRecords), list, [partition]):
            yield found.letters
