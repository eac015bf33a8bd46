"""Which blocks of a folder can be read: its chain, how far the node has connected it, and its heights."""

import logging
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ....base.errors import InputError
from .. import raw
from ..networks import (
    BY_GENESIS,
    BY_MAGIC,
    LITECOIN_REGTEST,
    MAINNET,
    REGTEST,
    SIGNET,
    SIGNET_GENESIS,
    ChainParams,
)
from .best_chain import BestChain, HeaderIndex
from .block_folder import BlockFolder
from .counts import Counts
from .paired import Fault, Joined, join
from .scratch import scratch_database

# A syncing node stores blocks up to this far past the first that it lacks
_DOWNLOAD_WINDOW = 1024
# Holds a coinbase's first push
_START_BYTES = 256
_MOST_PROBED = 200_000

_log = logging.getLogger(__name__)


class Survey(NamedTuple):
    """The chain to read. A block's order is its place in that."""

    chain: BestChain
    network: ChainParams
    first_height: int | None
    has_undo: bool
    # The blocks that are not in the chain, by reason
    left_out: Counter[str]

    def name(self, order: int) -> str:
        if self.first_height is None:
            return f"the chain's block number {order + 1:,}"
        return f"block {self.first_height + order:,}"

    def describe(self) -> str:
        count, first = len(self.chain.blocks), self.first_height
        span = f"{count:,} blocks of unknown height"
        if first is not None:
            span = f"heights {first:,} to {first + count - 1:,}"
        pruned = "" if self.chain.genesis else ", without the earlier blocks"
        return f"{span}{pruned}, {'with' if self.has_undo else 'and no'} undo files"


def survey_of(folder: BlockFolder, counts: Counts, workdir: Path | None) -> Survey:
    """Read every header, and say what was found. The counts of what is left out move to the survey."""
    numbers = range(len(folder.paths))
    first_undo = next(filter(folder.has_undo_file, numbers), None)
    with scratch_database(workdir) as database:
        index = HeaderIndex(database)
        folder.index(index, numbers, counts)
        chain = index.best_chain()
        if not len(chain.blocks):
            raise InputError(
                f"{folder.paths[0]}: the block files hold no whole block. "
                "Copy them again from the node's blocks folder."
            )
        waiting, lacking = 0, None
        while first_undo is not None and (order := _first_unconnected(folder, chain, index)):
            lacking = lacking or chain.block(order)
            waiting += index.drop(raw.double_hash(folder.read(chain.block(order), raw.HEADER_BYTES)))
            chain = index.best_chain()
    folder.look_again()
    early = 0 if chain.genesis else _before_undo_files(folder, chain, first_undo or 0)
    chain = chain._replace(blocks=chain.blocks[early:])
    left_out = counts.skipped + Counter(stale_block=chain.stale, unconnected_block=waiting + early)
    counts.skipped.clear()
    height = _first_height(folder, chain)
    survey = Survey(chain, _network(folder, chain), height, first_undo is not None, left_out)
    _log.info("Reading %s", survey.describe())
    if lacking:
        _log.warning(
            "%s has no record for the last %s stored blocks, as when the node has yet to connect them. "
            "The chain is read up to %s.",
            *(folder.undo_name(lacking.file), f"{waiting:,}", survey.name(len(chain.blocks) - 1)),
        )
    return survey


def report_unconnected(folder: BlockFolder, chain: BestChain, counts: Counts) -> None:
    """Count the blocks that have no path to the chain. Too many for a node to leave mean a missing file."""
    for count, order, side in ((chain.older, 0, "begins"), (chain.unconnected - chain.older, -1, "ends")):
        place = folder.place(chain.block(order))
        cause = (
            f"the chain {side} here, {'after' if order else 'with'} {len(chain.blocks):,} blocks; {count:,} "
            "others do not connect to it, as a block or a file between them is "
            f"{'missing' if order else 'pruned, missing'} or damaged"
        )
        if count > _DOWNLOAD_WINDOW:
            counts.bad(place, cause, b"", "unconnected_block", "Copy the whole blocks folder again")
            count -= 1
        elif count:
            _log.warning("%s: %s.", place, cause)
        counts.skipped["unconnected_block"] += count


