import logging
from pathlib import Path
from typing import Any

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
@click.option("--a", type=float, default=1.0, help="Attachment goes by degree + a - 1.")
@click.option("--pi", metavar="SHARES", help="The classes' shares of new nodes.  [default: 0.3,0.7]")
@click.option(
    "--gamma", metavar="MATRIX", help="Attraction between classes, such as '1,0.5;0.5,1.5'.  [default: all 1]"
)
@click.option("--repeat", type=float, default=0.0, help="Chance that the chooser is a known node.")
@click.option(
    "--partner", type=float, default=0.0, help="Share of choices of a past partner; at most --repeat."
)
@click.option("--recent", type=float, default=0.0, help="Share of choices of an end of a recent edge.")
@click.option(
    "--change",
    multiple=True,
    metavar="EDGE:NAME=VALUE",
    help="Plant a change: 50000:a=1.5, 50000:gamma_1_2=0.8 or 50000:pi=0.5,0.5. Repeatable.",
)
@shared.seed
def simulate(edges: int, out: Path, labels_out: Path | None, change: tuple[str, ...], **options: Any) -> None:
    """Grow a network from the model, with planted changes if wanted."""
    from ..library.simulation import plan, stretches
    from ..output.simulated import write_simulation

    rules = {name: options[name] for name in ("a", "pi", "gamma", "repeat", "partner", "recent")}
    regimes = plan(edges, changes=change, **rules)
    nodes = write_simulation(stretches(edges, regimes, options["seed"]), out, labels_out)
    _log.info("Wrote %s edges among %s nodes.", f"{edges:,}", f"{nodes:,}")
