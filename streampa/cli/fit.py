import json
import logging
from collections.abc import Iterable
from functools import partial
from typing import Any

import click

from . import options as shared
from .config import Command

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@shared.inputs
@click.option(
    "--first",
    type=click.IntRange(1),
    multiple=True,
    metavar="N",
    help="Fit only the first N edges. Repeatable.",
)
@click.option("--by", metavar="COLUMN", help="Fit each token, or other value of this column, on its own.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each fit.")
@click.option("--checks", is_flag=True, help="Also print the tests, AIC and the attachment curve.")
@click.option("--step", default="1000", metavar="LENGTH", help="The steps over which dispersion is measured.")
@shared.classes
@shared.hindsight
@shared.mechanisms
@shared.block_range
@shared.reading
@shared.dead_letters
def fit(inputs: tuple[str, ...], first: tuple[int, ...], as_json: bool, **options: Any) -> None:
    """Estimate a and γ over a whole input, and check the model.

    INPUT is a file, a folder, - or a node such as ethereum://HOST:PORT.
    """
    from ..library.fitting import Fitting
    from ..output.fit_text import compare_fits
    from . import running

    if options["hindsight"]:
        _log.info(
            "--hindsight takes the classes from the outcome, so it shows a class effect even where there is "
            "none. Use it to compare with the paper, not to test γ."
        )
    if options["by"] is not None:
        return _fit_groups(inputs, first, as_json, options)
    source = shared.open_inputs(inputs, options, assume_sorted=True)
    with running.showing_progress(source):
        setup = shared.setup_from(options, source)
        results = Fitting(setup, source, (), running.dead_letters(options), sizes=first).results()
    if first and results[-1].edges < max(first):
        _log.warning(
            "--first %d is more than the input's %d edges, so all were fitted.", max(first), results[-1].edges
        )
    if as_json:
        _print_json(result.to_dict() for result in results)
    elif len(results) > 1:
        click.echo(compare_fits([result.to_dict() for result in results], setup.classes.names))
    else:
        click.echo(results[0].summary(checks=options["checks"]))


def _fit_groups(
    inputs: tuple[str, ...], first: tuple[int, ...], as_json: bool, options: shared.Options
) -> None:
    from ..library.groups import Grouping
    from ..output.fit_text import compare_groups
    from . import running

    source = shared.open_inputs(inputs, options, assume_sorted=True)
    with running.showing_progress(source):
        run = Grouping(shared.setup_from(options), source, (), running.dead_letters(options))
        rows = run.fits(first, partial(shared.setup_from, options) if options["hindsight"] else None)
    if as_json:
        _print_json(rows)
    else:
        click.echo(compare_groups(options["by"], rows))


def _print_json(rows: Iterable[dict[str, Any]]) -> None:
    click.echo("\n".join(json.dumps(row, allow_nan=False) for row in rows))
