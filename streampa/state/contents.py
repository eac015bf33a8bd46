"""What a state holds, read without taking its lock."""

from pathlib import Path
from typing import Any

from ..base.errors import SettingError
from ..base.times import iso
from ..base.types import Stored
from ..engine.rows import read_rows, to_dicts
from .checkpoint import NAME, read_checkpoint
from .journal import DamageError, Extent, verify
from .store import reporting_damage, row_runs

# The rest of a position is bookkeeping, such as the ids kept for de-duplication.
_LONGEST_SHOWN = 300


def describe_state(folder: Path) -> dict[str, Any]:
    """What `streampa state` shows, once every checksum has been verified."""
    if not (folder / NAME).is_file():
        raise SettingError(f"{folder} holds no checkpoint. Give a folder that was used with --state.")
    with reporting_damage(folder):
        stored = _verified(folder)
    engine = stored["engine"]
    record = engine["analysis"]["last_row"]
    rows = read_rows(record, len(record), len(stored["classes"]), "mechanisms" in engine)
    last = next(iter(to_dicts(rows)), {})
    clock, first_time, _ = engine["stepper"]["times"]
    return {
        "format_version": stored["format"],
        "written_by": f"streampa {stored['written_by']}",
        "saved": iso(int(stored["saved_at"]) * 10**9),
        "bytes": sum(size for size, _ in stored["journals"].values()) + (folder / NAME).stat().st_size,
        "settings": stored["settings"],
        "classes": {str(number): name for number, name in enumerate(stored["classes"], 1)},
        "edges": stored["edges"],
        "nodes": stored["nodes"],
        "first_time": iso(first_time) if stored["nodes"] else None,
        "last_time": iso(clock) if stored["nodes"] else None,
        "rows": sum(count for _, count in row_runs(stored)),
        "pruned_rows": stored.get("pruned_rows", 0),
        "last_row": {name: last.get(name) for name in ("step", "a", "gamma_1_2", "gamma_2_2", "detector")},
        "alerts": sum(engine["analysis"]["alert_counts"].values()),
        "undelivered_alerts": len(stored["outputs"].get("webhook", ())),
        "skipped": engine["skipped"],
        "positions": {
            name: {key: value for key, value in position.items() if len(str(value)) <= _LONGEST_SHOWN}
            for name, position in engine["positions"].items()
        },
    }


def _verified(folder: Path) -> Stored:
    while True:
        stored = read_checkpoint(folder)
        try:
            for name, extent in stored["journals"].items():
                verify(folder / name, Extent(*extent))
        except DamageError:
            # A running process may have just rewritten the node table or the rows.
            if read_checkpoint(folder)["journals"].keys() == stored["journals"].keys():
                raise
        else:
            return stored
