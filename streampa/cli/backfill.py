from typing import Any

import click

from streampa_connectors.base.options import ReadOptions

from ..base.errors import SettingError
from . import notifying
from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@click.option(
    "--master", metavar="URL", help="Spark's master, such as 'local[4]', yarn or spark://HOST:7077."
)
@click.option("--conf", multiple=True, metavar="KEY=VALUE", help="A Spark setting. Repeatable.")
@click.option(
    "--partitions",
    type=click.IntRange(1, 2**20),
    help="Pieces to cut the history into.  [default: one per million edges, and at least one per core]",
)
@shared.results
@notifying.names
@shared.stepping
@shared.classes
@shared.hindsight
@click.option("--mechanisms", is_flag=True, hidden=True)  # To refuse it, from a configuration too
@shared.alerting
@shared.reading
@shared.dead_letters
def backfill(
    inputs: tuple[str, ...], master: str | None, conf: tuple[str, ...], partitions: int | None, **options: Any
) -> None:
    """Do replay's job on Apache Spark, for a history that outgrows one machine.

    INPUT is a file or a folder that every executor sees under the same path, or a URL that Spark reads,
    such as s3a://BUCKET/FOLDER. With no output named, the rows go to standard output.
    """
    from dataclasses import replace

    from streampa_connectors.sources.spark.source import SparkSource

    from ..backfill.run import Backfill, SparkOptions, refuse_used_state
    from ..network.classes import Classes
    from ..output.drafts import Drafts
    from ..output.terminal import AlertLog, log_incidents
    from . import running

    if options["mechanisms"]:
        raise SettingError(
            "backfill cannot give --mechanisms, which follows each node's last partners in one pass. "
            "Use replay, or leave the option out; a state from backfill goes on only without it."
        )
    settings = _settings(conf)
    source = SparkSource(
        inputs,
        ReadOptions.given(options),
        with_position=options["state"] is not None,
        leave_out=shared.our_files(),
    )
    refuse_used_state(options["state"])
    setup, hindsight = shared.setup_from(options), None
    if options["hindsight"]:
        _check_hindsight(options)
        setup, hindsight = replace(setup, classes=Classes()), setup.classes.share
    shown = [] if options["out"] else [running.screen(options, setup)]
    letters, spark = running.dead_letters(options), SparkOptions(master, settings, partitions, hindsight)
    naming = notifying.naming_from(options, source, inputs)
    with Drafts() as drafts:
        sinks = [*running.file_sinks(options, setup, drafts), *shown, AlertLog(naming)]
        run = Backfill(setup, source, sinks, letters, options["state"], spark=spark)
        engine = run.execute()
    running.log_totals(engine)
    log_incidents(run.publish().incidents, naming)


def _settings(pairs: tuple[str, ...]) -> dict[str, str]:
    if not all(pair.find("=") > 0 for pair in pairs):
        raise SettingError("--conf takes KEY=VALUE, such as spark.executor.memory=4g.")
    return dict(pair.split("=", 1) for pair in pairs)


def _check_hindsight(options: shared.Options) -> None:
    for name in ("super_degree", "labels"):
        if options[name] is not None:
            option = name.replace("_", "-")
            raise SettingError(f"--{option} and --hindsight are two ways to set the classes; give one.")
    if options["state"]:
        raise SettingError(
            "Classes in hindsight change as the history grows, so nothing could go on from this state. "
            "Leave out --hindsight or --state."
        )
