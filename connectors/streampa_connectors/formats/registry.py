"""Every format. Each works in files, frames, followed files, Kafka and Spark, as far as it can travel."""

from collections.abc import Sequence, Set
from pathlib import Path

from ..base.errors import InputError
from ..base.options import EDGE_ROLES, FILTER_ROLES, NO_COLUMN, ReadOptions
from ..reading.amounts import least_amount
from ..reading.time_range import time_range
from .bitcoin.dumps import BITCOIN
from .entities import load_entities
from .ethereum.layouts import ETHEREUM_ETL, ETHERSCAN
from .ethereum.replies import saved_transfer
from .layout import USUAL_FIELDS, USUAL_SKIPS, Dump, Layout, Skip, shows

CONTAINERS = ("csv", "tsv", "jsonl", "json", "parquet")
# What a table is taken for when no other layout knows it
EDGE_LIST = Layout(
    name="edge-list",
    signs=(),
    ends=(
        ("sender", "receiver"),
        ("fromaddress", "toaddress"),
        ("src", "dst"),
        ("from", "to"),
        ("source", "target"),
        ("sender", "recipient"),
        ("source", "destination"),
        ("src", "dest"),
    ),
    fields=USUAL_FIELDS,
    skips=USUAL_SKIPS,
)
# Who rated, bought or edited what, as MovieLens and JODIE have it. JODIE's features run past its header.
_USERS = ("userid", "user", "customerid", "reviewerid", "visitorid")
_THINGS = "item movie product page artist song track book business video article post thread venue game"
_ITEMS = (*(f"{thing}id" for thing in _THINGS.split()), "item", "asin")
USER_ITEM = Layout(
    name="user-item",
    signs=(f"{'|'.join(_USERS)} {'|'.join(_ITEMS)}",),
    ends=[(user, item) for user in _USERS for item in _ITEMS],
    fields=USUAL_FIELDS,
    skips=USUAL_SKIPS,
    short_header=True,
    bipartite=True,
)
# APOC's export of a whole graph, whose first rows are its nodes
NEO4J = Layout(
    name="neo4j",
    signs=("labels start end type",),
    ends=(("start", "end"),),
    fields={**USUAL_FIELDS, "labels": "labels"},
    skips=(Skip("not_a_transfer", "labels", "^:"), *USUAL_SKIPS),
)
# The first whose signs a table shows reads it
LAYOUTS = {layout.name: layout for layout in (ETHERSCAN, ETHEREUM_ETL, NEO4J, USER_ITEM, EDGE_LIST)}
CHAINS = (BITCOIN,)
# Each makes a flat record of the JSON objects of one kind whose ends are not fields of their own
FLATTENERS = (saved_transfer,)


def check_options(options: ReadOptions) -> None:
    """Refuse options that no input could satisfy."""
    if unknown := [role for role in options.columns if role not in (*EDGE_ROLES, *FILTER_ROLES)]:
        raise InputError(f"--columns has no role {unknown[0]!r}. Use sender=X,receiver=Y,time=Z.")
    given = [name for name in options.columns.values() if name != NO_COLUMN]
    if len(set(given)) < len(given):
        raise InputError("--columns gives one column two roles. Give each role its own column.")
    if "" in (prefix.strip() for prefix in options.exclude_prefixes):
        raise InputError("An empty --exclude-prefix would drop every edge. Give the start of an address.")
    time_range(options)
    least_amount(options)
    load_entities(options)
    known = [*CONTAINERS, *LAYOUTS, *(name for chain in CHAINS for name in chain.formats)]
    if options.format not in (None, *known):
        raise InputError(f"Unknown --format {options.format!r}. Use one of {', '.join(known)}.")


def layout_of(names: Set[str], options: ReadOptions) -> Layout:
    """The layout of a table with these plain names."""
    shown = (layout for layout in LAYOUTS.values() if shows(layout.signs, names))
    if any(sender in names and receiver in names for sender, receiver in EDGE_LIST.ends):
        shown = (layout for layout in shown if not layout.bipartite)
    return LAYOUTS.get(options.format or "") or next(shown, EDGE_LIST)


def holds_no_transfers(names: Set[str], is_message: bool = False) -> bool:
    """Whether these are the plain names of a table that comes with some layout's transfers."""
    return any(
        shows([*layout.side_tables, *(layout.side_messages if is_message else ())], names)
        and not any(sender in names for sender, _ in layout.ends)
        for layout in LAYOUTS.values()
    )


def find_dump(paths: Sequence[Path], options: ReadOptions, workdir: Path | None) -> tuple[str, Dump] | None:
    """The chain and the dump in these files and folders, or None if they hold flat records."""
    found = ((chain.name, dump) for chain in CHAINS if (dump := chain.find_dump(paths, options, workdir)))
    return next(found, None)
