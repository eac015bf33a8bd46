"""Streams with ties, and what a state has counted of them."""

from pathlib import Path

import numpy as np
import polars as pl

import streampa
from streampa.running.handover import HANDOVER
from streampa.state.checkpoint import read_checkpoint, write_checkpoint
from tests.support.streams import START

LIVE = ("--until-end", "--listen", "off")


def tied_edges(count):
    """Seven edges a second, of which many are the same payment again."""
    edges = streampa.simulate(count, repeat=0.4, seed=3).select("sender", "receiver")
    copies = pl.int_range(count) - (pl.int_range(count) % 7).is_in([2, 4]).cast(int)
    return edges.select(pl.all().gather(copies), time=START + pl.int_range(count) // 7)


EDGES = tied_edges(3000)
# The history ends in the middle of a second.
CUT = 2003
CLOCK = EDGES["time"][CUT - 1]


def run(cli, command, edges, *options, name="new.csv", code=0):
    edges.write_csv(name)
    outcome = cli(*command, name, "--state", "state", *options)
    assert outcome.code == code, outcome.err
    return outcome.err


def replay_history(cli, *options, edges=EDGES[:CUT]):
    run(cli, ["replay"], edges, *options, name="history.csv")


def whole(cli, *options, edges=EDGES):
    edges.write_csv("whole.csv")
    assert cli("replay", "whole.csv", "--state", "whole", *options).code == 0
    return counted("whole")


def counted(folder):
    """The edges, the clock and each node's entry."""
    stored = read_checkpoint(Path(folder))
    (journal,) = Path(folder).glob("nodes-*.journal")
    degrees = dict(np.fromfile(journal, "<i8").reshape(-1, 2).tolist())
    return {"edges": stored["edges"], "clock": stored["engine"]["stepper"]["times"][0], "degrees": degrees}


def forget_latest_edges(folder):
    """Make the state as the first release left it, in that respect."""
    stored = read_checkpoint(Path(folder))
    del stored["outputs"][HANDOVER]
    write_checkpoint(Path(folder), stored)
