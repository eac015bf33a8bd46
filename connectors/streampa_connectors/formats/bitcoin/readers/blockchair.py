"""Blockchair's daily tables of inputs and outputs."""

import re
from collections.abc import Generator, Iterator
from pathlib import Path

import polars as pl

from ....base.errors import InputError
from ....base.options import ReadOptions
from ..schemas.fields import paid_node
from ..transaction import BadRecord
from . import sniff, tables
from .counts import Counts
from .dump import TransactionDump
from .frames import sorted_groups, with_equal_outputs

_OTHER_TABLE = re.compile(r"blockchair_.*_(blocks|transactions|addresses)_.*")
_PLACE_COLUMNS = {
    "place": ("block_id", tables.NUMBER),
    "txid": ("transaction_hash", tables.HASH),
    "number": ("index", tables.NUMBER),
    "time": ("time", tables.DATE),
}


class Blockchair(TransactionDump):
    """Joins inputs to outputs by the hash of the transaction."""

    format = sniff.BLOCKCHAIR
    description = "Blockchair inputs and outputs"

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        used = [path for path in files if not _OTHER_TABLE.fullmatch(path.name)]
        super().__init__(used, options, workdir)
        self._tables = [_spec(path, options) for path in used]
        for spent, name in ((True, "inputs"), (False, "outputs")):
            if all(is_inputs != spent for is_inputs, _ in self._tables):
                raise InputError(
                    f"{files[0]}: no {name} table is given, and a Blockchair transaction spans two. "
                    "Give the inputs and the outputs files of the same days."
                )

    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        spent, node = pl.col("spent"), pl.col("node")
        for rows in sorted_groups(self._rows(counts), ["place"], counts):
            once = rows.unique(["place", "txid", "spent", "number"], keep="first", maintain_order=True)
            counts.skipped["duplicate"] += rows.height - once.height
            # No column gives a transaction's place in its block, but the outputs are listed in that order
            transactions = (
                once.sort("place", "spent", maintain_order=True)
                .with_row_index("listed")
                .sort("number", maintain_order=True)
                .group_by("place", "txid")
                .agg(
                    pl.col("time", "file", "line").first(),
                    pl.col("listed").min(),
                    pl.col("coinbase").any(),
                    inputs=node.filter(spent),
                    outputs=node.filter(~spent),
                    **({"amounts": pl.col("amount").filter(~spent)} if self._amounts else {}),
                )
                .sort("listed")
            )
            joined = self._joined(transactions, counts)
            yield with_equal_outputs(joined) if self._amounts else joined

    def _joined(self, transactions: pl.DataFrame, counts: Counts) -> pl.DataFrame:
        has_inputs, has_outputs = (pl.col(side).list.len() > 0 for side in ("inputs", "outputs"))
        whole = has_outputs & (has_inputs | pl.col("coinbase"))
        halves = transactions.filter(~whole).with_columns(day=pl.from_epoch("time").dt.date())
        for tx in halves.iter_rows(named=True):
            lacking = "inputs" if tx["outputs"] else "outputs"
            counts.bad(
                f"{self.files[tx['file']]}, line {tx['line']}",
                f"transaction {tx['txid']} of {tx['day']} is in no {lacking} file, so the days do not join",
                tx["txid"].encode(),
                f"missing_{lacking}",
                f"Add Blockchair's {lacking} file for {tx['day']}",
            )
        return transactions.filter(whole)

    def _rows(self, counts: Counts) -> Iterator[pl.DataFrame]:
        for file, (path, (spent, spec)) in enumerate(zip(self.files, self._tables, strict=True)):
            amount = pl.lit(None, pl.String)
            if self._amounts and not spent and "value" in spec.header:
                spec, amount = spec.with_amount(spec.header.index("value")), pl.col("amount")
            elif self._amounts and not spent:
                self._lacks_amounts(path)
            for rows in tables.read_table(path, spec, self._options, counts):
                yield _with_nodes(rows, path, counts).select(
                    *_PLACE_COLUMNS,
                    "node",
                    "line",
                    *[amount.alias("amount")] * self._amounts,
                    file=pl.lit(file),
                    spent=pl.lit(spent),
                    coinbase=pl.col("coinbase").str.to_lowercase().is_in(["1", "true"]) & pl.lit(not spent),
                )


def _spec(path: Path, options: ReadOptions) -> tuple[bool, tables.TableSpec]:
    """Whether the table is one of inputs, and where its columns are."""
    header = sniff.blockchair_header(sniff.first_lines(path, options, 10))
    if header is None:
        raise InputError(f"{path} lacks the header of a Blockchair inputs or outputs table. Leave it out.")
    line, separator, names = header
    # A row of inputs describes the output that is spent; its spending_ columns tell of the transaction
    spent = any(name.startswith("spending_") for name in names)
    wanted = {key: ("spending_" * spent + name, kind) for key, (name, kind) in _PLACE_COLUMNS.items()}
    wanted |= {"recipient": ("recipient", tables.TEXT), "coinbase": ("is_from_coinbase", tables.TEXT)}
    if "script_hex" in names:
        wanted["script"] = ("script_hex", tables.TEXT)
    for name, _ in wanted.values():
        if name not in names:
            raise InputError(f"{path} has no column {name}. Use the table as Blockchair publishes it.")
    columns = {key: (names.index(name), kind) for key, (name, kind) in wanted.items()}
    return spent, tables.TableSpec(columns, len(names), separator, line, names)


def _with_nodes(rows: pl.DataFrame, path: Path, counts: Counts) -> pl.DataFrame:
    scripts = rows["script"].to_list() if "script" in rows.columns else [None] * rows.height
    nodes, sound = [], []
    for line, recipient, script in zip(rows["line"], rows["recipient"], scripts, strict=True):
        try:
            # An empty script has a made-up recipient such as d-1a2b, and is named like any other script
            nodes.append(
                paid_node(script, None if script == "" and "-" in recipient else recipient, "script_hex")
            )
            sound.append(True)
        except BadRecord as cause:
            counts.bad(f"{path}, line {line}", str(cause), f"{recipient}\t{script}".encode())
            sound.append(False)
    return rows.filter(pl.Series(sound, dtype=pl.Boolean)).with_columns(
        node=pl.Series(nodes, dtype=pl.String)
    )
