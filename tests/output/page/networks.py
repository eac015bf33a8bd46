"""Simulated inputs for the pages, and what `replay` makes of them."""

import json
from functools import cache
from types import SimpleNamespace

import numpy as np
import polars as pl

from streampa.cli.main import run
from streampa.library.simulation import plan, stretches

CHANGE = 30_000
# Each would add an element, run a script or end the page's data, if it were taken as markup.
HUB = '</script><img class=planted src=x onerror="document.title=1">'
LABEL = "<b class=planted>$title &amp;</b><!--"


@cache
def network():
    """Edges and labels. From edge CHANGE on, half of the edges go to HUB."""
    grown = pl.concat(stretches(40_500, plan(40_500, 1.0, "0.3,0.7", "1,0.5;0.5,1.5", 0.3, []), 0))
    index, text = pl.int_range(pl.len()), pl.col("receiver").cast(pl.String)
    edges = grown.select(
        time=1_600_000_000 + 60 * index,
        sender=pl.col("sender").cast(pl.String),
        receiver=pl.when((index >= CHANGE) & (index % 2 == 0)).then(pl.lit(HUB)).otherwise(text),
    )
    labels = grown.select(node="sender", label=pl.col("label").cast(pl.String).replace("1", LABEL))
    return edges, labels.unique("node", maintain_order=True).cast(pl.String).vstack(_hub_label())


def _hub_label():
    return pl.DataFrame({"node": HUB, "label": LABEL})


def assert_drawn(y, rows, column):
    """A page keeps five digits or so, and a missing value is a gap."""
    np.testing.assert_allclose(np.array(y, float), np.array([row[column] for row in rows], float), rtol=1e-4)


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def replayed(folder, *arguments):
    """The report's address, with the rows and alerts of the same run."""
    report, rows, alerts = (folder / name for name in ("report.html", "rows.jsonl", "alerts.jsonl"))
    outputs = ("--report", report, "--out", rows, "--alerts", alerts)
    assert run(["replay", *map(str, (*arguments, *outputs))]) == 0
    return SimpleNamespace(url=report.as_uri(), rows=json_lines(rows), alerts=json_lines(alerts))
