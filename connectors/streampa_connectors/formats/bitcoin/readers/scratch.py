"""A throwaway database for what does not fit in memory."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ....base.errors import SourceError

_SETTINGS = "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; "
_SETTINGS += "PRAGMA locking_mode=EXCLUSIVE; PRAGMA cache_size=-65536"


@contextmanager
def scratch_database(workdir: Path | None) -> Iterator[sqlite3.Connection]:
    with tempfile.TemporaryDirectory(prefix="streampa-", dir=workdir, ignore_cleanup_errors=True) as folder:
        path = Path(folder, "scratch.sqlite")
        try:
            with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as database:
                database.executescript(_SETTINGS)
                database.execute("BEGIN EXCLUSIVE")
                # Where an open file can lose its name, even a killed run leaves nothing behind
                with suppress(OSError):
                    path.unlink()
                    path.parent.rmdir()
                yield database
        except sqlite3.OperationalError as error:
            raise SourceError(
                f"Cannot keep working data in {path.parent.parent}: {error}. "
                "Free some room there, or set TMPDIR to a folder that has more."
            ) from None
