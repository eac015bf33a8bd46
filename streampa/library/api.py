"""The library's functions over a whole input."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from streampa_connectors.base.keywords import library_terms
from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.base.source import Source

from ..base.settings import DEFAULT_STEP, Length, Sensitivity, Windows
from ..engine.engine import Setup
from ..engine.rows import to_frame
from ..network.classes import Classes
from ..output.selection import Patterns, select_columns
from ..output.sink import Spool
from ..running.driver import Driver
from .fitting import Fitting
from .inputs import Data, FilePath, Nodes, choose_classes, known_ids, open_data, refuse_unknown
from .reporting import run_with_report
from .result import FitResult


@library_terms()
def fit(data: Data, *, first: int | None = None, mechanisms: bool = False, **options: Any) -> FitResult:
    """Fit a frame, a dict of columns, a file, a folder, a list of files or a node's blocks, in time order.

    `first` keeps only that many of the earliest edges. `options` are those of the command line
    for reading and for classes, with underscores. `mechanisms` adds what explains the choices.

    >>> import streampa
    >>> result = streampa.fit(streampa.simulate(20_000, a=0.5, seed=2))
    >>> low, high = result.conf_int()["a"]
    >>> low < 0.5 < high, result.status["a"]
    (True, 'ok')
    """
    source, classes = _open(data, options)
    setup = Setup(Windows(), classes, mechanisms=mechanisms)
    return Fitting(setup, source, sizes=() if first is None else (first,)).results()[0]


@library_terms()
def replay(
    data: Data,
    *,
    step: Length = DEFAULT_STEP,
    window: Length | None = None,
    false_alarm_steps: float = Sensitivity.false_alarm_steps,
    min_effect: float = Sensitivity.min_effect,
    on_alert: Callable[[dict[str, Any]], object] | None = None,
    mechanisms: bool = False,
    select: Patterns = None,
    report: FilePath | None = None,
    events: bool = True,
    min_event_size: float = Sensitivity.min_event_size,
    known_nodes: Nodes | None = None,
    **options: Any,
) -> pl.DataFrame:
    """One row of rolling estimates for each step of the data, in time order.

    `on_alert` is called with each alert, once all the data has been read. `mechanisms` adds the
    columns `share_degree`, `share_uniform`, `share_recent` and `share_partner`. `select` keeps only
    some columns, as "time,a,gamma_*". `report` is an HTML file to write, as with --report.
    `events`, `min_event_size` and `known_nodes` (ids, or a file of them) set the event detector.

    >>> import streampa
    >>> alerts = []
    >>> edges = streampa.simulate(80_000, changes=["60000:a=2"], seed=4)
    >>> rows = streampa.replay(edges, on_alert=alerts.append)
    >>> round(rows["a"][50]), round(rows["a"][-1])
    (1, 2)
    >>> [(alert["parameter"], alert["direction"]) for alert in alerts]
    [('a', 'up')]
    """
    windows, known = Windows.parse(step, window), known_ids(known_nodes, ReadOptions.given(options))
    sensitivity = Sensitivity(false_alarm_steps, min_effect, events, min_event_size, known)
    source, classes = _open(data, options, needs_time=windows.timed)
    setup = Setup(windows, classes, sensitivity, mechanisms=mechanisms)
    selection = select_columns(select, setup, "`select`")
    kept = Spool(len(classes.names), most_bytes=0)
    if report is None:
        Driver(setup, source, [kept]).execute()
    else:
        run_with_report(Driver(setup, source, [kept]), Path(report), data)
    if on_alert:
        for alert in kept.alerts:
            on_alert(alert.to_dict())
    return to_frame(np.concatenate([kept.no_rows, *kept.rows()])).select(selection or pl.all())


def _open(data: Data, options: Mapping[str, Any], needs_time: bool = False) -> tuple[Source, Classes]:
    refuse_unknown(options, "super_share", "super_degree", "labels", "hindsight")
    reading = ReadOptions.given(options)
    source = open_data(data, reading, StreamOptions.given(options), needs_time)
    classes = choose_classes(
        options.get("super_share"),
        options.get("super_degree"),
        options.get("labels"),
        source if options.get("hindsight") else None,
        reading.encoding,
    )
    return source, classes
