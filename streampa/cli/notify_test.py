from typing import Any

import click

from ..base.errors import SettingError
from . import notifying
from .config import Command


# A stray URL is taken as a target, since the usual complaint about it would print it.
@click.command("notify-test", cls=Command, context_settings={"allow_extra_args": True})
@notifying.targets
@notifying.names
def notify_test(**options: Any) -> None:
    """Send a made-up alert to each target, and say how it went.

    The targets of --notify also get the incident's end. Nothing is tried twice.
    """
    from concurrent.futures import ThreadPoolExecutor

    from ..output.notify.courier import send_once
    from ..output.notify.sample import sample_notifications
    from ..output.notify.target import Failure, Target

    options["notify"] = (*options["notify"], *click.get_current_context().args)
    alert, end = sample_notifications(notifying.naming_from(options))
    targets = notifying.targets_from(options)
    if not targets:
        raise SettingError("There is no target. Give --notify URL or --webhook URL, or set STREAMPA_NOTIFY.")

    def send(target: Target) -> Failure | None:
        return send_once(target, alert) or (send_once(target, end) if target.hears_ends else None)

    with ThreadPoolExecutor(len(targets)) as pool:
        failures = list(pool.map(send, targets))
    for target, failure in zip(targets, failures, strict=True):
        click.echo(f"{target.label}: {f'failed ({failure.cause})' if failure else 'delivered'}")
    if any(failures):
        raise click.ClickException("Not every target took the sample. Check the URLs of those that failed.")
