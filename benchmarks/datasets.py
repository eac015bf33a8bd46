"""Simulated edge lists with ids like Bitcoin addresses, kept in a cache folder between runs."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .processes import measure

_BASE58 = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
_ID_LENGTH = 34
_ROWS_AT_ONCE = 1 << 20
_EDGES_A_SECOND = 5
_CLOSED_NODES = 100_000
_SUFFIXES = {"parquet": ".parquet", "zstd": ".csv.zst"}
_BLOCK_SECONDS = 12


@dataclass(frozen=True)
class EdgeList:
    """`kind` is "sorted" or "shuffled", with a node for two edges, or "closed", among 100,000 nodes.

    The sorted edges also come as "iso" (quoted, with dates and CRLF), "ethereum", "parquet" and "zstd".
    """

    edges: int
    kind: str = "sorted"

    @property
    def path(self) -> Path:
        """The file, written on first use."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        path = (
            cache / "streampa" / "benchmarks" / f"{self.kind}-{self.edges}{_SUFFIXES.get(self.kind, '.csv')}"
        )
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".draft")
            measure([sys.executable, "-m", __name__, self.edges, self.kind, draft])
            draft.replace(path)
            os.sync()  # Or the writing would slow the first runs.
        return path


def _write(edges: int, kind: str, path: Path) -> None:
    import numpy as np
    import polars as pl
    import zstandard

    import streampa

    if kind == "parquet":
        pl.scan_csv(EdgeList(edges).path).sink_parquet(path)
        return
    if kind == "zstd":
        with EdgeList(edges).path.open("rb") as plain, path.open("wb") as file:
            zstandard.ZstdCompressor().copy_stream(plain, file)
        return
    grown = streampa.simulate(edges, gamma=[[1, 0.5], [0.5, 1.5]], repeat=0.5, seed=1)
    if kind == "closed":
        grown = grown.with_columns(pl.col("sender", "receiver") % _CLOSED_NODES)
    rng, nodes = np.random.default_rng(1), grown["sender"].max() + 1
    if kind == "ethereum":
        ids = _hexadecimal(rng, nodes, 20)
    else:
        letters = rng.integers(len(_BASE58), size=(nodes, _ID_LENGTH), dtype=np.uint8)
        letters[:, 0] = 0
        ids = pl.Series(np.frombuffer(_BASE58, np.uint8)[letters].view(f"S{_ID_LENGTH}").ravel()).cast(
            pl.String
        )
    grown = grown.with_row_index().with_columns(time=1_500_000_000 + pl.int_range(edges) // _EDGES_A_SECOND)
    if kind == "shuffled":
        grown = grown[rng.permutation(edges)]
    style = {"quote_style": "always", "line_terminator": "\r\n"} if kind == "iso" else {}
    with path.open("wb") as file:
        for part in grown.iter_slices(_ROWS_AT_ONCE):
            named = part.select(
                "time", sender=ids.gather(part["sender"]), receiver=ids.gather(part["receiver"])
            )
            if kind == "iso":
                named = named.with_columns(pl.from_epoch("time").dt.to_string("%Y-%m-%dT%H:%M:%SZ"))
            if kind == "ethereum":
                named = _as_transactions(named, part["index"].cast(pl.Int64), rng)
            named.write_csv(file, include_header=not file.tell(), **style)


def _hexadecimal(rng: Any, count: int, size: int) -> Any:
    import polars as pl

    return "0x" + pl.Series(rng.integers(1, 256, (count, size), "u1").view(f"S{size}").ravel()).bin.encode(
        "hex"
    )


def _as_transactions(edges: Any, numbers: Any, rng: Any) -> Any:
    """With all the columns of ethereum-etl's transactions.csv. A third call a contract."""
    import polars as pl

    count, in_a_block = len(edges), _BLOCK_SECONDS * _EDGES_A_SECOND
    blocks, fees = numbers // in_a_block, pl.Series(rng.integers(10**9, 10**11, count))
    return edges.select(
        hash=_hexadecimal(rng, count, 32),
        nonce=pl.Series(rng.integers(5000, size=count)),
        block_hash="0x" + blocks.cast(pl.String).str.pad_start(64, "b"),
        block_number=4_000_000 + blocks,
        transaction_index=numbers % in_a_block,
        from_address="sender",
        to_address="receiver",
        value=pl.Series(rng.integers(1, 10**18, count)),
        gas=21_000,
        gas_price=fees,
        input=pl.when(numbers % 3 == 0).then(_hexadecimal(rng, count, 68)).otherwise(pl.lit("0x")),
        block_timestamp=pl.col("time") // _BLOCK_SECONDS * _BLOCK_SECONDS,
        max_fee_per_gas=2 * fees,
        max_priority_fee_per_gas=10**9,
        transaction_type=2,
        max_fee_per_blob_gas=None,
        blob_versioned_hashes=None,
    )


if __name__ == "__main__":
    _write(int(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
