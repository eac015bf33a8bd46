"""Every option of reading, declared once for the command line, the configuration and the library.

This module stays free of heavy imports, so that `--help` is quick.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self

from .errors import InputError

EDGE_ROLES = ("sender", "receiver", "time")
# The columns that filters read
FILTER_ROLES = ("amount", "token", "success")
# Given as the column of the time or of success, it says that there is none to read
NO_COLUMN = "none"
USUAL_ID_FIELD = "item_id"
GROUP = "group"


def _option(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    """A field that users can set. Its type gives the option's; `more` may hold:

    `flag`, if that is not the field's name; `parse`, from what was given to the field's value; `stored`,
    from the value to what a state keeps and holds later runs to; `secret`; `watch_only`; and `ranged`,
    if commands that read a finite input take it too.
    """
    metadata = {"help": help, "metavar": metavar, **more}
    start: Any = {"default_factory": dict} if default == {} else {"default": default}
    return field(**start, repr=not more.get("secret"), metadata=metadata)


def flag_of(option: Field[Any]) -> str:
    """The option's name on the command line, without its dashes."""
    return str(option.metadata.get("flag", option.name.replace("_", "-")))


def _columns(given: str | Mapping[str, object]) -> dict[str, str]:
    if not isinstance(given, str):
        return {role: str(name) for role, name in given.items()}
    columns = {}
    for part in given.split(",") if given else ():
        role, _, name = (piece.strip() for piece in part.partition("="))
        if role.lower() not in (*EDGE_ROLES, *FILTER_ROLES) or role.lower() in columns or not name:
            raise InputError(f"Cannot read --columns at {part!r}; write it as sender=1,receiver=2,time=3.")
        columns[role.lower()] = name
    return columns


def _texts(given: str | Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _addresses(given: str | None) -> frozenset[str]:
    named = frozenset(part.strip().lower() for part in given.split(",")) if given else frozenset()
    return frozenset() if named == {"all"} else named


def _if_set(value: object) -> object:
    """A state from before an option existed holds None for it."""
    return value or None


def _digest(path: Path | None) -> str | None:
    if path is None:
        return None
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]


@dataclass(frozen=True)
class OptionGroup:
    """A group of options."""

    @classmethod
    def keywords(cls) -> dict[str, Field[Any]]:
        """Each option, by the name that the library and a command's function know it by."""
        return {flag_of(option).replace("-", "_"): option for option in fields(cls)}

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> Self:
        """From the values that have an option's keyword. None is the default."""
        chosen = {}
        for keyword, option in cls.keywords().items():
            if values.get(keyword) is not None:
                parse: Callable[[Any], Any] = option.metadata.get("parse", lambda value: value)
                chosen[option.name] = parse(values[keyword])
        return cls(**chosen)


@dataclass(frozen=True)
class ReadOptions(OptionGroup):
    """How records become edges, whatever carries them."""

    format: str | None = _option(None, "The input's format, if it is not to be detected.")
    columns: Mapping[str, str] = _option(
        {}, "By name or 1-based position.", "sender=X,receiver=Y,time=Z", parse=_columns
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = _option(None, "The unit of Unix times.")
    time_format: str | None = _option(
        None, "day-first, month-first, spreadsheet, or a pattern such as '%d/%m/%Y %H:%M'."
    )
    encoding: str | None = _option(None, "The text's code page, such as cp1252.")
    exclude_prefixes: tuple[str, ...] = _option(
        (),
        "Drop transactions that touch such an id. Repeatable.",
        "PREFIX",
        flag="exclude-prefix",
        parse=_texts,
        stored=lambda prefixes: " ".join(sorted(set(prefixes))) or None,
    )
    skip_self_loops: bool = _option(False, "Drop edges from a node to itself.", stored=bool)
    link: Literal["pairs", "first-input"] = _option(
        "pairs", "Which of a Bitcoin transaction's inputs link to its outputs.", stored=str
    )
    token: str | None = _option(
        None,
        "Keep only this token contract's transfers. Repeatable. From a node, `all` gives every token's.",
        "ADDRESS",
        multiple=True,
        parse=lambda given: ",".join(_texts(given)) or None,
        stored=lambda given: ",".join(sorted(_addresses(given))) or None,
    )
    skip_mints: bool = _option(False, "Drop transfers from or to the zero address.", stored=_if_set)
    min_amount: str | None = _option(
        None, "Drop transfers of less, in the input's own unit.", "AMOUNT", parse=str, stored=_if_set
    )
    since: str | None = _option(None, "Drop records dated before this time.", "TIME", parse=str)
    until: str | None = _option(None, "Drop records dated at or after this time.", "TIME", parse=str)
    entities: Path | None = _option(
        None, "Rows of address and entity: count owners in place of addresses.", parse=Path, stored=_digest
    )
    contract_users: bool = _option(
        False, "Merge addresses into users by the ELTE contraction file.", stored=bool
    )
    on_bad_record: Literal["fail", "skip"] | None = _option(
        None, "Stop, or count it and keep it as a dead letter.  [default: fail for files, skip for streams]"
    )

    @property
    def tokens(self) -> frozenset[str]:
        """The contracts of --token, in lower case. There are none for `all`."""
        return _addresses(self.token)

    def stored(self) -> dict[str, object]:
        """The options that decide which edges a record gives, by flag. A state refuses a change in them."""
        kept = (option for option in fields(self) if "stored" in option.metadata)
        return {flag_of(option): option.metadata["stored"](getattr(self, option.name)) for option in kept}


@dataclass(frozen=True)
class GroupedOptions(ReadOptions):
    """With these, the edges of flat files have one more column, GROUP, which holds the field `by`."""

    by: str = ""


@dataclass(frozen=True)
class StreamOptions(OptionGroup):
    """How to follow a live source."""

    @classmethod
    def ranged(cls) -> dict[str, Field[Any]]:
        """The options that choose a range of a node's blocks, by keyword."""
        return {keyword: option for keyword, option in cls.keywords().items() if "ranged" in option.metadata}

    until_end: bool = _option(False, "Stop once caught up.")
    start: str | None = _option(
        None, "With no stored position: earliest, latest, a time or a block's height.", parse=str, ranged=True
    )
    end: str | None = _option(None, "The last block to read from a node.", "BLOCK", parse=str, ranged=True)
    kafka_settings: Mapping[str, object] = _option(
        {}, "A Kafka client setting. Repeatable.", "KEY=VALUE", flag="kafka", multiple=True, secret=True
    )
    schema_registry: str | None = _option(
        None, "Where to find the schemas of Avro messages.", "URL", secret=True
    )
    confirmations: int | None = _option(
        None,
        "Blocks to stay behind a node's tip.  [default: 6 for Bitcoin; to the finalized block for Ethereum]",
        ranged=True,
    )
    rpc_cookie: Path | None = _option(None, "The node's .cookie file.", parse=Path, ranged=True)
    rpc_user: str | None = _option(None, "The node's RPC user.", ranged=True)
    rpc_password: str | None = _option(
        None, "Better given as STREAMPA_RPC_PASSWORD.", secret=True, ranged=True
    )
    accept_gap: bool = _option(
        False, "Go on although records were lost since the checkpoint.", watch_only=True
    )
    id_field: str | None = _option(
        None, f"De-duplicate records by this field.  [default: {USUAL_ID_FIELD}]", watch_only=True
    )
    dedupe_horizon: int = _option(200_000, "How many recent ids are remembered.", watch_only=True)
    idle_partition_seconds: float = _option(
        5.0,
        "How long an idle Kafka partition holds up the others.",
        "SECONDS",
        flag="idle-partition-wait",
        watch_only=True,
    )
