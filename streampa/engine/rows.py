"""Rows of results: a compact record for each step, and the named columns that users see."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..alerts.alert import Alert
from ..alerts.incident import Incident
from ..base.times import iso
from ..model.fits import CENTRE, ERROR, STATUS, STATUS_NAMES, Z_95, natural_scale
from ..model.mechanisms import MECHANISMS
from ..model.names import class_pairs, estimate_names

# An array of `record_type`
Rows = NDArray[np.void]
DETECTOR_STATES = ("warming_up", "watching", "settling")


class Findings(NamedTuple):
    """What some edges gave: a row for each step that they closed, and alerts."""

    rows: Rows
    alerts: Sequence[Alert] = ()
    # The incidents that ended, each once. They follow their alerts.
    ended: Sequence[Incident] = ()
    # Alerts on a live silence, which are not stored. The next edge raises them again, with the same ids.
    notices: Sequence[Alert] = ()


@cache
def record_type(classes: int) -> np.dtype[np.void]:
    """States hold these records as they are, so a new field goes last and no other may change."""
    estimates = len(estimate_names(classes))
    return np.dtype(
        [
            ("step", "<i8"),
            ("time", "<i8"),
            ("partial", "?"),
            ("edges", "<i8"),
            ("nodes", "<i8", (classes,)),
            ("degree", "<i8", (classes,)),
            # Choices since the start, by the chooser's class and the target's
            ("picks", "<i8", (classes, classes)),
            ("window_edges", "<i8"),
            # 0 unless classes go by activity
            ("threshold", "<i8"),
            # Tables of estimates, as `fits` makes them
            ("window", "<f8", (estimates, 3)),
            ("overall", "<f8", (estimates, 3)),
            # The window before this one, on the working scale
            ("earlier", "<f8", (estimates,)),
            ("dispersion", "<f8", (estimates,)),
            ("drift_score", "<f8"),
            ("detector", "u1"),
        ]
    )


def row_type(classes: int, mechanisms: bool) -> np.dtype[np.void]:
    """With mechanisms, the window's `shares` follow all the fields of `record_type`."""
    kind = record_type(classes)
    return np.dtype([*kind.descr, ("shares", "<f8", (len(MECHANISMS),))]) if mechanisms else kind


def read_rows(data: bytes, size: int, classes: int, mechanisms: bool = False) -> Rows:
    """From stored records of `size` bytes. Fields that were added since are NaN if floats, and else 0."""
    kind = row_type(classes, mechanisms)
    rows = np.zeros(len(data) // max(size, 1), kind)
    for name in kind.names or ():
        rows[name] = np.nan if kind[name].base.kind == "f" else 0
    stored = np.frombuffer(data, np.uint8).reshape(len(rows), size)
    own, shares_from = rows.view(np.uint8).reshape(-1, kind.itemsize), record_type(classes).itemsize
    head = size - (kind.itemsize - shares_from)
    if len(rows):
        own[:, :head], own[:, shares_from:] = stored[:, :head], stored[:, head:]
    return rows


def unordered(picks: NDArray[np.int64]) -> Iterator[tuple[int, int, NDArray[np.int64]]]:
    """M for each pair of class numbers, from choices whose last two axes are chooser and target."""
    for i, j in class_pairs(picks.shape[-1]):
        yield i, j, picks[..., i - 1, j - 1] + (picks[..., j - 1, i - 1] if i != j else 0)


def columns(rows: Rows) -> dict[str, NDArray[Any]]:
    """Each column as numbers: NaN for a missing value, nanoseconds for `time`, and codes for words."""
    classes = rows["nodes"].shape[1]
    names = estimate_names(classes)
    found: dict[str, NDArray[Any]] = {name: rows[name] for name in ("step", "time", "partial", "edges")}
    found["nodes"] = rows["nodes"].sum(axis=1)
    found["choices"] = rows["picks"].sum(axis=(1, 2))
    for letter, field in (("T", "nodes"), ("N", "degree")):
        found.update({f"{letter}_{j + 1}": rows[field][:, j] for j in range(classes)})
    found.update({f"M_{i}_{j}": choices for i, j, choices in unordered(rows["picks"])})
    found["window_edges"] = rows["window_edges"]
    found["super_degree"] = rows["threshold"]
    for prefix, scope in (("", "window"), ("overall_", "overall")):
        centre, margin = rows[scope][:, :, CENTRE], Z_95 * rows[scope][:, :, ERROR]
        band = margin * rows["dispersion"]
        ends = np.array([centre, centre - margin, centre + margin, centre - band, centre + band])
        value, low, high, band_low, band_high = natural_scale(ends, classes)
        parts = [value, low, high, rows[scope][:, :, STATUS].astype(np.uint8), band_low, band_high]
        parts += [rows["dispersion"]] * (scope == "window")
        by_estimate = chain.from_iterable(zip(*(part.T for part in parts), strict=True))
        found.update(zip(_names_of_parts(classes, prefix, len(parts)), by_estimate, strict=True))
    now, earlier = (
        natural_scale(rows["window"][:, :, CENTRE], classes),
        natural_scale(rows["earlier"], classes),
    )
    drift = np.log(now / earlier)
    found.update({f"drift_{name}": drift[:, index] for index, name in enumerate(names)})
    found["drift_score"] = rows["drift_score"]
    found["detector"] = rows["detector"]
    if "shares" in (rows.dtype.names or ()):
        found.update({f"share_{name}": rows["shares"][:, index] for index, name in enumerate(MECHANISMS)})
    return found


@cache
def _names_of_parts(classes: int, prefix: str, parts: int) -> list[str]:
    suffixes = ("", "_low", "_high", "_status", "_band_low", "_band_high", "_dispersion")[:parts]
    return [f"{prefix}{name}{suffix}" for name in estimate_names(classes) for suffix in suffixes]


@cache
def _words(column: str) -> tuple[str, ...]:
    return STATUS_NAMES if column.endswith("_status") else DETECTOR_STATES if column == "detector" else ()


def to_frame(rows: Rows) -> pl.DataFrame:
    """The columns that users see, with nulls, times and words."""
    series = []
    for name, values in columns(rows).items():
        column = pl.Series(name, np.ascontiguousarray(values), nan_to_null=True)
        series.append(pl.Series(name, _words(name)).gather(column) if _words(name) else column)
    return pl.DataFrame(series).with_columns(
        pl.col("time").cast(pl.Datetime("ns", "UTC")), pl.col("super_degree").replace(0, None)
    )


def to_dicts(rows: Rows) -> list[dict[str, Any]]:
    """Plain JSON values. Quicker than `to_frame` for a few rows."""
    found = columns(rows)
    worded = [(name, _words(name)) for name in filter(_words, found)]
    dicts = []
    for values in zip(*map(np.ndarray.tolist, found.values()), strict=True):
        pairs = zip(found, values, strict=True)
        row: dict[str, Any] = {name: value if value == value else None for name, value in pairs}
        row.update({name: words[row[name]] for name, words in worded})
        dicts.append(row | {"time": iso(row["time"]), "super_degree": row["super_degree"] or None})
    return dicts
