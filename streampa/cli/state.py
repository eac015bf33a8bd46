import json
import logging
from pathlib import Path

import click

from . import options as shared
from .config import Command

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.argument("folder", type=shared.FOLDER)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--keep-rows",
    type=click.IntRange(0),
    metavar="N",
    help="First drop all but the last N rows. For this, stop the process that uses the state.",
)
def state(folder: Path, as_json: bool, keep_rows: int | None) -> None:
    """Check a state folder and show what it holds. It may be in use."""
    from ..base.text import counted, printable, table
    from ..state import pruning
    from ..state.contents import describe_state

    if keep_rows is not None:
        _log.info("Dropped %s.", counted(pruning.keep_rows(folder, keep_rows), "row"))
    contents = describe_state(folder)
    if as_json:
        click.echo(json.dumps(contents))
        return
    lines = []
    for name, value in contents.items():
        parts = value.items() if isinstance(value, dict) else [("", value)]
        shown = [
            f"{key} {json.dumps(one) if isinstance(one, dict) else one}".strip()
            for key, one in parts
            if one is not None and one is not False
        ]
        lines += [
            (name if not place else "", printable(text)) for place, text in enumerate(shown or ["none"])
        ]
    click.echo("\n".join(table(lines)))
