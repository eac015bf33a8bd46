"""Bitcoin transactions, sorted into pieces of whole blocks and linked there."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any
from zlib import crc32

import polars as pl

from ...base.errors import InputError
from ...base.source import no_edges
from ...formats.bitcoin.dumps import BITCOIN
from ...formats.bitcoin.readers.counts import Counts
from ...formats.bitcoin.readers.records import RecordDump, looked_up
from ..files.replays import ending
from . import RDD
from .bitcoin_splits import BitcoinDecoder, BitcoinReport
from .decoded import DecodedInput
from .ordering import READ, Ranges
from .pieces import PieceReport
from .reports import reporting_to
from .session import Session
from .splits import Split

_Sent = tuple[int, pl.DataFrame]


class BitcoinInput(DecodedInput[BitcoinReport]):
    """Transactions, whose inputs may be named from other pieces."""

    def __init__(self, session: Session, splits: "RDD[Split]", decoder: BitcoinDecoder) -> None:
        super().__init__(session, splits)
        self._decoder = decoder
        self._decode(decoder.decode)
        if not self.samples and any(report.skipped["not_a_transaction"] for report in self.reports):
            raise InputError("The input holds blocks without their transactions. Give those instead.")

    def pieces(self, count: int, with_digest: bool) -> "RDD[Any]":
        ranges = Ranges(pl.concat(self.samples), "place", count, whole_groups=True)
        placed = self.frames.flatMap(ranges.route).partitionBy(count)
        if count > 1 and any(report.look_ups for report in self.reports):
            by_txid = placed.mapPartitionsWithIndex(partial(_by_txid, count)).partitionBy(count)
            placed = placed.union(by_txid.mapPartitions(_spent_later).partitionBy(count))
        return placed.mapPartitionsWithIndex(
            partial(_link, self._decoder, with_digest), preservesPartitioning=True
        )


def _by_txid(buckets: int, piece: int, parts: Iterable[_Sent]) -> Iterator[_Sent]:
    """The outputs that a piece makes, and with no outputs the transactions that it spends from."""
    frames = [frame for _, frame in parts]
    if not frames:
        return
    made = pl.concat(frames)
    wanted = pl.DataFrame({"txid": list(looked_up(made))}, {"txid": pl.String})
    rows = pl.concat([made.select("txid", "outputs").drop_nulls("txid"), wanted], how="diagonal")
    bucket = pl.Series("bucket", [crc32(txid.encode()) % buckets for txid in rows["txid"]], pl.Int64)
    yield from _sent(rows.with_columns(bucket, piece=pl.lit(piece)), "bucket")


def _spent_later(parts: Iterable[_Sent]) -> Iterator[_Sent]:
    """Send each piece the transactions of earlier pieces that it spends from."""
    frames = [frame for _, frame in parts]
    if not frames:
        return
    rows = pl.concat(frames)
    made = rows.drop_nulls("outputs").sort("piece").unique("txid", keep="first")
    wanted = rows.filter(pl.col("outputs").is_null()).select("txid", spender="piece")
    yield from _sent(
        wanted.join(made, "txid").filter(pl.col("piece") < pl.col("spender")).drop("piece"), "spender"
    )


def _sent(rows: pl.DataFrame, to: str) -> Iterator[_Sent]:
    return (
        (number, part) for (number,), part in rows.partition_by(to, as_dict=True, include_key=False).items()
    )


class _PieceDump(RecordDump):
    """Its transactions are given, and all that follows their reading is as on one machine."""

    def __init__(self, decoder: BitcoinDecoder, transactions: pl.DataFrame) -> None:
        super().__init__(decoder.format, [], decoder.options, None)
        self._given = transactions

    def _frames(self, counts: Counts) -> Iterator[pl.DataFrame]:
        self._wanted = looked_up(self._given)
        yield self._given


def _link(
    decoder: BitcoinDecoder, with_digest: bool, number: int, parts: Iterable[_Sent]
) -> Iterator[object]:
    frames, report = [frame for _, frame in parts], PieceReport(number, number)
    if own := [frame for frame in frames if READ in frame.columns]:
        transactions = pl.concat(own).sort(READ)
        # Outputs from earlier pieces come first, as coinbases: those can be spent, and make no edge.
        earlier = [
            frame.with_columns(
                coinbase=True, inputs=pl.lit([], pl.List(pl.String)), place=pl.lit(-1, pl.Int64)
            )
            for frame in frames
            if READ not in frame.columns
        ]
        dump, edges = _PieceDump(decoder, pl.concat([transactions, *earlier], how="diagonal")), [no_edges()]
        with reporting_to(report):
            for batch in dump.batches():
                edges.append(batch.edges)
                yield from report.enter(batch)
        report.skipped["coinbase"] -= sum(map(len, earlier))
        report.ending = ending(BITCOIN.name, dump.last_block)
        if any(map(len, edges)):
            yield report.measured(pl.concat(edges), with_digest)
    yield report
