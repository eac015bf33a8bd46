"""Splits of files of Bitcoin transactions: where they may be cut, and how an executor decodes one."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ...base.errors import InputError
from ...base.options import ReadOptions
from ...base.source import Batch
from ...formats.bitcoin.linking import MOST_PAIRS
from ...formats.bitcoin.readers.counts import Ledger
from ...formats.bitcoin.readers.records import _FRAME_ROWS, RecordDump
from ...formats.bitcoin.readers.text import printable
from ...formats.bitcoin.transaction import Transaction, pending
from ...reading.streams import open_raw
from .accounts import reporting_to
from .ordering import SplitAccount
from .splits import Split, cut_lines


@dataclass
class BitcoinAccount(SplitAccount):
    # Inputs that are known only by the output that they spend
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
    format: str
    options: ReadOptions

    def decode(self, partition: int, split: Split) -> Iterator[object]:
        """Frames of transactions, bad records, and the split's account."""
        account = BitcoinAccount(split.number, partition)
        with reporting_to(account), _as_file(split) as path:
            try:
                yield from _SplitDump(self.format, path, split, self.options).items(account)
            except InputError as error:
                raise InputError(_in_place(str(error), path, split)) from None
        yield account


class _SplitDump(RecordDump):
    def __init__(self, format: str, path: Path, split: Split, options: ReadOptions) -> None:
        super().__init__(format, [path], options, None)
        self._path, self._split, self._wanted = path, split, None

    def items(self, account: BitcoinAccount) -> Iterator[object]:
        held: list[Transaction] = []
        origins: list[str] = []
        with closing(Ledger(self._files, self._options, None)) as ledger:
            for origin, transactions in self._read(self._path, ledger):
                held += transactions
                origins += [_in_place(origin, self._path, self._split)] * len(transactions)
                if len(held) >= _FRAME_ROWS:
                    yield self._numbered(held, origins, account)
                    held, origins = [], []
            if held:
                yield self._numbered(held, origins, account)
            for batch in ledger.dead_letters():
                yield from account.enter(self._with_places(batch))
            account.skipped += ledger.skipped
            account.tallies += ledger.tallies

    def _numbered(self, held: list[Transaction], origins: list[str], account: BitcoinAccount) -> pl.DataFrame:
        account.look_ups += sum(len(pending(transaction.inputs)) for transaction in held)
        inputs, outputs = (pl.col(side).list.len().cast(pl.Int64) for side in ("inputs", "outputs"))
        is_paired = (inputs * outputs <= MOST_PAIRS) & pl.lit(self._options.link == "pairs")
        edges = pl.when(is_paired).then(inputs * outputs).otherwise(outputs)
        return account.numbered(self._frame(held, origins), ["place"], edges.clip(lower_bound=1))

    def _with_places(self, batch: Batch) -> Batch:
        letters = [
            replace(letter, place=_in_place(letter.place, self._path, self._split))
            for letter in batch.dead_letters
        ]
        return replace(batch, dead_letters=letters)


@contextmanager
def _as_file(split: Split) -> Iterator[Path]:
    split.check_visible()
    if split.bytes is None:
        yield split.path
        return
    with tempfile.NamedTemporaryFile(prefix="streampa-") as copy:
        for chunk in split.chunks():
            copy.write(chunk.raw + b"\n" * chunk.is_too_large)
        copy.flush()
        yield Path(copy.name)


def _in_place(text: str, path: Path, split: Split) -> str:
    """Say where something is in the input, and not in the executor's copy of a split."""
    text = text.replace(printable(path), split.name, 1)
    if not split.line:
        return text
    rest = text.removeprefix(split.name)
    return split.name + re.sub(
        r"^, line (\d+)( \(record \d+\))?", lambda at: f", line {int(at[1]) + split.line}", rest
    )
