"""Which tables of an ELTE dump are at hand, and what their columns mean in its edition."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from ....base.errors import InputError
from ....base.options import ReadOptions
from . import sniff
from .tables import NAME, NUMBER, UNIX_TIME, CellKind, TableSpec

_ALIASES = {"txedges": "txedge", "addr_sccs": "contraction"}
# From the first block to the year 2100
_TIMES = range(1_231_006_505, 4_102_444_800)


class ElteTable(NamedTuple):
    """One table of a dump, and how to read it."""

    path: Path
    spec: TableSpec


def elte_tables(files: Sequence[Path], options: ReadOptions) -> dict[str, ElteTable]:
    """The tables to read, by name. Those that are not given are looked for beside those that are."""
    paths = _by_name(files)
    if not paths.keys() & {"txedge", "txin", "txout"}:
        raise InputError(
            f"{files[0]}: an ELTE dump needs a file named txedge, or txin and txout. Keep its names."
        )
    given, folder = set(paths), next(iter(paths.values())).parent
    beside = [path for path in sorted(folder.iterdir()) if path.is_file()]
    paths = {name: path for path in reversed(beside) if (name := _name(path))} | paths
    tables = {}
    # txin and txout hold more than txedge does, so they are preferred unless txedge alone was asked for
    if {"txin", "txout"} <= paths.keys() and given & {"txin", "txout"}:
        tables["txin"] = _side(paths["txin"], options, {3: 1, 6: 4})
        tables["txout"] = _side(paths["txout"], options, {3: 1, 4: 2})
    elif "txedge" in paths:
        tables["txedge"] = _edges(paths, options)
    else:
        raise InputError(f"{folder} has only one of the ELTE tables txin and txout. Add the other.")

    if {"tx", "bh"} <= paths.keys():
        tables["tx"] = _table(paths["tx"], options, tx=(0, NUMBER), block_id=(1, NUMBER))
        tables["bh"] = _table(paths["bh"], options, block_id=(0, NUMBER), time=(2, UNIX_TIME))
    elif "txtime" in paths:
        tables["txtime"] = _table(paths["txtime"], options, tx=(0, NUMBER), time=(1, UNIX_TIME))
    elif not any("time" in table.spec.columns for table in tables.values()):
        raise InputError(
            f"{next(iter(tables.values())).path} holds no times (a fourth column of txedges is a weight). "
            "Put txtime beside it, or tx.dat and bh.dat for the 2018 edition."
        )

    if "addresses" in paths:
        tables["addresses"] = _table(paths["addresses"], options, id=(0, NUMBER), address=(1, NAME))
    elif options.exclude_prefixes:
        raise InputError(
            f"--exclude-prefix needs addresses, and {folder} has only ids. Add the addresses table."
        )
    if options.contract_users:
        if "contraction" not in paths:
            raise InputError(
                f"--contract-users needs the table contraction or addr_sccs. Add it to {folder}."
            )
        tables["contraction"] = _table(paths["contraction"], options, id=(0, NUMBER), user=(1, NUMBER))
    return tables


def _name(path: Path) -> str | None:
    name = sniff.elte_table(path)
    return name and _ALIASES.get(name, name)


def _by_name(files: Sequence[Path]) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    for path in files:
        if (name := _name(path)) and paths.setdefault(name, path) != path:
            raise InputError(f"{paths[name]} and {path} are both the ELTE table {name}. Give only one.")
    return paths


def _first_rows(path: Path, options: ReadOptions) -> list[list[str]]:
    rows = [row for line in sniff.first_lines(path, options, 200) if (row := re.findall(r'[^\s,;"]+', line))]
    if not rows:
        # With no inputs, for one, every transaction would pass for a coinbase
        raise InputError(f"{path} is empty, as after a failed download. Fetch this ELTE table again.")
    return rows


def _width(rows: list[list[str]]) -> int:
    return mode(map(len, rows))


def _table(path: Path, options: ReadOptions, **columns: tuple[int, CellKind]) -> ElteTable:
    """Rows must be of one width, or an id written as 1,234 would be read as two cells."""
    return ElteTable(path, TableSpec(columns, _width(_first_rows(path, options))))


def _side(path: Path, options: ReadOptions, id_column_by_width: dict[int, int]) -> ElteTable:
    width = _width(_first_rows(path, options))
    if width not in id_column_by_width:
        widths = " or ".join(map(str, id_column_by_width))
        raise InputError(f"{path} has {width} columns, and the ELTE table has {widths}. Use it as published.")
    columns = {"tx": (0, NUMBER), "id": (id_column_by_width[width], NUMBER)}
    if width > 3:
        columns["number"] = (1, NUMBER)
    return ElteTable(path, TableSpec(columns, width))


def _edges(paths: dict[str, Path], options: ReadOptions) -> ElteTable:
    rows = _first_rows(paths["txedge"], options)
    width = _width(rows)
    columns = {"tx": (0, NUMBER), "sender": (1, NUMBER), "receiver": (2, NUMBER)}
    # Early weights in satoshis look like times, so the 2018 edition's name rules a time out
    may_be_timed = width == 4 and sniff.elte_table(paths["txedge"]) == "txedge"
    if may_be_timed and "txtime" not in paths and not {"tx", "bh"} <= paths.keys():
        cells = [row[-1].removesuffix(".0") for row in rows if len(row) == width]
        times = [re.fullmatch(r"\d{10}", cell) is not None and int(cell) in _TIMES for cell in cells]
        if sum(times) > 0.9 * len(times) - 1 and any(times):
            columns["time"] = (3, UNIX_TIME)
    return ElteTable(paths["txedge"], TableSpec(columns, width))
