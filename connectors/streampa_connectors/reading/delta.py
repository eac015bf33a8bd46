"""The files of a Delta Lake table that are still part of it."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..base.errors import InputError

LOG = "_delta_log"
_FIX = "Export the table as Parquet files, and give those."


def live_files(table: Path) -> set[Path]:
    """As of its last commit. A rewrite leaves old files in the folder, which only the log tells apart."""
    live: dict[str, Any] = {}
    try:
        for action in _actions(table):
            if added := action.get("add"):
                live[added["path"]] = added.get("deletionVector")
            removed = action.get("remove")
            # A commit may add a file again, with other rows deleted, before it removes the old entry
            if removed and live.get(removed["path"]) == removed.get("deletionVector"):
                live.pop(removed["path"], None)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The log of the Delta table {table} is damaged ({error!s:.80}). {_FIX}") from None
    if any(live.values()):
        raise InputError(f"The Delta table {table} keeps its deleted rows in deletion vectors. {_FIX}")
    files = {table / unquote(path) for path in live}
    if absent := sorted(
        file for file in files if ".." in file.relative_to(file.anchor).parts or not file.is_file()
    ):
        raise InputError(f"The Delta table {table} lacks its file {absent[0]}. Copy the whole table again.")
    return files


def _actions(table: Path) -> Iterator[dict[str, Any]]:
    """Those of the commits from the first on, or else of the last checkpoint and the commits after it."""
    commits, checkpoints = dict[int, Path](), dict[int, list[Path]]()
    for file in sorted((table / LOG).iterdir()):
        if found := re.fullmatch(r"(\d{20})\.json", file.name):
            commits[int(found[1])] = file
        elif found := re.fullmatch(r"(\d{20})\.checkpoint(\.\d+\.\d+)?\.parquet", file.name):
            checkpoints.setdefault(int(found[1]), []).append(file)
    start = -1 if 0 in commits else max(checkpoints, default=-1)
    wanted = range(start + 1, max([*commits, start]) + 1)
    if not (commits or checkpoints) or any(version not in commits for version in wanted):
        raise InputError(f"The log of the Delta table {table} lacks some commits. {_FIX}")
    for part in checkpoints.get(start, ()):
        from .columnar import reporting_damage, scan_parquet

        with reporting_damage(str(part)):
            rows = scan_parquet(part).select("^(add|sidecar)$").collect().to_dicts()
        if any(row.get("sidecar") for row in rows):
            raise InputError(f"The Delta table {table} keeps its checkpoint in sidecar files. {_FIX}")
        yield from rows
    for version in wanted:
        yield from map(json.loads, filter(bytes.strip, commits[version].read_bytes().split(b"\n")))
