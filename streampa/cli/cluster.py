from pathlib import Path
from typing import Any

import click

from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@click.option(
    "--out",
    type=shared.FILE,
    required=True,
    help="Rows of address and entity, for --entities: a .parquet, .csv, .tsv or .jsonl file, or -.",
)
@click.option("--keep-coinjoins", is_flag=True, help="Also join the inputs of likely CoinJoins.")
@shared.block_range
@shared.only("format time-format encoding exclude-prefix since until on-bad-record")
@shared.dead_letters
def cluster(inputs: tuple[str, ...], out: Path, keep_coinjoins: bool, **options: Any) -> None:
    """Group Bitcoin addresses into entities: those that are spent together have one owner.

    INPUT is a blocks folder, a Bitcoin dump, - or bitcoin://HOST:PORT.
    """
    from .clustering import write_entities

    write_entities(inputs, out, keep_coinjoins, options)
