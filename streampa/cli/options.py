"""Options that several commands share, and what they turn into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, fields, replace
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin

import click

from streampa_connectors.base.options import GroupedOptions, ReadOptions, StreamOptions, flag_of
from streampa_connectors.sources.registry import open_finite

from ..base.settings import DEFAULT_STEP, Sensitivity, Windows
from .config import kafka_settings

if TYPE_CHECKING:
    from streampa_connectors.base.source import Source
    from streampa_connectors.sources.files.source import FileSource
    from streampa_connectors.sources.node.source import ChainSource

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


def _declared(option: Field[Any]) -> Callable[[Any], Any]:
    """A connector's option, of the kind that its field's type calls for."""
    kind = get_args(option.type)[0] if get_origin(option.type) in (Union, UnionType) else option.type
    numbers = {int: click.IntRange(0), float: click.FloatRange(0), Path: FILE}
    return click.option(
        f"--{flag_of(option)}",
        type=click.Choice(get_args(kind)) if get_origin(kind) is Literal else numbers.get(kind),  # type: ignore[arg-type]
        is_flag=kind is bool or None,
        multiple=get_origin(kind) is tuple or "multiple" in option.metadata,
        default=option.default if isinstance(option.default, int | float | str) else None,
        help=option.metadata["help"],
        metavar=option.metadata["metavar"],
    )


inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
stepping = _group(
    click.option(
        "--step",
        default=str(DEFAULT_STEP),
        metavar="LENGTH",
        help="Edges, or a duration: 1h, 1d, 1mo (calendar months), 1isoweek (from Monday).",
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
mechanisms = click.option(
    "--mechanisms",
    is_flag=True,
    help="Also give the shares of choices that go by degree, chance, recent activity and past partners.",
)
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
    click.option(
        "--events/--no-events", default=True, help="Alert on surges, lulls, floods and sudden actors."
    ),
    click.option(
        "--min-event-size",
        type=float,
        default=Sensitivity.min_event_size,
        help="2 reports only events of twice the size, and 0.5 those of half the size too.",
    ),
    click.option("--known-nodes", type=FILE, help="Nodes that are never actors, one on each line."),
)
files = _group(
    click.option("--out", type=FILE, help="Write a row per step: .jsonl, .csv or .parquet."),
    click.option("--select", metavar="COLUMNS", help="Keep only these columns of the rows: time,a,gamma_*."),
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
reading = _group(*map(_declared, fields(ReadOptions)))
dead_letters = _group(
    click.option(
        "--dead-letters",
        type=FILE,
        help="Where bad records go.  [default: dead-letters.jsonl, in the state folder if any]",
    ),
    click.option(
        "--max-dead-letters",
        type=click.FloatRange(0),
        default=256,
        metavar="MIB",
        help="Past this size, bad records are only counted.",
    ),
)
block_range = _group(*map(_declared, StreamOptions.ranged().values()))
following = _group(*map(_declared, fields(StreamOptions)))
streaming = _group(*(_declared(one) for one in fields(StreamOptions) if "watch_only" not in one.metadata))


def only(flags: str) -> Callable[[Function], Function]:
    """Those of the options for reading that have these flags."""
    return _group(*(_declared(one) for one in fields(ReadOptions) if flag_of(one) in flags.split()))


def stream_options(options: Options) -> StreamOptions:
    return StreamOptions.given({**options, "kafka": kafka_settings(options["kafka"])})


def open_inputs(inputs: Sequence[str], options: Options, **for_files: Any) -> "FileSource | ChainSource":
    """The files, or the range of a node's blocks, that a command over history is given."""
    reading, stream = ReadOptions.given(options), StreamOptions.given(options)
    if options.get("by") is not None:
        reading = GroupedOptions(**vars(reading), by=options["by"])
    return open_finite(inputs, reading, stream, leave_out=our_files(), **for_files)


def setup_from(options: Options, source: "Source | None" = None) -> "Setup":
    """`source` is read once through if --hindsight is given."""
    windows = Windows.parse(options["step"], options.get("window"))
    knobs = {field.name: options[field.name] for field in fields(Sensitivity) if field.name in options}
    known = knobs.pop("known_nodes", None)
    sensitivity = Sensitivity(**knobs)

    from ..engine.engine import Setup
    from ..library.inputs import choose_classes, known_ids

    reading = ReadOptions.given(options)
    sensitivity = replace(sensitivity, known_nodes=known_ids(known, reading))
    chosen = choose_classes(
        options["super_share"],
        options["super_degree"],
        options["labels"],
        source if options.get("hindsight") else None,
        options["encoding"],
    )
    return Setup(
        windows,
        chosen,
        sensitivity,
        reading.stored(),
        mechanisms=options.get("mechanisms", False),
    )


def our_files() -> list[Path]:
    """What this run writes, and what earlier ones wrote: an input folder leaves them out."""
    return list(click.get_current_context().meta["our_files"])