def _first_unconnected(folder: BlockFolder, chain: BestChain, index: HeaderIndex) -> int | None:
    """Where the last blocks begin that have no undo record, if a node could have left them so."""
    count, files = len(chain.blocks), set[int]()
    for order in range(count - 1, max(-1, count - _DOWNLOAD_WINDOW - 2), -1):
        pair = folder.pair(block := chain.block(order))
        if pair.records and (pair.twin_rank is None or isinstance(join(order, pair), Joined)):
            break
        files.add(block.file)
    else:
        return None
    for number in files:
        file = folder.undo_file(number)
        if file and not file.ends_soundly(partial(index.parents, number)):
            return None
    return order + 1 if files else None


def _before_undo_files(folder: BlockFolder, chain: BestChain, first_undo: int) -> int:
    """How many blocks to pass over because the oldest files have lost their undo files."""
    orders = (chain.blocks[:, 0] < first_undo).nonzero()[0]
    if not len(orders) or orders[-1] + 1 == len(chain.blocks):
        return 0
    missing = folder.undo_name(chain.block(orders[-1]).file)
    _log.warning("%s is missing, so the first %s blocks are left out.", missing, f"{orders[-1] + 1:,}")
    return int(orders[-1] + 1)


def _network(folder: BlockFolder, chain: BestChain) -> ChainParams:
    genesis = raw.shown(chain.genesis or b"")
    known = BY_GENESIS.get(genesis) or BY_MAGIC.get(folder.magic)
    if known == REGTEST and not chain.genesis:
        # Litecoin's has the same magic, but its work is by another hash
        blocks = map(chain.block, range(len(chain.blocks))[:32])
        if not all(raw.meets_target(folder.read(block, raw.HEADER_BYTES)) for block in blocks):
            return LITECOIN_REGTEST
    if known is None and genesis != SIGNET_GENESIS:
        _log.warning(
            "%s has the unknown magic number %s. It is taken for a custom signet: if it is of another coin, "
            "the edges are right, but the addresses are spelled as on signet.",
            *(folder.paths[0], folder.magic.hex()),
        )
    return known or SIGNET


def _first_height(folder: BlockFolder, chain: BestChain) -> int | None:
    if chain.genesis:
        return 0
    # An early coinbase may begin with any number, so several must agree
    count = len(chain.blocks)
    orders = {max(0, count - back) for back in (1, 2, 3)}
    stated = {raw.stated_height(folder.read(chain.block(order), _START_BYTES)) for order in orders}
    tip = max(height or 0 for height in stated)
    is_trusted = count > 1 or tip >= raw.FIRST_STATED_HEIGHT or BY_MAGIC.get(folder.magic) != MAINNET
    if is_trusted and tip >= count and stated == {tip - (count - 1 - order) for order in orders}:
        return tip - (count - 1)
    return _height_by_spending(folder, chain)


def _height_by_spending(folder: BlockFolder, chain: BestChain) -> int | None:
    """An undo record gives the height at which each output was made, and that block may be at hand."""
    made: dict[bytes, int] = {}
    for order in range(len(chain.blocks)):
        joined = join(order, folder.pair(chain.block(order)))
        if isinstance(joined, Fault) or len(made) > _MOST_PROBED:
            return None
        _, block, spent = joined
        made |= {txid.tobytes(): order for txid in block.txids}
        starts = block.inputs[block.counts[0, 0] :, 0].tolist()
        for start, height in zip(starts, spent.outputs[:, 2].tolist(), strict=True):
            if height and (maker := made.get(block.data[start : start + 32])) is not None:
                return int(height - maker)
    return None
