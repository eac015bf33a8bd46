"""A transaction as every schema gives it."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

# No node's name holds this character, so it can mark an input that is still to be looked up
LOOK_UP = "\0"
# A CoinJoin has at least this many inputs, and as many outputs of one amount
FEWEST_MIXERS = 3


class Transaction(NamedTuple):
    """The nodes that pay and are paid, and where in the chain."""

    txid: str | None
    # Unix seconds
    time: int
    coinbase: bool
    # Each is a node, or what `spends` returns
    inputs: Sequence[str | None]
    # By output number; None pays no node
    outputs: Sequence[str | None]
    height: int | None = None
    # Its place in the block
    position: int | None = None
    # The block's hash, from the schemas that hold whole blocks
    block: str | None = None
    # What the function of that name gives
    equal_outputs: int = 0


class BadRecord(ValueError):
    """A record cannot be read. The message is the cause."""


class Unwanted(Exception):
    """A sound record that holds no confirmed transaction. The message is the reason to count it under."""


def equal_outputs(inputs: int, amounts: Iterable[object]) -> int:
    """The most outputs that pay one amount above 0, or 0 if they or the inputs are too few for a CoinJoin."""
    if inputs < FEWEST_MIXERS:
        return 0
    paid = Counter(str(amount) for amount in amounts if amount and not isinstance(amount, list | dict))
    most = max((count for amount, count in paid.items() if amount.strip("0.")), default=0)
    return most if most >= FEWEST_MIXERS else 0


def spends(txid: str, number: int, stand_in: str = "") -> str:
    """An input known only by the output that it spends, with a name to use if that is never found."""
    return f"{LOOK_UP}{txid}:{number}{LOOK_UP}{stand_in}"


class Resolved(NamedTuple):
    """A transaction's inputs after they were looked up."""

    inputs: list[str | None]
    # Inputs whose output was not found, with or without a stand-in
    unresolved: int
    # The first that has no stand-in, as txid:number
    missing: str | None


def resolve(inputs: Sequence[str | None], find: Callable[[str], str | None]) -> Resolved:
    """Name each input that is to be looked up. `find` maps txid:number to a node."""
    nodes, unresolved, missing = list(inputs), 0, None
    for place, node in enumerate(inputs):
        if node and node[0] == LOOK_UP:
            _, outpoint, stand_in = node.split(LOOK_UP)
            found = find(outpoint)
            nodes[place] = found or stand_in or None
            if found is None:
                unresolved += 1
                missing = missing or (None if stand_in else outpoint)
    return Resolved(nodes, unresolved, missing)


def pending(inputs: Sequence[str | None]) -> list[str]:
    """The txids that these inputs still have to be looked up in."""
    return [node[1:].partition(":")[0] for node in inputs if node and node[0] == LOOK_UP]


def outputs_by_outpoint(txid: str | None, outputs: Sequence[str | None]) -> dict[str, str]:
    """The nodes that a transaction pays, by txid:number."""
    return {f"{txid}:{number}": node for number, node in enumerate(outputs) if node}
