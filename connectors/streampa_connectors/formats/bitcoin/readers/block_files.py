"""Bitcoin Core's blocks folder."""

import logging
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path

import polars as pl

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.files import printable
from .. import raw
from ..networks import BY_GENESIS, BY_MAGIC, MAINNET
from ..transaction import BadRecord, Transaction
from . import sniff
from .best_chain import BestChain, HeaderIndex
from .block_file import BlockFile
from .counts import Counts
from .dump import TransactionDump
from .frames import in_frames
from .scratch import scratch_database
from .unspent import Unspent

# A syncing node stores blocks up to this far past the first that it lacks
_DOWNLOAD_WINDOW = 1024
_FIX = (
    "The files lack earlier blocks, as on a pruned node: give all of them from blk00000.dat on, "
    "use getblock verbosity 3"
)

_log = logging.getLogger(__name__)


class BlockFiles(TransactionDump):
    """Reads the best chain, and names inputs from earlier outputs."""

    format = sniff.BLOCK_FILES
    description = "Bitcoin Core block files"

    def __init__(self, files: list[Path], options: ReadOptions, workdir: Path | None) -> None:
        named = [path for path in files if sniff.BLOCK_FILE_NAME.fullmatch(path.name)]
        super().__init__(named or [path for path in files if path.name != "xor.dat"], options, workdir)
        self._network = MAINNET
        self._left_out: Counter[str] = Counter()
        # Kept, so that a second pass reads the same blocks even if the node has written more
        self._chain: BestChain | None = None

    def _transactions(self, counts: Counts) -> Generator[pl.DataFrame]:
        chain = self._chain = self._chain or self._index(counts)
        counts.skipped += self._left_out
        self._report_unconnected(chain, counts)
        with scratch_database(self._workdir) as database:
            unspent = Unspent(database, counts, _FIX)
            for frame in in_frames(self._parsed(chain, counts)):
                yield unspent.resolve(frame.with_columns(place="block"))

    def _index(self, counts: Counts) -> BestChain:
        self._left_out.clear()
        magics = set()
        with scratch_database(self._workdir) as database:
            index = HeaderIndex(database)
            for number, path in enumerate(self.files):
                with closing(BlockFile(path)) as file:
                    if (magic := file.magic()) is None:
                        continue
                    magics.add(magic)
                    if len(magics) > 1:
                        raise InputError(
                            f"{path} is of another network than the files before it. Leave it out."
                        )
                    for offset, size, header in file.blocks(magic):
                        if header is None:
                            self._left_out["damaged_block"] += 1
                        elif not index.add(header, number, offset, size):
                            self._left_out["duplicate"] += 1
                    counts.read_to(path, file.size)
            chain = index.best_chain()
        if not chain.locations:
            raise InputError(
                "The block files hold no whole block. Copy them again from the node's blocks folder."
            )
        self._left_out["stale_block"] = chain.stale
        self._network = BY_GENESIS.get(raw.shown(chain.genesis or b""), BY_MAGIC[magics.pop()])
        return chain

    def _report_unconnected(self, chain: BestChain, counts: Counts) -> None:
        if not chain.unconnected:
            return
        place = self._place(chain, len(chain.locations) // 3 - 1)
        cause = (
            f"the chain ends here, after {len(chain.locations) // 3:,} blocks; {chain.unconnected:,} others "
            "do not connect to it, as a block or a file between them is missing or damaged"
        )
        if chain.unconnected > _DOWNLOAD_WINDOW:
            counts.bad(place, cause, b"", "unconnected_block", "Copy the whole blocks folder again")
            counts.skipped["unconnected_block"] += chain.unconnected - 1
        else:
            _log.warning("%s: %s.", place, cause)
            counts.skipped["unconnected_block"] += chain.unconnected

    def _parsed(self, chain: BestChain, counts: Counts) -> Iterator[tuple[str, list[Transaction]]]:
        total, done = sum(chain.locations[2::3]), 0
        for order, data in self._blocks(chain):
            done += len(data)
            try:
                block = raw.parse_block(data)
            except BadRecord as cause:
                counts.bad(
                    self._place(chain, order), str(cause), data, "damaged_block", "Copy the file again"
                )
                continue
            height = block.height if chain.genesis is None else order
            counts.linked = done / total
            yield self._place(chain, order), raw.named(block, height, self._network)

    def _blocks(self, chain: BestChain) -> Iterator[tuple[int, bytes]]:
        locations = chain.locations
        for number, orders in groupby(range(len(locations) // 3), lambda order: locations[3 * order]):
            with closing(BlockFile(self.files[number])) as file:
                for order in orders:
                    yield order, file.read(locations[3 * order + 1], locations[3 * order + 2])

    def _place(self, chain: BestChain, order: int) -> str:
        number, offset = chain.locations[3 * order : 3 * order + 2]
        return f"{printable(self.files[number])}, block at byte {offset}"
