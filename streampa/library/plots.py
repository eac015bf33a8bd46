"""Rows and alerts as a figure, for a notebook."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from datetime import datetime
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl
from plotly.subplots import make_subplots

from ..base.errors import SettingError
from ..output.page.estimates import symbol

Records = pl.DataFrame | Iterable[Mapping[str, Any]]

_PANELS = {"a (lower favours hubs)": "a", "γ": r"gamma_\d+_\d+", "preference": r"preference_\d+_\d+"}
_COLOURS = ("21,101,192", "201,106,0", "0,137,123", "142,68,173", "109,122,28", "194,69,143")
_ALARM = "#c62828"
_PANEL_HEIGHT = 220


def plot(rows: Records, alerts: Records = ()) -> go.Figure:
    """A plotly figure of each window's a and γ with their bands, and a line at each alert.

    `rows` is what `replay` or `Monitor.learn_many` gives, or a file of --out read into a frame. `alerts`
    are those of `on_alert`, `Monitor.alerts` or --alerts.

    >>> import streampa
    >>> alerts = []
    >>> rows = streampa.replay(streampa.simulate(30_000, seed=1), on_alert=alerts.append)
    >>> figure = streampa.plot(rows, alerts)
    >>> [trace.name for trace in figure.data if trace.showlegend]
    ['a', 'preference₂₁']
    """
    frame = _as_frame(rows)
    panels = {title: _estimated(frame, pattern) for title, pattern in _PANELS.items()}
    if panels["γ"]:  # A preference is a ratio of γ, and stands in where no γ is known alone.
        del panels["preference"]
    panels = {title: names for title, names in panels.items() if names}
    axis = _axis(frame)
    if not panels or axis is None:
        raise SettingError(
            "These rows hold no estimate to plot. Give those of `streampa.replay`, with `time` and `a` or "
            "`gamma_*` among the columns, and a window long enough to fit."
        )
    places = frame[axis].to_list()
    places = [_moment(place) for place in places] if axis == "time" else places
    figure = make_subplots(len(panels), 1, shared_xaxes=True, vertical_spacing=0.04)
    colours = iter(_COLOURS * frame.width)
    for panel, (title, names) in enumerate(panels.items(), 1):
        for name in names:
            figure.add_traces(_traces(frame, places, name, next(colours)), rows=panel, cols=1)
        figure.update_yaxes(title_text=title, type="log", tickformat="~g", row=panel, col=1)
    figure.update_xaxes(title_text="time (UTC)" if axis == "time" else axis, row=len(panels), col=1)
    _mark(
        figure, alerts.to_dicts() if isinstance(alerts, pl.DataFrame) else _dicts(alerts), axis, len(panels)
    )
    margin = {"l": 60, "r": 20, "t": 20, "b": 40}
    return figure.update_layout(
        template="plotly_white", height=100 + _PANEL_HEIGHT * len(panels), margin=margin
    )


def _dicts(records: Any) -> list[Mapping[str, Any]]:
    return list(records.to_dict("records") if hasattr(records, "iloc") else records)


def _as_frame(rows: Records) -> pl.DataFrame:
    if isinstance(rows, pl.DataFrame):
        return rows
    plain = [{name: value if value == value else None for name, value in row.items()} for row in _dicts(rows)]
    return pl.DataFrame(plain, infer_schema_length=None)


def _estimated(frame: pl.DataFrame, pattern: str) -> list[str]:
    return [name for name in frame.columns if re.fullmatch(pattern, name) and frame[name].count()]


def _axis(frame: pl.DataFrame) -> str | None:
    """Time, unless the edges had none."""
    if "time" in frame.columns and (frame["time"].n_unique() > 1 or "step" not in frame.columns):
        return "time"
    return "step" if "step" in frame.columns else None


def _moment(time: str | datetime) -> datetime:
    return datetime.fromisoformat(time) if isinstance(time, str) else time


def _values(frame: pl.DataFrame, *names: str) -> Any:
    """Row by row, the first of these columns that has a value."""
    present = [pl.col(name).cast(pl.Float64) for name in names if name in frame.columns]
    return (
        frame.select(pl.coalesce(present)).to_series().to_numpy() if present else np.full(len(frame), np.nan)
    )


def _traces(frame: pl.DataFrame, places: list[Any], name: str, colour: str) -> list[go.Scatter]:
    low, high = (_values(frame, f"{name}_band_{end}", f"{name}_{end}") for end in ("low", "high"))
    # One closed shape for each run of rows, so that no band is drawn across a gap
    outline_x: list[Any] = []
    outline_y: list[float | None] = []
    changes = np.flatnonzero(np.diff(np.isfinite(low + high), prepend=False, append=False))
    for start, stop in changes.reshape(-1, 2):
        outline_x += [*places[start:stop], *places[start:stop][::-1], None]
        outline_y += [*low[start:stop], *high[start:stop][::-1], None]
    band = go.Scatter(
        x=outline_x,
        y=outline_y,
        name=f"{symbol(name)} band",
        mode="none",
        fill="toself",
        fillcolor=f"rgba({colour},0.18)",
        hoverinfo="skip",
        legendgroup=name,
        showlegend=False,
    )
    line = go.Scatter(
        x=places,
        y=_values(frame, name),
        name=symbol(name),
        mode="lines",
        line_color=f"rgb({colour})",
        legendgroup=name,
        showlegend=True,
    )
    return [band, line] if outline_x else [line]


def _mark(figure: go.Figure, alerts: Iterable[Mapping[str, Any]], axis: str, panels: int) -> None:
    """A line through all panels for each alert, under a marker that shows its message."""
    alerts = list(alerts)
    if not alerts:
        return
    places = [_moment(alert["time"]) if axis == "time" else alert["step"] for alert in alerts]
    style = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": _ALARM, "dash": "dot"}}
    # Plotly reads tags in hover text, and messages hold users' ids.
    words = ["<br>".join(escape(line, False) for line in textwrap.wrap(one["message"], 60)) for one in alerts]
    marker = {"color": _ALARM, "symbol": "triangle-down", "size": 11}
    figure.add_scatter(
        x=places,
        y=[0.96] * len(places),
        yaxis=f"y{panels + 1}",
        name="alerts",
        mode="markers",
        marker=marker,
        hovertext=words,
        hoverinfo="x+text",
        showlegend=True,
    )
    figure.update_layout(
        {f"yaxis{panels + 1}": {"overlaying": "y", "range": (0, 1), "visible": False, "fixedrange": True}},
        shapes=[{**style, "x0": place, "x1": place} for place in places],
    )
