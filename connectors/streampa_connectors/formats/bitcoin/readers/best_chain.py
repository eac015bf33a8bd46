"""The chain with the most work among blocks that come in any order."""

import sqlite3
from array import array
from typing import NamedTuple

from ..raw import NO_HASH, double_hash, work

_WORK_BYTES = 33


class BestChain(NamedTuple):
    """Where the blocks of the chain with the most work are stored."""

    # For each block, oldest first: its file's number, its offset and its size
    locations: "array[int]"
    # The first block's hash, if it is a genesis block
    genesis: bytes | None
    # Blocks on other branches of this chain, and blocks with no path to it
    stale: int
    unconnected: int


class HeaderIndex:
    """Every stored block's parent, work and place."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("CREATE TABLE block (hash BLOB UNIQUE, parent BLOB, work BLOB, file, offset, size)")
        database.execute("CREATE INDEX children ON block (parent)")

    def add(self, header: bytes, file: int, offset: int, size: int) -> bool:
        """False if the block is there already."""
        row = (double_hash(header), header[4:36], work(header).to_bytes(_WORK_BYTES), file, offset, size)
        return (
            self._database.execute("INSERT OR IGNORE INTO block VALUES (?, ?, ?, ?, ?, ?)", row).rowcount == 1
        )

    def best_chain(self) -> BestChain:
        """Grown from the genesis block if it is there. Of equal chains the first stored wins, as in Core."""
        query = self._database.execute
        starts = [NO_HASH]
        if query("SELECT 1 FROM block WHERE parent = ?", starts).fetchone() is None:
            missing = "SELECT DISTINCT parent FROM block WHERE parent NOT IN (SELECT hash FROM block)"
            starts = [parent for (parent,) in query(missing)]
        _, tip, connected = max(map(self._best_tip, starts), default=((0, 0), NO_HASH, 0))
        locations, first = array("q"), NO_HASH
        while row := query("SELECT parent, size, offset, file FROM block WHERE hash = ?", (tip,)).fetchone():
            first, tip = tip, row[0]
            locations.extend(row[1:])
        locations.reverse()
        (total,) = query("SELECT count(*) FROM block").fetchone()
        genesis = first if locations and tip == NO_HASH else None
        return BestChain(locations, genesis, connected - len(locations) // 3, total - connected)

    def _best_tip(self, start: bytes) -> tuple[tuple[int, int], bytes, int]:
        """The rank and hash of the best block that descends from `start`, and how many descend from it."""
        best, descendants = ((-1, 0), start), 0
        stack = [(start, 0)]
        while stack:
            parent, parent_work = stack.pop()
            children = self._database.execute(
                "SELECT rowid, hash, work FROM block WHERE parent = ?", (parent,)
            )
            for order, block_hash, own_work in children:
                total = parent_work + int.from_bytes(own_work)
                best = max(best, ((total, -order), block_hash))
                descendants += 1
                stack.append((block_hash, total))
        return *best, descendants
