"""The options that name things in messages and pages and say where messages go, and what they make."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from ..alerts.alert import SEVERITIES
from ..base.errors import SettingError
from ..base.settings import Windows
from ..output.wording.naming import Naming, name_of_inputs
from .options import FILE, Options, _group

if TYPE_CHECKING:
    from streampa_connectors.base.source import Source

    from ..output.notify.announcer import Announcer
    from ..output.notify.target import Target

names = _group(
    click.option("--name", help="The network's name in messages and pages.  [default: from the source]"),
    click.option("--node-names", type=FILE, help="Rows of node and name, to show beside actors' ids."),
    click.option("--explorer", metavar="URL", help="Link each actor here: 'https://HOST/address/{id}'."),
)
targets = _group(
    click.option("--webhook", metavar="URL", help="POST each alert here. Better given as STREAMPA_WEBHOOK."),
    click.option(
        "--notify",
        metavar="URL",
        multiple=True,
        help="Tell chat, a pager or email, by an Apprise URL. Repeatable. Better given as STREAMPA_NOTIFY.",
    ),
    click.option("--public-url", metavar="URL", help="Where people reach the live page, for links to it."),
)
filters = _group(
    click.option(
        "--min-severity", type=click.Choice(SEVERITIES), default="info", help="Send nothing less serious."
    ),
    click.option("--max-age", metavar="DURATION", help="Send no alert older than this, such as 6h."),
)


def naming_from(options: Options, source: "Source | None" = None, inputs: Sequence[str] = ()) -> Naming:
    """`inputs` are the files of a run over history, which name the network if the source does not."""
    node_names = {}
    if options["node_names"]:
        from streampa_connectors.formats.labels import NAME_HEADINGS, read_labels

        rows = read_labels(options["node_names"], options.get("encoding"), NAME_HEADINGS)
        node_names = dict(rows.iter_rows())
    fallback = (name_of_inputs(inputs) if inputs else "") or (_name_of_source(source.name) if source else "")

    def title() -> str:
        return options["name"] or (source.title if source else "") or fallback

    return Naming(title, node_names, options["explorer"], options.get("public_url"))


def targets_from(options: Options) -> "list[Target]":
    """The webhook and the services, each checked but not yet contacted."""
    from ..output.notify.services import open_services
    from ..output.notify.webhook import Webhook

    services = open_services(options["notify"]) if options["notify"] else []
    return [Webhook(options["webhook"]), *services] if options["webhook"] else services


def announcer_from(options: Options, naming: Naming) -> "Announcer | None":
    """None if there is nobody to tell. It and its `outbox` are both sinks."""
    from ..output.notify.announcer import Announcer
    from ..output.notify.outbox import Outbox

    max_age, chosen = _seconds(options["max_age"]), targets_from(options)
    return Announcer(Outbox(chosen, naming), naming, options["min_severity"], max_age) if chosen else None


def _seconds(max_age: str | None) -> float:
    if max_age is None:
        return math.inf
    with suppress(SettingError):
        if (length := Windows.parse(max_age)).timed:
            return length.size / 10**9
    raise SettingError(f"--max-age is {max_age!r}; give a duration, such as 30m, 6h or 2d.")


def _name_of_source(name: str) -> str:
    kind, _, rest = name.partition(":")
    return name_of_inputs([rest]) if kind == "file" else rest if kind == "kafka" else name
