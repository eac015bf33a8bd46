"""Name inputs after the outputs that they spend, from earlier in the same dump."""

import logging
import sqlite3
from collections.abc import Container
from itertools import islice

import msgspec
import polars as pl

from ....base.options import ReadOptions
from ..linking import in_range, node_lists
from ..transaction import Resolved, outputs_by_outpoint, resolve
from .counts import Counts

# Most outputs are spent soon after they are made, and so never reach the disk
HELD_OUTPUTS = 400_000

_log = logging.getLogger(__name__)


class Unspent:
    """The outputs that are not yet spent: recent ones in memory, the rest on disk."""

    def __init__(self, database: sqlite3.Connection, counts: Counts, fix: str, options: ReadOptions) -> None:
        database.execute("CREATE TABLE unspent (outpoint TEXT PRIMARY KEY, node TEXT) WITHOUT ROWID")
        self._database, self._counts, self._fix = database, counts, fix
        self._options = options
        self._recent: dict[str, str] = {}
        self._warned = False

    def learn(self, frame: pl.DataFrame, wanted: Container[str] | None = None) -> list[Resolved]:
        """Keep the outputs, or only those of `wanted` txids, and look up each transaction's inputs."""
        # Outputs come first, since some dumps do not give the order within a block
        for txid, outputs in frame.select("txid", "outputs").iter_rows():
            if wanted is None or txid in wanted:
                self._recent.update(outputs_by_outpoint(txid, outputs))
        results = [resolve(inputs, self._take) for inputs in frame["inputs"].to_list()]
        self._spill()
        return results

    def resolve(self, frame: pl.DataFrame, wanted: Container[str] | None = None) -> pl.DataFrame:
        """The transactions, less those in the range of time whose inputs cannot all be named."""
        results, inside = self.learn(frame, wanted), frame.select(in_range(self._options)).to_series()
        for row, result in enumerate(results):
            if result.unresolved and inside[row]:
                self._counts.tallies["unresolved_inputs"] += result.unresolved
                self._report(frame, row, result.missing)
        named = frame.with_columns(node_lists("inputs", [result.inputs for result in results]))
        return named.filter(pl.Series([each.missing is None for each in results], dtype=pl.Boolean) | ~inside)

    def _take(self, outpoint: str) -> str | None:
        if node := self._recent.pop(outpoint, None):
            return node
        row = self._database.execute("SELECT node FROM unspent WHERE outpoint = ?", (outpoint,)).fetchone()
        if row is None:
            return None
        self._database.execute("DELETE FROM unspent WHERE outpoint = ?", (outpoint,))
        return str(row[0])

    def _spill(self) -> None:
        if len(self._recent) > HELD_OUTPUTS:
            items = iter(self._recent.items())
            oldest = sorted(islice(items, len(self._recent) - HELD_OUTPUTS // 2))
            self._database.executemany("INSERT OR REPLACE INTO unspent VALUES (?, ?)", oldest)
            self._recent = dict(items)

    def _report(self, frame: pl.DataFrame, row: int, missing: str | None) -> None:
        if missing is not None:
            tx = frame.row(row, named=True)
            self._counts.tallies["inputs"] += len(tx["inputs"])
            cause = f"an input has no address, and the output that it spends ({missing}) is not in the input"
            record = msgspec.json.encode({"txid": tx["txid"], "height": tx["height"], "block": tx["block"]})
            self._counts.bad(tx["origin"], cause, record, "unresolved_input", self._fix)
        elif not self._warned:
            self._warned = True
            _log.warning(
                "%s: an input is known only by a hash, as its output is not in the dump. Such inputs keep "
                "that name and are counted as unresolved; if they are many, use getblock verbosity 3.",
                frame["origin"][row],
            )
