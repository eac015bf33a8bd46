"""Read a dump or a source to its end, and gather what came."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.base.source import EDGE_SCHEMA
from streampa_connectors.formats.bitcoin.dumps import find_dump


def rows(edges):
    return edges.select(pl.col("time").dt.epoch("s"), "sender", "receiver").rows()


@dataclass
class Gathered:
    edges: list = field(default_factory=list)
    skipped: Counter = field(default_factory=Counter)
    tallies: Counter = field(default_factory=Counter)
    letters: list = field(default_factory=list)
    position: dict = field(default_factory=dict)

    def add(self, batch):
        assert batch.edges.schema == EDGE_SCHEMA
        assert not any(batch.edges.null_count().row(0))
        self.edges += rows(batch.edges)
        self.skipped += Counter(batch.skipped)
        self.tallies += Counter(batch.tallies)
        self.letters += batch.dead_letters
        self.position = batch.position()

    @property
    def pairs(self):
        return [edge[1:] for edge in self.edges]


def gather(batches):
    gathered = Gathered()
    for batch in batches:
        gathered.add(batch)
    return gathered


def dump_of(*paths, **options):
    return find_dump(paths, ReadOptions(**options), None)


def read(*paths, **options):
    return gather(dump_of(*paths, **options).batches())
