"""The account of one pass over a dump: what was skipped, what was bad, and how far it has come."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import polars as pl

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....base.source import Batch, DeadLetter, no_edges
from ....reading.files import printable, size_of

_LETTER_BYTES_PER_BATCH = 2**22
_MEND = "Mend or export it again"


class Counts:
    """Gathers counts and bad records until the next batch takes them."""

    def __init__(self, files: Sequence[Path], options: ReadOptions, workdir: Path | None) -> None:
        self.skipped: Counter[str] = Counter()
        self.tallies: Counter[str] = Counter()
        self._skip_bad = options.on_bad_record == "skip"
        folder = None if workdir is None else str(workdir)
        # A sort reads everything before the first batch, so dead letters wait on disk
        self._letters = tempfile.SpooledTemporaryFile(2**22, dir=folder)  # noqa: SIM115
        self._total = sum(map(size_of, files)) or 1
        self._read: dict[Path, float] = {}
        self._bytes_read = 0.0
        # The share of the ordered transactions that is linked
        self.linked = 0.0

    @property
    def progress(self) -> float:
        return min(1.0, (self._bytes_read / self._total + self.linked) / 2)

    def read_to(self, path: Path, offset: float) -> None:
        self._bytes_read += offset - self._read.get(path, 0)
        self._read[path] = offset

    def bad(
        self, place: str, cause: str, record: bytes, reason: str = "bad_record", fix: str = _MEND
    ) -> None:
        if not self._skip_bad:
            raise InputError(
                f"{place}: {cause}.\n{fix}, or pass --on-bad-record skip to leave such records out."
            )
        self._letters.write(msgspec.json.encode(DeadLetter(printable(place), reason, cause, record)) + b"\n")

    def dead_letters(self) -> Iterator[Batch]:
        """The bad records since the last call, in batches with no edges."""
        self._letters.seek(0)
        while lines := self._letters.readlines(_LETTER_BYTES_PER_BATCH):
            letters = [msgspec.json.decode(line, type=DeadLetter) for line in lines]
            yield Batch(
                no_edges(), skipped=Counter(letter.reason for letter in letters), dead_letters=letters
            )
        self._letters.seek(0)
        self._letters.truncate()

    def batch(self, edges: pl.DataFrame) -> Batch:
        """These edges, with the counts since the last call."""
        batch = Batch(edges, skipped=dict(+self.skipped), tallies=dict(+self.tallies))
        self.skipped.clear()
        self.tallies.clear()
        return batch

    def finish(self) -> None:
        self._bytes_read, self.linked = self._total, 1.0

    def close(self) -> None:
        self._letters.close()
