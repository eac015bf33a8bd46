"""Options that several commands share, and what they turn into."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from streampa_connectors.base.options import ReadOptions, StreamOptions

from ..base.errors import SettingError
from ..base.settings import DEFAULT_STEP, Sensitivity, Windows
from .config import kafka_settings

if TYPE_CHECKING:
    from streampa_connectors.base.source import Source

    from ..engine.engine import Setup

Function = TypeVar("Function", bound=Callable[..., Any])
Options = Mapping[str, Any]

DEFAULT_LISTEN = "127.0.0.1:9777"
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


def _group(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
stepping = _group(
    click.option(
        "--step", default=str(DEFAULT_STEP), metavar="LENGTH", help="Edges, or a duration such as 1h."
    ),
    click.option(
        "--window",
        metavar="LENGTH",
        help="A whole number of steps: 10000, 30d or 10steps.  [default: 10steps]",
    ),
)
classes = _group(
    click.option(
        "--super-share", type=float, help="Largest share of nodes above the threshold.  [default: 0.05]"
    ),
    click.option("--super-degree", type=int, help="A fixed degree at which a node becomes super."),
    click.option("--labels", type=FILE, help="Rows of node and label, for up to 16 classes."),
)
hindsight = click.option("--hindsight", is_flag=True, help="Take the super nodes from the final degrees.")
alerting = _group(
    click.option(
        "--false-alarm-steps",
        type=float,
        default=Sensitivity.false_alarm_steps,
        help="Steps expected between false alarms on a stable stream.",
    ),
    click.option(
        "--min-effect", type=float, default=Sensitivity.min_effect, help="Smallest relative change to report."
    ),
)
files = _group(
    click.option("--out", type=FILE, help="Write a row per step: .jsonl, .csv or .parquet."),
    click.option("--alerts", type=FILE, help="Write alerts as JSON lines."),
)
results = _group(
    files,
    click.option("--state", type=FOLDER, help="Keep checkpoints in this folder, and go on from it."),
)
seed = click.option("--seed", type=click.IntRange(0), default=0)
checkpoints = click.option(
    "--checkpoint-every",
    type=click.FloatRange(0),
    default=30,
    metavar="SECONDS",
    help="Time between checkpoints.",
)
reading = _group(
    click.option("--format", help="The input's format, if it is not to be detected."),
    click.option("--columns", metavar="sender=X,receiver=Y,time=Z", help="By name or 1-based position."),
    click.option("--time-unit", type=click.Choice(["s", "ms", "us", "ns"]), help="The unit of Unix times."),
    click.option(
        "--time-format", help="day-first, month-first, spreadsheet, or a pattern such as '%d/%m/%Y %H:%M'."
    ),
    click.option("--encoding", help="The text's code page, such as cp1252."),
    click.option(
        "--exclude-prefix",
        multiple=True,
        metavar="PREFIX",
        help="Drop transactions that touch such an id. Repeatable.",
    ),
    click.option("--skip-self-loops", is_flag=True, help="Drop edges from a node to itself."),
    click.option(
        "--link",
        type=click.Choice(["pairs", "first-input"]),
        default="pairs",
        help="Which of a Bitcoin transaction's inputs link to its outputs.",
    ),
    click.option("--token", metavar="ADDRESS", help="Keep only this token contract's transfers."),
    click.option(
        "--contract-users", is_flag=True, help="Merge addresses into users by the ELTE contraction file."
    ),
    click.option(
        "--on-bad-record",
        type=click.Choice(["fail", "skip"]),
        help="Stop, or count it and keep it as a dead letter.  [default: fail for files, skip for streams]",
    ),
)
dead_letters = click.option(
    "--dead-letters",
    type=FILE,
    help="Where bad records go.  [default: dead-letters.jsonl, in the state folder if any]",
)
streaming = _group(
    click.option("--until-end", is_flag=True, help="Stop once caught up."),
    click.option(
        "--start", help="With no stored position: earliest, latest, a time (Kafka) or a height (a node)."
    ),
    click.option("--kafka", multiple=True, metavar="KEY=VALUE", help="A Kafka client setting. Repeatable."),
    click.option(
        "--confirmations",
        type=click.IntRange(0),
        default=StreamOptions.confirmations,
        help="Blocks to stay behind a node's tip.",
    ),
    click.option("--rpc-cookie", type=FILE, help="The node's .cookie file."),
    click.option("--rpc-user", help="The node's RPC user."),
    click.option("--rpc-password", help="Better given as STREAMPA_RPC_PASSWORD."),
)


def read_options(options: Options) -> ReadOptions:
    given = {field.name: options[field.name] for field in fields(ReadOptions) if field.name in options}
    return ReadOptions(
        **{**given, "columns": _columns(options["columns"]), "exclude_prefixes": options["exclude_prefix"]}
    )


def stream_options(options: Options) -> StreamOptions:
    given = {field.name: options[field.name] for field in fields(StreamOptions) if field.name in options}
    return StreamOptions(**given, kafka_settings=kafka_settings(options["kafka"]))


def _columns(text: str | None) -> dict[str, str]:
    columns = {}
    for part in text.split(",") if text else ():
        role, _, name = (piece.strip() for piece in part.partition("="))
        if role.lower() not in ("sender", "receiver", "time") or role.lower() in columns or not name:
            raise SettingError(f"Cannot read --columns at {part!r}; write it as sender=1,receiver=2,time=3.")
        columns[role.lower()] = name
    return columns


def setup_from(options: Options, source: "Source | None" = None) -> "Setup":
    """`source` is read once through if --hindsight is given."""
    windows = Windows.parse(options["step"], options.get("window"))
    sensitivity = Sensitivity(
        **{field.name: options[field.name] for field in fields(Sensitivity) if field.name in options}
    )

    from ..engine.engine import Setup
    from ..library.inputs import choose_classes

    chosen = choose_classes(
        options["super_share"],
        options["super_degree"],
        options["labels"],
        source if options.get("hindsight") else None,
        options["encoding"],
    )
    filters = {
        "exclude-prefix": " ".join(sorted(set(options["exclude_prefix"]))) or None,
        "skip-self-loops": options["skip_self_loops"],
        "link": options["link"],
        "token": options["token"] and options["token"].strip().lower(),
        "contract-users": options["contract_users"],
    }
    return Setup(windows, chosen, sensitivity, filters)


def refuse_overwriting(read: Iterable[str | Path | None], written: Mapping[str, Path | None]) -> None:
    """Stop before an output destroys an input or another output."""
    taken = {Path(path).resolve(): "an input" for path in read if path}
    for option, path in written.items():
        if path is None or str(path) == "-" or (path.exists() and not path.is_file()):
            continue
        linked = (known for known in taken if path.exists() and known.exists() and path.samefile(known))
        if other := taken.get(next(linked, path.resolve())):
            raise SettingError(
                f"{option} {path} is also {other}, and would be overwritten. Give another name."
            )
        taken[path.resolve()] = f"the file of {option}"
