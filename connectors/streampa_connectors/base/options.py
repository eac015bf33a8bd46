"""How to read an input. This module stays free of heavy imports, so that `--help` is quick."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """How records become edges, whatever carries them."""

    format: str | None = None
    # sender, receiver or time, to a column's name or its 1-based position
    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    time_format: str | None = None
    encoding: str | None = None
    exclude_prefixes: tuple[str, ...] = ()
    skip_self_loops: bool = False
    link: Literal["pairs", "first-input"] = "pairs"
    token: str | None = None
    contract_users: bool = False
    # None is "fail" for files and "skip" for streams
    on_bad_record: Literal["fail", "skip"] | None = None


@dataclass(frozen=True)
class StreamOptions:
    """How to follow a live source."""

    until_end: bool = False
    # Used only when no position is stored: earliest, latest, a time (Kafka) or a height (a node)
    start: str | None = None
    accept_gap: bool = False
    id_field: str | None = None
    dedupe_horizon: int = 200_000
    idle_partition_seconds: float = 5.0
    kafka_settings: Mapping[str, object] = field(default_factory=dict, repr=False)
    confirmations: int = 6
    rpc_cookie: Path | None = None
    rpc_user: str | None = None
    rpc_password: str | None = field(default=None, repr=False)
