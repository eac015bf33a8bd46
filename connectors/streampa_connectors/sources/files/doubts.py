"""What a sample of the edges shows to be, most likely, not the network that the user wants."""

from collections import Counter
from collections.abc import Iterator, Mapping

import polars as pl

from ...base.options import GroupedOptions, ReadOptions
from ...formats.decoding.filters import ZERO_ADDRESS
from ...formats.decoding.lines import Piece
from ...formats.layout import FAILED

_SAMPLED_OF_A_PIECE = 500
# The next piece to be sampled is the one by which the input has grown by this share.
_SAMPLED_GROWTH = 0.05
_MOST_KEPT = 20
_FEWEST_EDGES = 20
_NEARLY_ALL, _MANY_MINTS, _MANY_ZEROS, _ONE_TOKEN = 0.95, 0.1, 0.25, 0.9
_ZERO = r"^\s*(0x)?[0.,]+([eE][-+]?\d+)?\s*$"


class Doubts:
    """Estimated numbers of edges, by a trait and its value."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[str, str]]()
        self._unsampled = 0

    def note(self, piece: Piece) -> None:
        edges = piece.decoded.edges
        self._unsampled += edges.height
        if edges.is_empty() or self._unsampled < _SAMPLED_GROWTH * self._counts["edges", ""]:
            return
        # One row from each of equal stretches, at places that share no period with the input's
        count = min(edges.height, _SAMPLED_OF_A_PIECE)
        rows = pl.Series([(n * edges.height + n * n * 7919 % edges.height) // count for n in range(count)])
        sample = edges[rows]
        for key, count in _traits(sample):
            self._counts[key] += round(count * self._unsampled / sample.height)
        self._unsampled = 0

    def add(self, other: "Doubts") -> None:
        self._counts += other._counts

    def warnings(self, skipped: Mapping[str, int], options: ReadOptions) -> Iterator[str]:
        edges, failed = self._counts["edges", ""], skipped.get(FAILED, 0)
        if failed > max(edges, _FEWEST_EDGES):
            yield f"Most rows ({failed:,}) are marked as failed, and give no edge. Check their status column."
        if reverted := self._counts["reverted", ""]:
            yield (
                f"About {reverted / edges:.1%} of the edges are transactions that failed. "
                "To leave them out, give --columns success=receipt_status."
            )
        if edges < _FEWEST_EDGES:
            return
        (receiver, to_one), (node, at_one) = self._commonest("receiver"), self._commonest("node")
        if to_one >= _NEARLY_ALL * edges:
            yield (
                f"Nearly all edges have the same receiver, {receiver[:70]!r}. If it is a token's contract, "
                "export the token transfers in place of its transactions, which hide the real receivers."
            )
        elif at_one >= _NEARLY_ALL * edges:
            yield (
                f"Nearly all edges touch one node, {node[:70]!r}. This looks like the history of one "
                "address, whose estimates say little about a network."
            )
        with_token = self._counts["with token", ""]
        if not (options.token or isinstance(options, GroupedOptions)) and with_token > edges / 2:
            token, of_one = self._commonest("token")
            if of_one < _ONE_TOKEN * with_token:
                yield (
                    f"The edges mix many tokens; the commonest has about {of_one / edges:.0%}. "
                    f"To study one, give --token {token[:70] if token.isalnum() else 'ADDRESS'}."
                )
        if (mints := self._counts["mint", ""]) >= _MANY_MINTS * edges:
            yield (
                f"About {mints / edges:.0%} of the edges touch the zero address, which stands for minting "
                "and burning and is a false hub. To leave them out, give --skip-mints."
            )
        if (zeros := self._counts["zero", ""]) >= _MANY_ZEROS * edges and options.min_amount is None:
            yield (
                f"About {zeros / edges:.0%} of the edges are transfers of zero, which are mostly spam or "
                "calls of contracts. To leave them out, give --min-amount 1e-18."
            )

    def _commonest(self, trait: str) -> tuple[str, int]:
        counts = ((value, count) for (kind, value), count in self._counts.items() if kind == trait)
        return max(counts, key=lambda each: each[1], default=("", 0))


def _traits(sample: pl.DataFrame) -> Iterator[tuple[tuple[str, str], int]]:
    senders, receivers = sample["sender"], sample["receiver"]
    yield ("edges", ""), sample.height
    yield ("mint", ""), int((senders.str.contains(ZERO_ADDRESS) | receivers.str.contains(ZERO_ADDRESS)).sum())
    values = {"receiver": receivers, "node": pl.concat([senders.filter(senders != receivers), receivers])}
    if "token" in sample.columns:
        values["token"] = sample["token"].str.strip_chars().str.to_lowercase().replace("", None).drop_nulls()
        yield ("with token", ""), len(values["token"])
    if "receipt" in sample.columns:
        yield ("reverted", ""), int((sample["receipt"] == "0").sum())
    if amounts := [sample[role] for role in ("amount", "amount_out") if role in sample.columns]:
        yield ("zero", ""), pl.select(pl.all_horizontal(a.str.contains(_ZERO) for a in amounts).sum()).item()
    for trait, column in values.items():
        for value, count in Counter(column.to_list()).most_common(_MOST_KEPT if trait == "token" else 2):
            yield (trait, value), count
