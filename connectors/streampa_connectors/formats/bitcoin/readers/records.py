"""Dumps made of records: JSON or Parquet of any known schema, and single raw blocks."""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec
import polars as pl

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.files import DataFile
from ....reading.json_records import JsonRecord
from .. import raw
from ..networks import MAINNET
from ..schemas import SCHEMAS, transactions_of
from ..transaction import LOOK_UP, BadRecord, Transaction, Unwanted, pending
from . import sniff
from .counts import Counts
from .dump import TransactionDump
from .frames import in_frames, sorted_groups
from .parquet import parquet_format, parquet_records
from .scratch import scratch_database
from .unspent import Unspent

_MOST_WANTED = 500_000
# Transactions with no height follow those that have one, by time
_AFTER_BLOCKS = 2**32
_FIXES = {
    "bitcoin-etl": "Run bitcoin-etl's enrich_transactions step on it, or start the export at block 0",
    sniff.RAW_BLOCK: "A raw block does not say who pays: use getblock verbosity 3 or the whole blocks folder",
}
_USUAL_FIX = "Export with getblock verbosity 3, or start the export at block 0"

# Where a record is, more about that, and functions that give its transactions and its bytes
_Records = Iterator[tuple[str, str, Callable[[], list[Transaction]], Callable[[], bytes]]]


class RecordDump(TransactionDump):
    """Sorts records into chain order, and names their inputs."""

    def __init__(self, format: str, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        super().__init__(files, options, workdir)
        self.format = format
        self.description = next((s.DESCRIPTION for s in SCHEMAS if format == s.FORMAT), "raw Bitcoin blocks")
        # The txids that inputs must be looked up in; None once they are too many to hold
        self._wanted: set[str] | None = set()
        self._count = 0

    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        self._wanted, self._count = set(), 0
        with scratch_database(self._workdir) as database:
            unspent = Unspent(database, counts, _FIXES.get(self.format, _USUAL_FIX), self._options)
            for frame in sorted_groups(self._frames(counts), ["place", "position"], counts):
                once = _without_repeats(_without_rivals(frame, counts), counts)
                yield once if self._wanted == set() else unspent.resolve(once, self._wanted)

    def _frames(self, counts: Counts) -> Iterator[pl.DataFrame]:
        yield from self.read((DataFile(path, self._options.encoding) for path in self.files), counts)
        if not self._count and counts.skipped["not_a_transaction"]:
            raise InputError(f"{self.files[0]} holds blocks without their transactions. Give those instead.")

    def read(self, files: Iterable[DataFile], counts: Counts) -> Iterator[pl.DataFrame]:
        """The transactions of these files, as they stand."""
        for frame in in_frames(_parsed(files, counts)):
            if self._wanted is not None:
                self._wanted |= looked_up(frame)
                self._wanted = self._wanted if len(self._wanted) <= _MOST_WANTED else None
            self._count += frame.height
            yield frame.with_columns(
                # Blocks with no height may share a time, and must not interleave
                pl.when(pl.col("height").is_not_null()).then("position"),
                read=pl.int_range(self._count - frame.height, self._count),
                place=pl.coalesce("height", pl.col("time") + _AFTER_BLOCKS),
            )


def looked_up(transactions: pl.DataFrame) -> set[str]:
    """The txids that the inputs of a frame still have to be looked up in."""
    inputs = transactions["inputs"].explode().drop_nulls()
    return set(pending(inputs.filter(inputs.str.starts_with(LOOK_UP)).to_list()))


def _parsed(files: Iterable[DataFile], counts: Counts) -> Iterator[tuple[str, list[Transaction]]]:
    for file in files:
        for place, more, parse, record in _records(file):
            try:
                yield place, parse()
            except Unwanted as reason:
                counts.skipped[str(reason)] += 1
            except BadRecord as cause:
                counts.bad(place + more, str(cause), record())
            counts.read_to(file.path, file.bytes_read)


def _records(file: DataFile) -> _Records:
    preview = file.preview()
    if preview.is_parquet:
        if parquet_format(file) is None:
            raise InputError(
                f"{file.name} is not a whole, uncompressed Parquet file of Bitcoin transactions. "
                "Fetch it again or leave it out."
            )
        for number, row in enumerate(parquet_records(file), 1):
            yield (
                f"{file.name}, row {number}",
                "",
                partial(transactions_of, row),
                partial(msgspec.json.encode, row),
            )
    elif sniff.is_raw_block(preview.head):
        data = b"".join(islice(file.data(), 2))  # More than any block
        yield file.name, "", partial(_raw_block, data), partial(bytes, data)
    elif sniff.is_hex_block(preview.text):  # `getblock` at verbosity 0, one block a line
        lines = (
            line
            for chunk in file.chunks(preview.form)
            for line in preview.form.to_utf8(chunk.raw).splitlines()
        )
        for number, line in enumerate(lines, 1):
            yield f"{file.name}, line {number}", "", partial(_hex_block, line), partial(bytes, line)
    else:
        for number, record in enumerate(file.json_records(preview.form, flat=False), 1):
            yield (
                f"{file.name}, line {record.line}",
                "" if file.line else f" (record {number})",
                partial(_json, record),
                record.raw,
            )


def _json(record: JsonRecord) -> list[Transaction]:
    if record.problem:
        raise BadRecord(record.problem)
    return transactions_of(record.value)


def _hex_block(line: bytes) -> list[Transaction]:
    try:
        data = bytes.fromhex(line.decode())
    except ValueError:
        raise BadRecord("it is not a block in hex") from None
    return _raw_block(data) if data else []


def _raw_block(data: bytes) -> list[Transaction]:
    block = raw.parse_block(data)
    return raw.named(block, block.height, MAINNET)


def _without_rivals(frame: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """Of two blocks at one height, keep the one that was exported last."""
    block = pl.col("block")
    newest = block.sort_by("read").drop_nulls().last().over("place")
    rival = (block != newest).fill_null(False) & pl.col("height").is_not_null()
    rivals = frame.filter(rival).unique("block", keep="first", maintain_order=True)
    for origin, height, block_hash in rivals.select("origin", "height", "block").iter_rows():
        cause = f"block {block_hash} is not the only one at height {height}, as after a reorganisation"
        counts.bad(origin, cause, block_hash.encode(), "stale_block", "Export that height again")
    return frame.filter(~rival)


def _without_repeats(frame: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """Exports overlap, and an exporter that restarts writes its last blocks again."""
    once = frame.filter(pl.col("txid").is_null() | pl.struct("place", "txid").is_first_distinct())
    counts.skipped["duplicate"] += frame.height - once.height
    return once
