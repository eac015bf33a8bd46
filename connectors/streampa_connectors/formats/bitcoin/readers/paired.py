"""Blocks with their undo records, as frames of transactions. Any thread may do this work."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from ..addresses import hash160
from ..linking import in_lists
from ..networks import ChainParams
from ..raw import hash_of, time_of
from ..transaction import BadRecord
from ..wire.blocks import ScannedBlock, scan_block
from ..wire.nodes import node_lines
from ..wire.undo import SpentOutputs, parse_undo

_LONGEST_PUSH = 520


class StoredPair(NamedTuple):
    """A block, and the undo records whose checksum and count of transactions fit it."""

    block: bytes
    records: list[bytes]
    # How many of its twins were stored before it, if it has any: their records fit it too
    twin_rank: int | None


class Fault(NamedTuple):
    """A block that gives no transactions."""

    order: int
    # What is wrong with the block itself; None if it lacks its undo record
    damage: str | None
    inputs: int = 0


class Joined(NamedTuple):
    """A block and what it spends."""

    order: int
    block: ScannedBlock
    spent: SpentOutputs


def join(order: int, pair: StoredPair) -> Joined | Fault:
    """The block with its own undo record."""
    try:
        block = scan_block(pair.block)
    except BadRecord as cause:
        return Fault(order, str(cause))
    counts = block.counts[1:, 0]
    fitting = [spent for spent in _parsed(pair.records if len(counts) else [b"\0"]) if _fits(spent, counts)]
    if pair.twin_rank is not None:
        # Of twins that their inputs do not tell apart, a node connects first the one that it stored first
        unlocked = [spent for spent in fitting if _unlocks(block, spent)]
        fitting = unlocked[min(pair.twin_rank, len(unlocked) - 1) :]
    return Joined(order, block, fitting[0]) if fitting else Fault(order, None, int(counts.sum()))


def decode(
    pairs: Sequence[tuple[int, StoredPair]], first_height: int | None, network: ChainParams, amounts: bool
) -> list[pl.DataFrame | Fault]:
    """Frames for `link`, with the faults in their places between them. Each pair comes with its order."""
    decoded: list[pl.DataFrame | Fault] = []
    for _, results in groupby((join(*pair) for pair in pairs), type):
        run = list(results)
        sound = [each for each in run if isinstance(each, Joined)]
        decoded += [each for each in run if isinstance(each, Fault)]
        decoded += [_frame(sound, first_height, network, amounts)] if sound else []
    return decoded


def _parsed(records: Sequence[bytes]) -> Iterator[SpentOutputs]:
    for record in records:
        try:
            yield parse_undo(record)
        except BadRecord:
            continue


def _fits(spent: SpentOutputs, counts: np.ndarray) -> bool:
    return spent.counts.tobytes() == counts.tobytes()


def _unlocks(block: ScannedBlock, spent: SpentOutputs) -> bool:
    """Whether each input ends in the key or script that its output's hash is of, where there is one."""
    ends = zip(block.inputs[block.counts[0, 0] :, 1:].tolist(), spent.outputs[:, :2].tolist(), strict=True)
    for (start, end), (first, last) in ends:
        shown, script = block.data[start:end], spent.scripts[first:last]
        if len(script) == 34 and script.startswith(b"\x00\x20"):
            if hashlib.sha256(shown).digest() != script[2:]:
                return False
        elif (len(script), script[:2]) in ((25, b"\x76\xa9"), (23, b"\xa9\x14"), (22, b"\x00\x14")):
            sizes = (33, 65, *range(min(len(shown), _LONGEST_PUSH) + 1))
            if not any(hash160(shown[len(shown) - size :]) in script for size in sizes):
                return False
    return True


def _frame(run: list[Joined], first_height: int | None, network: ChainParams, amounts: bool) -> pl.DataFrame:
    sizes = np.array([len(each.block.counts) for each in run])
    counts = np.concatenate([each.block.counts for each in run])
    is_coinbase = np.zeros(len(counts), np.bool_)
    is_coinbase[sizes.cumsum() - sizes] = True
    inputs = [node_lines(spent.scripts, spent.outputs, network) for _, _, spent in run if len(spent.outputs)]
    outputs = [node_lines(block.data, block.outputs, network) for _, block, _ in run]
    blocks = pl.DataFrame(
        {
            "place": [each.order for each in run],
            "time": [time_of(each.block.data) for each in run],
            "block": [hash_of(each.block.data) for each in run],
        }
    )
    frame = blocks[np.arange(len(run)).repeat(sizes)].with_columns(
        _lists("inputs", inputs, counts[:, 0] * ~is_coinbase),
        _lists("outputs", outputs, counts[:, 1]),
        coinbase=pl.Series(is_coinbase),
        height=pl.col("place") + pl.lit(first_height, pl.Int64),
    )
    if not amounts:
        return frame
    equal = np.concatenate([each.block.equal_outputs() for each in run])
    return frame.with_columns(equal_outputs=pl.Series(equal))


def _lists(name: str, lines: list[bytes], lengths: np.ndarray) -> pl.Series:
    nodes = pl.Series(name, [b"".join(lines).decode()]).str.split("\n").explode()
    named = nodes.to_frame().select(pl.when(pl.col(name) != "").then(name)).to_series()
    return in_lists(named, pl.Series(lengths))
