"""Drops a state's oldest rows."""

from contextlib import closing
from pathlib import Path

from .checkpoint import write_checkpoint
from .journal import Extent, Journal, read_extent
from .snapshot import stored_state
from .store import locked, reporting_damage, reporting_failure, row_runs, rows_name


def keep_rows(folder: Path, count: int) -> int:
    """Keep the last `count` rows, and give how many went. A crash leaves the state as it was."""
    stored_state(folder)  # Locking would make the folder.
    with locked(folder), reporting_damage(folder), reporting_failure(folder):
        stored = stored_state(folder)
        runs, old = row_runs(stored), rows_name(stored["journals"])
        surplus = left = sum(rows for _, rows in runs) - count
        if surplus <= 0:
            return 0
        skipped = 0
        for run in runs:
            dropped = min(left, run[1])
            left, skipped, run[1] = left - dropped, skipped + dropped * run[0], run[1] - dropped
        stored["pruned_rows"] = stored.get("pruned_rows", 0) + surplus
        new = f"rows-{stored['pruned_rows']}.journal"
        with closing(Journal(folder / new, Extent())) as journal:
            for data in read_extent(folder / old, Extent(*stored["journals"].pop(old))):
                journal.append(data[skipped:])
                skipped = max(0, skipped - len(data))
            journal.sync()
        stored["journals"][new], stored["earlier_rows"] = (
            list(journal.extent),
            [run for run in runs if run[1]],
        )
        # The next run would write these files anew, with fewer rows. Once forgotten, they are set aside.
        outputs = stored["outputs"].items()
        stored["outputs"] = {
            key: kept for key, kept in outputs if not (key.startswith("out:") and kept is True)
        }
        del stored["format"]
        write_checkpoint(folder, stored)
        (folder / old).unlink(missing_ok=True)
    return surplus
