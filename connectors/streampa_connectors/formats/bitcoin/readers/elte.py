"""The ELTE dump of Kondor et al., in its first and its 2018 edition."""

import logging
from collections.abc import Generator, Iterator
from pathlib import Path

import polars as pl

from ....base.options import ReadOptions
from ..linking import has_prefix
from . import sniff
from .counts import Counts
from .dump import TransactionDump
from .elte_files import elte_tables
from .frames import look_up, sorted_groups, with_equal_outputs
from .tables import read_table

_UNDECODABLE = -1
_Frames = Iterator[pl.DataFrame]

_log = logging.getLogger(__name__)


class Elte(TransactionDump):
    """Joins the dump's tables into transactions, in bounded memory."""

    format = sniff.ELTE

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        self._tables = elte_tables(files, options)
        super().__init__([table.path for table in self._tables.values()], options, workdir)
        self._paired = "txedge" in self._tables
        edition = "2018" if "bh" in self._tables else "first"
        self.description = f"ELTE dump, {edition} edition ({', '.join(path.name for path in self.files)})"

    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        spent, node = pl.col("spent"), pl.col("node")
        ends = self._timed(self._named(self._ends(counts), counts), counts)
        for rows in sorted_groups(ends, ["place", "tx", "number"], counts):
            counts.tallies["unresolved_inputs"] += rows.filter(spent, node.is_null()).height
            transactions = rows.group_by("place", "tx", maintain_order=True).agg(
                pl.col("time").first(),
                pl.col("excluded").any(),
                coinbase=~spent.any(),
                inputs=node.filter(spent),
                outputs=node.filter(~spent),
                **({"amounts": pl.col("amount").filter(~spent)} if self._amounts else {}),
            )
            yield with_equal_outputs(transactions) if self._amounts else transactions

    def _read(self, name: str, counts: Counts) -> _Frames:
        return read_table(*self._tables[name], self._options, counts)

    def _entries(self, name: str, counts: Counts) -> _Frames:
        return (rows.drop("line") for rows in self._read(name, counts))

    def _ends(self, counts: Counts) -> _Frames:
        """A row for each input and output: tx, id, spent, its number, and the time if txedge has it."""
        no_amount = {"amount": pl.lit(None, pl.String)} if self._amounts else {}
        if self._paired:
            if self._amounts:
                self._lacks_amounts(self._tables["txedge"].path)
            for rows in self._read("txedge", counts):
                for end, spent in (("sender", True), ("receiver", False)):
                    kept = [name for name in ("tx", "time") if name in rows.columns]
                    yield rows.select(*kept, id=end, spent=pl.lit(spent), number="line", **no_amount)
            return
        for name, spent in (("txin", True), ("txout", False)):
            (path, spec), amount = self._tables[name], no_amount
            if self._amounts and not spent:
                spec, amount = spec.with_amount(spec.width - 1), {"amount": pl.col("amount")}
            for rows in read_table(path, spec, self._options, counts):
                number = "number" if "number" in rows.columns else "line"
                yield rows.select("tx", "id", spent=pl.lit(spent), number=number, **amount)

    def _named(self, ends: _Frames, counts: Counts) -> _Frames:
        names = []
        if "contraction" in self._tables:
            ends = look_up(ends, self._entries("contraction", counts), "id", pl.Schema({"user": pl.Int64}))
            names.append("user-" + pl.col("user").cast(pl.String))
        excluded = pl.lit(False)
        if "addresses" in self._tables:
            ends = look_up(ends, self._entries("addresses", counts), "id", pl.Schema({"address": pl.String}))
            ends = self._noting_unlisted(ends)
            names.append(pl.col("address"))
            excluded = has_prefix(pl.col("address"), self._options.exclude_prefixes).fill_null(False)
        node = pl.when(pl.col("id") != _UNDECODABLE).then(pl.coalesce(*names, pl.col("id").cast(pl.String)))
        for rows in ends:
            yield rows.with_columns(node=node, excluded=excluded).drop("id", "user", "address", strict=False)

    def _noting_unlisted(self, ends: _Frames) -> _Frames:
        unlisted = 0
        for rows in ends:
            unlisted += rows.filter(pl.col("address").is_null(), pl.col("id") != _UNDECODABLE).height
            yield rows
        if unlisted:
            _log.warning(
                "%s lacks the ids of %s inputs and outputs. They keep their numbers as names, which "
                "--exclude-prefix cannot match. Check that the table is whole and of this edition.",
                self._tables["addresses"].path,
                f"{unlisted:,}",
            )

    def _timed(self, ends: _Frames, counts: Counts) -> _Frames:
        """Add the time, and the place to sort by: the block if it is known, as block times run backwards."""
        time, place = pl.Schema({"time": pl.Int64}), "time"
        if "bh" in self._tables:
            place = "block_id"
            times = look_up(self._entries("tx", counts), self._entries("bh", counts), place, time)
            ends = look_up(ends, times, "tx", pl.Schema({place: pl.Int64(), **time}))
        elif "txtime" in self._tables:
            ends = look_up(ends, self._entries("txtime", counts), "tx", time)
        reported = None
        for rows in ends:
            # The lookup leaves the rows in order of tx, so each is reported once
            for tx in rows.filter(pl.col("time").is_null())["tx"].unique(maintain_order=True):
                if tx != reported:
                    reported = tx
                    table = self._tables["tx" if "bh" in self._tables else "txtime"].path
                    cause = f"transaction {tx} is not listed, or its block is not, so it has no time"
                    counts.bad(
                        str(table), cause, str(tx).encode(), "no_time", "Use whole tables of one edition"
                    )
            yield rows.drop_nulls("time").with_columns(place=place)
