"""One fit for each group of an input's edges, such as each token's."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import polars as pl

from streampa_connectors.base.options import GROUP
from streampa_connectors.base.source import Batch, Position, Source
from streampa_connectors.reading.sorting import Sorter

from ..base.errors import SettingError
from ..base.types import Stored
from ..engine.engine import Setup
from ..running.driver import Driver
from ..running.feed import Fed
from .fitting import Fitting, say_what_was_skipped


@dataclass(eq=False)
class Grouping(Driver):
    """A run that reads its source once, and sorts the edges by group, on disk if they are many."""

    rolling: bool = False

    def fits(self, sizes: Sequence[int], setup_of: Callable[[Source], Setup] | None = None) -> list[Stored]:
        """As `fit --json` prints them, the largest group first. `setup_of` may read a group once through."""
        self._sorter = Sorter([GROUP])
        try:
            say_what_was_skipped(self.execute())
            found = []
            for name, frames in _runs(self._sorter.frames()):
                source = _Group(list(frames) if setup_of else frames)
                # The filters were applied when the source was read.
                setup = replace(setup_of(source) if setup_of else self.setup, filters={})
                run = Fitting(setup, source, sizes=sizes)
                found.append([{GROUP: name, **result.to_dict()} for result in run.results()])
        finally:
            self._sorter.close()
        if not any(rows[0][GROUP] for rows in found):
            raise SettingError(
                "No edge has a value for --by. See what the input holds with `streampa inspect`."
            )
        return [row for rows in sorted(found, key=lambda rows: -rows[-1]["edges"]) for row in rows]

    def feed(self) -> Generator[Fed, None, None]:
        self._sorter.close()  # A source that turns out to need sorting is read again.
        self._sorter = Sorter([GROUP])
        for batch in self.source.batches({}):
            if len(batch.edges) and GROUP not in batch.edges.columns:
                raise SettingError(
                    "--by needs files with a row for each edge, and not blocks or a node. Leave it out; "
                    "a node's tokens can be fitted one at a time with --token."
                )
            self._sorter.add(batch.edges)
            yield batch, None


class _Group(Source):
    name = GROUP

    def __init__(self, frames: Iterable[pl.DataFrame]) -> None:
        self._frames = frames

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        return (Batch(frame.drop(GROUP)) for frame in self._frames)


def _runs(frames: Iterable[pl.DataFrame]) -> Iterator[tuple[str, Iterator[pl.DataFrame]]]:
    parts = (part for frame in frames for part in frame.partition_by(GROUP))
    return groupby(parts, lambda part: part[GROUP][0])
