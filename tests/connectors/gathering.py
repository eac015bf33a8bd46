"""Helpers that run a source and gather what it gave."""

import json
from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.base.source import EDGE_SCHEMA
from streampa_connectors.sources.files.source import FileSource
from streampa_connectors.sources.following.source import FollowSource

T = 1_500_000_000
EDGES = [(T, "alice", "bob"), (T + 60, "bob", "007"), (T + 86400 * 20, "7", "alice")]


@dataclass
class Gathered:
    """Edges as (seconds, sender, receiver), and the positions as a state would store them."""

    edges: list = field(default_factory=list)
    skipped: Counter = field(default_factory=Counter)
    tallies: Counter = field(default_factory=Counter)
    dead_letters: list = field(default_factory=list)
    positions: dict = field(default_factory=dict)

    def add(self, source, batch):
        assert batch.edges.schema == EDGE_SCHEMA
        rows = batch.edges.with_columns(pl.col("time").to_physical()).rows()
        self.edges += [(time / 10**9 if time % 10**9 else time // 10**9, *ends) for time, *ends in rows]
        self.skipped.update(batch.skipped)
        self.tallies.update(batch.tallies)
        self.dead_letters += batch.dead_letters
        self.positions[source.name] = json.loads(json.dumps(source.labelled(batch.position())))

    def run(self, source):
        for batch in source.batches(dict(self.positions)):
            self.add(source, batch)
        return self

    def replay(self, *paths, **options):
        return self.run(
            FileSource([str(path) for path in paths], ReadOptions(**options), workdir=paths[0].parent)
        )

    def watch(self, path, options=None, **stream):
        return self.run(
            FollowSource(str(path), options or ReadOptions(), StreamOptions(until_end=True, **stream))
        )


def read(*paths, **options):
    return Gathered().run(FileSource([str(path) for path in paths], ReadOptions(**options)))


def numbered(start, stop):
    return [(T + number, f"s{number}", f"r{number % 7}") for number in range(start, stop)]


def csv(edges, header=True):
    return "time,sender,receiver\n" * header + "".join("{},{},{}\n".format(*edge) for edge in edges)


def jsonl(edges):
    return "".join(json.dumps(dict(zip(EDGE_SCHEMA, edge, strict=True))) + "\n" for edge in edges)
