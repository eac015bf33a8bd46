"""Writes transfers.csv for the tutorial: three months of two made-up tokens, one of which is swept."""

import hashlib
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

import streampa

START, DAYS = datetime(2024, 1, 1, tzinfo=UTC), 90
SWEEP_START, SWEEP_HOURS, SWEPT = datetime(2024, 3, 12, 14, tzinfo=UTC), 3, 900
random = np.random.default_rng(0)


def address(name: object) -> str:
    return "0x" + hashlib.sha1(str(name).encode()).hexdigest()


def transfers(token: str, times: list[datetime], senders: list[str], receivers: list[str]) -> pl.DataFrame:
    ends = {"from_address": senders, "to_address": receivers}
    columns = {name: [address((token, node)) for node in nodes] for name, nodes in ends.items()}
    return pl.DataFrame({"block_timestamp": times, "token_address": token, **columns})


def moments(start: datetime, span: timedelta, count: int) -> list[datetime]:
    seconds = np.sort(random.integers(span.total_seconds(), size=count))
    return [start + timedelta(seconds=int(second)) for second in seconds]


def usual_life(token: str, edges: int, a: float, seed: int) -> pl.DataFrame:
    grown = streampa.simulate(edges, a=a, repeat=0.4, seed=seed)
    times = moments(START, timedelta(days=DAYS), edges)
    return transfers(token, times, grown["sender"].to_list(), grown["receiver"].to_list())


acorn, birch = usual_life("ACORN", 45_000, a=0.6, seed=1), usual_life("BIRCH", 20_000, a=3, seed=2)
holders = acorn.filter(pl.col("block_timestamp") < SWEEP_START)["from_address"].unique(maintain_order=True)
sweep = pl.DataFrame(
    {
        "block_timestamp": moments(SWEEP_START, timedelta(hours=SWEEP_HOURS), SWEPT),
        "token_address": "ACORN",
        "from_address": holders.gather(random.choice(len(holders), SWEPT, replace=False)),
        "to_address": address("the sweeper"),
    }
)
table = pl.concat([acorn, birch, sweep]).sort("block_timestamp", maintain_order=True)
table.write_csv("transfers.csv", datetime_format="%Y-%m-%dT%H:%M:%SZ")
print(f"Wrote {table.height:,} transfers to transfers.csv.")
