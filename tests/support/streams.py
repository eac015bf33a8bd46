"""Small streams for tests."""

import json

import numpy as np
import polars as pl

import streampa

START = 1_600_000_000
IN_1979, IN_2099 = 300_000_000, 4_070_908_800


def frame_of(pairs, times=None):
    senders, receivers = zip(*pairs, strict=True)
    times = range(START, START + len(pairs)) if times is None else times
    return pl.DataFrame({"sender": senders, "receiver": receivers, "time": list(times)})


def messy_pairs(edges, seed, **options):
    """Simulated edges with what the paper's models lack: reversed edges, fresh pairs and late self-loops."""
    simulated = streampa.simulate(edges, repeat=0.4, seed=seed, **options)
    pairs = []
    for index, (pair, draw) in enumerate(
        zip(
            simulated.select("sender", "receiver").rows(),
            np.random.default_rng(seed).random(edges),
            strict=True,
        )
    ):
        fresh = (10**6 + 2 * index, 10**6 + 2 * index + 1)
        pairs.append(
            fresh if draw < 0.05 else (pair[0],) * 2 if draw < 0.08 else pair[::-1] if draw < 0.5 else pair
        )
    return pairs, dict(simulated.select("sender", "label").rows())


def write_changing_stream(path, edges=60_000, change="40000:a=2.5", seed=1):
    """A CSV file with one plain change. Gives its lines, the header first."""
    frame = streampa.simulate(edges, repeat=0.3, changes=[change], seed=seed)
    text = frame.select("sender", "receiver", pl.col("time").dt.epoch("s")).write_csv()
    path.write_text(text)
    return text.splitlines(keepends=True)


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def timed_stream(edges, gap_at=None):
    """An edge every 20 seconds, with times as whole seconds, and perhaps a pause of two days."""
    index = pl.int_range(pl.len())
    times = START + 20 * index + 2 * 86_400 * (index >= (gap_at or edges))
    return streampa.simulate(edges, seed=1).select("sender", "receiver", time=times)
