import json
import logging
from pathlib import Path

import click

from ..base.errors import SettingError
from . import options as shared
from .config import Command

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.option(
    "--runs",
    type=click.IntRange(2, 1_000_000),
    default=1000,
    help="Networks to grow for each model. The paper grew 200 or 100.",
)
@click.option("--plots", type=shared.FILE, metavar="FILE.html", help="Also write the results as one page.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each row of the tables.")
@shared.seed
def reproduce(runs: int, plots: Path | None, as_json: bool, seed: int) -> None:
    """Run the paper's simulations again: its two tables and their box plots."""
    if plots and plots.suffix.lower() not in (".html", ".htm"):
        raise SettingError(f"--plots {plots} will hold a web page; give a name that ends in .html.")
    if plots and not plots.parent.is_dir():
        raise SettingError(f"--plots {plots}: there is no folder {plots.parent}. Create it first.")

    from rich.console import Console
    from rich.progress import Progress

    from ..paper.boxes import draw_boxes
    from ..paper.experiments import run_experiments
    from ..paper.published import EXPERIMENTS, SIZES
    from ..paper.tables import describe_tables

    console, networks = Console(stderr=True), runs * len(EXPERIMENTS)
    _log.info("Growing and fitting %s networks.", f"{networks:,}")
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=networks)
        outcomes = run_experiments(runs, seed, lambda: bar.advance(task))
    if as_json:
        rows = (outcome.figures(size) for outcome in outcomes for size in SIZES)
        click.echo("\n".join(json.dumps(row, allow_nan=False) for row in rows))
    else:
        click.echo(f"{describe_tables(outcomes)}\n\n{draw_boxes(outcomes)}")
    if plots:
        from ..paper.page import render_page

        plots.write_text(render_page(outcomes), "utf-8")
        _log.info("Wrote %s.", plots)
