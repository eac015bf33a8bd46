import json
from pathlib import Path
from typing import Any

import click

from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@click.option(
    "--out", type=shared.FILE, help="Write node, label and confidence: .csv, .tsv, .jsonl or .parquet."
)
@click.option("--k", type=int, help="The number of classes, from 2 to 16.  [default: chosen]")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object.")
@shared.block_range
@shared.reading
@shared.dead_letters
def classes(inputs: tuple[str, ...], out: Path | None, k: int | None, as_json: bool, **options: Any) -> None:
    """Find each node's class, and γ, from the edges alone.

    It holds the input in memory, and takes up to 5 million edges. `fit --labels` takes the file of --out.
    """
    from ..library.hidden import classes_in
    from ..output.drafts import Drafts
    from ..output.tables import check_table_format, write_labels
    from . import running

    if out:
        check_table_format(out)
    source = shared.open_inputs(inputs, options, assume_sorted=True)
    found = classes_in(source, k, running.dead_letters(options))
    if out:
        with Drafts() as drafts:
            write_labels(found.labels, drafts.of(out))
    click.echo(
        json.dumps(found.to_dict(), allow_nan=False) if as_json else found.summary(), err=str(out) == "-"
    )
    if found.status == "not_converged":
        raise click.ClickException("The search did not converge.")
