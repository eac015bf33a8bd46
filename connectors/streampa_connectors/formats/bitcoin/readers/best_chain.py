"""The chain with the most work among blocks that come in any order."""

import sqlite3
from array import array
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..raw import HEADER_BYTES, NO_HASH, double_hash, leading_count, time_of, work
from ..wire import Ints

_WORK_BYTES = 33


class Stored(NamedTuple):
    """Where a block lies, and what its first bytes tell."""

    file: int
    offset: int
    size: int
    time: int
    # With the coinbase
    transactions: int


_STORED = ", ".join(Stored._fields)


class BestChain(NamedTuple):
    """Where the blocks of the chain with the most work are stored."""

    # A row of Stored for each block, oldest first
    blocks: Ints
    # The first block's hash, if it is a genesis block
    genesis: bytes | None
    # Blocks on other branches of this chain; blocks with no path to it; and those of them that are older
    stale: int
    unconnected: int
    older: int

    def block(self, order: int) -> Stored:
        return Stored(*self.blocks[order].tolist())


class HeaderIndex:
    """Every stored block's parent, work and place."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._query = database.execute
        self._query(f"CREATE TABLE block (hash BLOB UNIQUE, parent BLOB, work BLOB, {_STORED})")
        self._query("CREATE INDEX children ON block (parent)")

    def add(self, start: bytes, file: int, offset: int, size: int) -> bool:
        """Take a block's first bytes. False if the block is there already."""
        header, count = start[:HEADER_BYTES], min(leading_count(start[HEADER_BYTES:]), size)
        links = double_hash(header), header[4:36], work(header).to_bytes(_WORK_BYTES)
        row = (*links, *Stored(file, offset, size, time_of(header), max(1, count)))
        return self._query("INSERT OR IGNORE INTO block VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row).rowcount == 1

    def drop(self, block_hash: bytes) -> int:
        """Forget a block and all that descend from it, and tell how many they were."""
        count, stack = 0, [block_hash]
        while stack:
            parent = (stack.pop(),)
            count += self._query("DELETE FROM block WHERE hash = ?", parent).rowcount
            stack += [child for (child,) in self._query("SELECT hash FROM block WHERE parent = ?", parent)]
        return count

    def parents(self, file: int, transactions: int) -> list[bytes]:
        """Those of the blocks in one file that have so many transactions."""
        query = "SELECT parent FROM block WHERE file = ? AND transactions = ?"
        return [parent for (parent,) in self._query(query, (file, transactions))]

    def twins(self) -> dict[Stored, list[Stored]]:
        """Blocks that share a parent, a file and a count of transactions: for each, all in stored order."""
        groups = defaultdict(list)
        shared = "SELECT parent FROM block GROUP BY parent HAVING count(*) > 1"
        query = f"SELECT parent, {_STORED} FROM block WHERE parent IN ({shared}) ORDER BY rowid"
        for parent, *fields in self._query(query):
            block = Stored(*fields)
            groups[parent, block.file, block.transactions].append(block)
        return {block: group for group in groups.values() if len(group) > 1 for block in group}

    def best_chain(self) -> BestChain:
        """Grown from the genesis block if it is there. Of equal chains the first stored wins, as in Core."""
        query = self._query
        starts = [NO_HASH]
        if query("SELECT 1 FROM block WHERE parent = ?", starts).fetchone() is None:
            missing = "SELECT DISTINCT parent FROM block WHERE parent NOT IN (SELECT hash FROM block)"
            starts = [parent for (parent,) in query(missing)]
        branches = [self._best_tip(start) for start in starts]
        _, tip, connected, ends = max(branches, default=((0, 0), NO_HASH, 0, 0))
        rows, first = array("q"), NO_HASH
        while row := query(f"SELECT parent, {_STORED} FROM block WHERE hash = ?", (tip,)).fetchone():
            first, tip = tip, row[0]
            rows.extend(row[1:])
        blocks = np.array(rows, np.int64).reshape(-1, len(Stored._fields))[::-1]
        (total,) = query("SELECT count(*) FROM block").fetchone()
        genesis = first if rows and tip == NO_HASH else None
        older = sum(count for _, _, count, time in branches if time < ends)
        return BestChain(blocks, genesis, connected - len(blocks), total - connected, older)

    def _best_tip(self, start: bytes) -> tuple[tuple[int, int], bytes, int, int]:
        """The rank and hash of the best block that descends from `start`; how many do; their latest time."""
        best, descendants, latest = ((-1, 0), start), 0, 0
        stack = [(start, 0)]
        while stack:
            parent, parent_work = stack.pop()
            children = self._query("SELECT rowid, hash, work, time FROM block WHERE parent = ?", (parent,))
            for order, block_hash, own_work, time in children:
                total = parent_work + int.from_bytes(own_work)
                best = max(best, ((total, -order), block_hash))
                descendants, latest = descendants + 1, max(latest, time)
                stack.append((block_hash, total))
        return *best, descendants, latest
