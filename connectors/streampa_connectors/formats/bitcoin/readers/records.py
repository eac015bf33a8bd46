"""Dumps made of records: JSON or Parquet of any known shape, and single raw blocks."""

from collections.abc import Generator, Iterator
from pathlib import Path

import msgspec
import polars as pl

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.json_records import json_records
from ....reading.streams import open_binary
from .. import raw
from ..linking import to_frame
from ..networks import MAINNET
from ..schemas import SHAPES, transactions_of
from ..transaction import BadRecord, Transaction, Unwanted, pending
from . import sniff
from .counts import Ledger
from .dump import Dump
from .frames import sorted_groups
from .parquet import parquet_format, parquet_records
from .scratch import scratch_database
from .text import open_text, printable
from .unspent import Unspent

_FRAME_ROWS = 20_000
_MOST_WANTED = 500_000
# Transactions with no height follow those that have one, by time
_AFTER_BLOCKS = 2**32
_FIXES = {
    "bitcoin-etl": "Run bitcoin-etl's enrich_transactions step on it, or start the export at block 0",
    sniff.RAW_BLOCK: "A raw block does not say who pays: use getblock verbosity 3 or the whole blocks folder",
}
_USUAL_FIX = "Export with getblock verbosity 3, or start the export at block 0"

# Where a record is, and its transactions
_Read = Iterator[tuple[str, list[Transaction]]]


class RecordDump(Dump):
    def __init__(self, format: str, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        super().__init__(files, options, workdir)
        self.format = format
        self.description = next((s.DESCRIPTION for s in SHAPES if format == s.FORMAT), "raw Bitcoin blocks")
        # The txids that inputs must be looked up in; None once they are too many to hold
        self._wanted: set[str] | None = set()
        self._count = 0

    def _transactions(self, ledger: Ledger) -> Generator[pl.DataFrame]:
        self._wanted, self._count = set(), 0
        with scratch_database(self._workdir) as database:
            unspent = Unspent(database, ledger, _FIXES.get(self.format, _USUAL_FIX))
            for frame in sorted_groups(self._frames(ledger), ["place", "position"], ledger):
                once = _without_repeats(_without_rivals(frame, ledger), ledger)
                yield once if self._wanted == set() else unspent.resolve(once, self._wanted)

    def _frames(self, ledger: Ledger) -> Iterator[pl.DataFrame]:
        held: list[Transaction] = []
        origins: list[str] = []
        found = False
        for path in self._files:
            for origin, transactions in self._read(path, ledger):
                found = True
                held += transactions
                origins += [origin] * len(transactions)
                if len(held) >= _FRAME_ROWS:
                    yield self._frame(held, origins)
                    held, origins = [], []
        if not found and ledger.skipped["not_a_transaction"]:
            raise InputError(f"{self._files[0]} holds blocks without their transactions. Give those instead.")
        yield self._frame(held, origins)

    def _frame(self, transactions: list[Transaction], origins: list[str]) -> pl.DataFrame:
        if self._wanted is not None:
            self._wanted.update(txid for tx in transactions for txid in pending(tx.inputs))
            if len(self._wanted) > _MOST_WANTED:
                self._wanted = None
        self._count += len(transactions)
        # Blocks with no height may share a time, and must not interleave
        position = pl.when(pl.col("height").is_not_null()).then("position")
        return to_frame(transactions).with_columns(
            position,
            read=pl.int_range(self._count - len(transactions), self._count),
            origin=pl.Series(origins, dtype=pl.String),
            place=pl.coalesce("height", pl.col("time") + _AFTER_BLOCKS),
        )

    def _read(self, path: Path, ledger: Ledger) -> _Read:
        head = sniff.head_of(path)
        if head.startswith(sniff.PARQUET_MAGIC):
            return _parquet(path, ledger)
        if sniff.is_hex_block(sniff.text_of(head, self._options)):
            return _hex_blocks(path, self._options, ledger)
        if sniff.is_raw_block(head):
            with open_binary(path) as stream:
                return _raw_block(printable(path), stream.read(raw.MAX_BLOCK_BYTES + 1), ledger)
        return _json(path, self._options, ledger)


def _json(path: Path, options: ReadOptions, ledger: Ledger) -> _Read:
    name = printable(path)
    with open_text(path, options) as (stream, offset):
        for number, record in enumerate(json_records(stream, path)):
            place = f"{name}, line {record.line}"
            try:
                if record.problem:
                    raise BadRecord(record.problem)
                yield place, transactions_of(record.value)
            except Unwanted as reason:
                ledger.skipped[str(reason)] += 1
            except BadRecord as cause:
                ledger.bad(f"{place} (record {number + 1})", str(cause), record.text.encode(errors="replace"))
            ledger.read_to(path, offset())


def _parquet(path: Path, ledger: Ledger) -> _Read:
    if parquet_format(path) is None:
        raise InputError(
            f"{path} is not a whole, uncompressed Parquet file of Bitcoin transactions. "
            "Fetch it again or leave it out."
        )
    name, size = printable(path), path.stat().st_size
    for row, (record, share) in enumerate(parquet_records(path), 1):
        try:
            yield f"{name}, row {row}", transactions_of(record)
        except Unwanted as reason:
            ledger.skipped[str(reason)] += 1
        except BadRecord as cause:
            ledger.bad(f"{name}, row {row}", str(cause), msgspec.json.encode(record))
        ledger.read_to(path, share * size)


def _hex_blocks(path: Path, options: ReadOptions, ledger: Ledger) -> _Read:
    """`getblock` at verbosity 0, one block a line."""
    with open_text(path, options) as (stream, offset):
        for number, line in enumerate(iter(lambda: stream.readline(2 * raw.MAX_BLOCK_BYTES + 2), ""), 1):
            place = f"{printable(path)}, line {number}"
            try:
                data = bytes.fromhex(line)
            except ValueError:
                ledger.bad(place, "it is not a block in hex", line.encode(errors="replace"))
                continue
            if data:
                yield from _raw_block(place, data, ledger)
            ledger.read_to(path, offset())


def _raw_block(place: str, data: bytes, ledger: Ledger) -> _Read:
    try:
        block = raw.parse_block(data)
    except BadRecord as cause:
        ledger.bad(place, str(cause), data)
    else:
        yield place, raw.named(block, block.height, MAINNET)


def _without_rivals(frame: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Of two blocks at one height, keep the one that was exported last."""
    block = pl.col("block")
    newest = block.sort_by("read").drop_nulls().last().over("place")
    rival = (block != newest).fill_null(False) & pl.col("height").is_not_null()
    rivals = frame.filter(rival).unique("block", keep="first", maintain_order=True)
    for origin, height, block_hash in rivals.select("origin", "height", "block").iter_rows():
        cause = f"block {block_hash} is not the only one at height {height}, as after a reorganisation"
        ledger.bad(origin, cause, block_hash.encode(), "stale_block", "Export that height again")
    return frame.filter(~rival)


def _without_repeats(frame: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Exports overlap, and an exporter that restarts writes its last blocks again."""
    once = frame.filter(pl.col("txid").is_null() | pl.struct("place", "txid").is_first_distinct())
    ledger.skipped["duplicate"] += frame.height - once.height
    return once
