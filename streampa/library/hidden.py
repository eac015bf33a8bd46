"""`classes`: reads a whole input into memory, and finds its classes."""

import logging
from collections.abc import Generator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import polars as pl

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.base.source import Source

from ..base.errors import SettingError
from ..base.settings import Windows
from ..base.text import describe_skipped
from ..base.types import Floats, Ints
from ..engine.engine import Setup
from ..model.hidden.search import Found, find_classes
from ..network.classes import MOST_LABELS, Classes
from ..network.keys import node_keys
from ..output.classes_text import describe_classes
from ..output.dead_letters import DeadLetters
from ..running.driver import Driver
from ..running.feed import Fed
from .inputs import Data, open_data, refuse_unknown
from .result import no_edges_error

MOST_EDGES = 5_000_000

_log = logging.getLogger(__name__)


class ClassesResult:
    """The classes that a network's edges show. Made by `streampa.classes`; printing it gives `summary()`."""

    def __init__(self, found: Found, ids: pl.Series, degrees: Ints) -> None:
        self._found, self._ids, self._degrees = found, ids, degrees

    @property
    def status(self) -> str:
        """One of "ok", "no_structure", "not_detectable" and "not_converged"."""
        return self._found.status

    @property
    def k(self) -> int:
        """The number of classes, which is 1 if none were found."""
        return int(self._found.beliefs.shape[1])

    @property
    def labels(self) -> pl.DataFrame:
        """Each `node`, its likeliest `label` from 1 to K, and the `confidence` in it, if that is known."""
        beliefs, is_known = self._found.beliefs, self.status in ("ok", "no_structure")
        return pl.DataFrame({"node": self._ids, "label": beliefs.argmax(axis=1) + 1}).with_columns(
            confidence=pl.Series(beliefs.max(axis=1)).round(3) if is_known else pl.lit(None, pl.Float64)
        )

    @property
    def memberships(self) -> Floats:
        """The probability of each class, with a row for each node of `labels`."""
        return self._found.beliefs

    @property
    def params(self) -> dict[str, float | None]:
        """The estimates, named as `fit` names them. It is empty unless the status is "ok"."""
        return {name: value for name, (value, _) in self._found.estimates.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `streampa classes --json` prints."""
        found, labels = self._found, self.labels
        likeliest = found.beliefs.argmax(axis=1)
        return {
            "status": self.status,
            "k": self.k,
            "edges": int(self._degrees.sum()) // 2,
            "nodes": len(labels),
            "pairs": found.pairs,
            "confidence": labels["confidence"].mean(),
            "members": np.bincount(likeliest, minlength=self.k).tolist(),
            "degrees": np.bincount(likeliest, self._degrees, self.k).astype(np.int64).tolist(),
            "trials": [trial._asdict() for trial in found.trials],
            **self.params,
            **{f"{name}_status": status for name, (_, status) in found.estimates.items()},
        }

    def summary(self) -> str:
        """What was found and how surely, then π and γ."""
        return describe_classes(self.to_dict())

    def __repr__(self) -> str:
        return self.summary()


def classes(data: Data, *, k: int | None = None, **options: Any) -> ClassesResult:
    """Find each node's class under the block model, from the edges alone. It takes up to 5 million.

    It chooses the number of classes unless `k` is given. `data` and the reading `options` are as for `fit`.

    >>> import streampa
    >>> edges = streampa.simulate(10_000, gamma=[[1, 0.1], [0.1, 1]], repeat=0.9, seed=1)
    >>> found = streampa.classes(edges)
    >>> found.status, found.k, round(found.params["gamma_1_2"], 1)
    ('ok', 2, 0.1)
    >>> streampa.fit(edges, labels=found.labels).classes
    ('1', '2', 'other')
    """
    refuse_unknown(options)
    return classes_in(open_data(data, ReadOptions.given(options), StreamOptions.given(options), False), k)


def classes_in(source: Source, k: int | None, dead_letters: DeadLetters | None = None) -> ClassesResult:
    """As `classes`, of a finite source."""
    if k is not None and not (isinstance(k, Integral) and 2 <= k <= MOST_LABELS):
        raise SettingError(f"--k is {k}; give a whole number from 2 to {MOST_LABELS}, or leave it out.")
    run = _Gathering(Setup(Windows(), Classes()), source, (), dead_letters, rolling=False)
    skipped = run.execute().skipped
    if not run.parts:
        raise no_edges_error(skipped)
    if skipped:
        _log.info("Records %s.", describe_skipped(skipped))
    ids, ends = _numbered(pl.concat(run.parts))
    run.parts.clear()
    if k is not None and k > len(ids):
        raise SettingError(f"--k is {k}, but there are only {len(ids)} nodes. Give fewer classes.")
    tried = range(2, min(MOST_LABELS, len(ids)) + 1) if k is None else range(k, k + 1)
    found = find_classes(ends[:, 0], ends[:, 1], len(ids), tried)
    return ClassesResult(found, ids, np.bincount(ends.ravel()))


@dataclass(eq=False)
class _Gathering(Driver):
    """A run that keeps the edges, and learns none."""

    def feed(self) -> Generator[Fed, None, None]:
        self.parts: list[pl.DataFrame] = []
        edges = 0
        for batch in self.source.batches({}):
            if (edges := edges + len(batch.edges)) > MOST_EDGES:
                raise SettingError(
                    f"The input has more than {MOST_EDGES:,} edges, the most that `classes` holds in "
                    "memory. Take a span of it with --since and --until."
                )
            if len(batch.edges):
                self.parts.append(batch.edges.select("sender", "receiver"))
            yield batch, None


def _numbered(edges: pl.DataFrame) -> tuple[pl.Series, Ints]:
    """The ids, and each edge's ends among them. Ids go by arrival, so that their spelling changes nothing."""
    keys = np.column_stack([node_keys(edges["sender"]), node_keys(edges["receiver"])]).ravel()
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    rows, sides = np.divmod(np.sort(firsts), 2)
    ids = pl.concat([edges["sender"], edges["receiver"]]).gather(rows + sides * len(edges))
    return ids, np.argsort(np.argsort(firsts))[inverse].reshape(-1, 2)
