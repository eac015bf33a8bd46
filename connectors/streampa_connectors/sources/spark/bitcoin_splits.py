"""Splits of files of Bitcoin transactions: where they may be cut, and how an executor decodes one."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from ...base.options import ReadOptions
from ...base.source import no_edges
from ...formats.bitcoin.linking import most_edges
from ...formats.bitcoin.readers.counts import Counts
from ...formats.bitcoin.readers.records import RecordDump, looked_up
from ...reading.files import printable
from ...reading.streams import open_raw
from .ordering import SplitReport
from .reports import reporting_to
from .splits import Split, cut_lines


@dataclass
class BitcoinReport(SplitReport):
    """What a split of transactions held."""

    # Transactions that its inputs must be looked up in
    look_ups: int = 0


def cut(path: Path, file: int, size: int) -> list[Split]:
    """Only plain JSON lines are cut."""
    whole = Split(file, path.absolute(), printable(path), path.stat().st_size)
    with open_raw(path) as stream:
        first = stream.readline(size)
    return cut_lines(whole, size, _is_record, 2) if _is_record(first) else [whole]


def _is_record(line: bytes) -> bool:
    # Within a larger document, a comma would lie between two objects.
    return line.startswith(b'{"') and line.rstrip().endswith(b"}")


@dataclass(frozen=True)
class BitcoinDecoder:
    """Decodes a split on an executor."""

    format: str
    options: ReadOptions

    def decode(self, partition: int, split: Split) -> Iterator[object]:
        """Frames of transactions, bad records, and the split's report."""
        report = BitcoinReport(split.number, partition)
        with reporting_to(report), closing(Counts([], self.options, None)) as counts:
            dump = RecordDump(self.format, [], self.options, None)
            for frame in dump.read([split.open(self.options.encoding)], counts):
                report.look_ups += len(looked_up(frame))
                yield report.numbered(frame, ["place"], most_edges(self.options.link).clip(lower_bound=1))
            for batch in chain(counts.dead_letters(), [counts.batch(no_edges())]):
                yield from report.enter(batch)
        yield report
