"""What a state holds, read without taking its lock."""

from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import SettingError
from ..base.times import iso
from ..base.types import Stored
from ..engine.rows import record_type, to_dicts
from .checkpoint import NAME, read_checkpoint
from .journal import DamageError, Mark, verify
from .store import ROWS, reporting_damage

# The rest of a position is bookkeeping, such as the ids kept for de-duplication.
_LONGEST_SHOWN = 300


def describe_state(folder: Path) -> dict[str, Any]:
    if not (folder / NAME).is_file():
        raise SettingError(f"{folder} holds no checkpoint. Give a folder that was used with --state.")
    with reporting_damage(folder):
        stored = _verified(folder)
    engine = stored["engine"]
    kind = record_type(len(stored["classes"]))
    last = next(iter(to_dicts(np.frombuffer(engine["analysis"]["last_row"], kind))), {})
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
        "first_time": iso(first_time) if stored["edges"] else None,
        "last_time": iso(clock) if stored["edges"] else None,
        "rows": Mark(*stored["journals"][ROWS]).size // kind.itemsize,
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
            for name, mark in stored["journals"].items():
                verify(folder / name, Mark(*mark))
        except DamageError:
            # A running process may have just rewritten the node table.
            if read_checkpoint(folder)["generation"] == stored["generation"]:
                raise
        else:
            return stored
