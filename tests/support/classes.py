"""Networks with planted classes, and how well a guess matches them."""

import polars as pl
from scipy.optimize import linear_sum_assignment

import streampa

THREE, PAPER, OPPOSITE = "1,.1,.1;.1,1,.1;.1,.1,1", "1,.5;.5,1.5", "1,5;5,1"


def planted(edges, gamma=None, repeat=0.8, **rules):
    """The edges, and a frame of node and label."""
    grown = streampa.simulate(edges, gamma=gamma, repeat=repeat, **rules)
    return grown.drop("label"), grown.select(pl.col("sender").alias("node"), "label").unique()


def accuracy(guess, truth):
    """The share of nodes that are labelled right, under the best one-to-one match of the labels."""
    guess, truth = (frame.select(pl.col("node", "label").cast(pl.String)) for frame in (guess, truth))
    counts = truth.join(guess, on="node").group_by("label", "label_right").len()
    table = counts.pivot("label_right", index="label").drop("label").fill_null(0).to_numpy()
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / len(truth))
