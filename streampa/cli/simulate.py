import logging
from pathlib import Path

import click

from . import options as shared
from .config import Command

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.option("--edges", type=click.IntRange(1), required=True, help="How many edges to grow.")
@click.option(
    "--out",
    type=shared.FILE,
    required=True,
    help="A .csv, .tsv, .jsonl or .parquet file (text may add .gz), or -.",
)
@click.option("--labels-out", type=shared.FILE, help="Also write each node's class, for --labels.")
@click.option("--a", type=float, default=1.0, show_default=True, help="Attachment goes by degree + a - 1.")
@click.option("--pi", metavar="SHARES", help="The classes' shares of new nodes.  [default: 0.3,0.7]")
@click.option(
    "--gamma", metavar="MATRIX", help="Attraction between classes, such as '1,0.5;0.5,1.5'.  [default: all 1]"
)
@click.option(
    "--repeat", type=float, default=0.0, show_default=True, help="Chance that the chooser is a known node."
)
@click.option(
    "--change",
    multiple=True,
    metavar="EDGE:NAME=VALUE",
    help="Plant a change: 50000:a=1.5, 50000:gamma_1_2=0.8 or 50000:pi=0.5,0.5. Repeatable.",
)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def simulate(
    edges: int,
    out: Path,
    labels_out: Path | None,
    a: float,
    pi: str | None,
    gamma: str | None,
    repeat: float,
    change: tuple[str, ...],
    seed: int,
) -> None:
    """Grow a network from the model, with planted changes if wanted."""
    from ..library.simulation import plan, stretches
    from ..output.simulated import write_simulation

    shared.refuse_overwriting([], {"--out": out, "--labels-out": labels_out})
    nodes = write_simulation(
        stretches(edges, plan(edges, a, pi, gamma, repeat, change), seed), out, labels_out
    )
    _log.info("Wrote %s edges among %s nodes.", f"{edges:,}", f"{nodes:,}")
