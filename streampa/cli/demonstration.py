"""The demo's stream, and the table that sets its estimates beside the truth."""

import time
from collections.abc import Iterator, Mapping

import click
import polars as pl

from streampa_connectors.base.source import Batch, Position, Source
from streampa_connectors.sources.frames import edges_as_given

from ..base.settings import DEFAULT_STEP, Windows
from ..base.text import number
from ..engine.engine import Setup
from ..engine.rows import Findings, to_dicts
from ..library.inputs import choose_classes
from ..library.simulation import plan, stretches
from ..output.sink import Past, Sink

_EDGES, _CHANGE_AT = 90_900, 60_000
# Ten days in all, since the event detector needs five to learn the stream
_SECONDS_APART = 10
# Every second of these edges goes to one new node. Their step never closes, so the table stays true.
_TAKEOVER, _NEWCOMER = (90_090, 90_810), "newcomer"
_STEPS_IN_A_LINE = 3
_SECONDS = 8.0
# A first run spends its time compiling, so it hurries in order to end as soon as any other.
_LATEST_END_SECONDS = 20.0
_COLUMNS = {"joint_a": "a", "joint_gamma_1_2": "gamma_1_2", "joint_gamma_2_2": "gamma_2_2"}


class _PacedSource(Source):
    """Gives a step at a time, slowly enough to be watched."""

    name = "demo"

    def __init__(self, edges: pl.DataFrame, latest_end: float) -> None:
        self._edges, self._latest_end = edges, latest_end

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        steps = list(self._edges.iter_slices(DEFAULT_STEP))
        for done, edges in enumerate(steps):
            yield Batch(edges)
            spare = max(0.0, self._latest_end - time.monotonic())
            time.sleep(min(_SECONDS / len(steps), spare / (len(steps) - done)))


def _with_takeover(edges: pl.DataFrame) -> pl.DataFrame:
    row, first = pl.int_range(pl.len()), pl.col("time").first()
    is_taken = row.is_between(*_TAKEOVER) & (row % 2 == 0)
    return edges.with_columns(
        time=first + (pl.col("time") - first) * _SECONDS_APART,
        receiver=pl.when(is_taken).then(pl.lit(_NEWCOMER)).otherwise("receiver"),
    )


class Demonstration(Sink):
    """Holds the demo's stream, and prints its estimates beside the truth."""

    def __init__(self, seed: int) -> None:
        latest_end = time.monotonic() + _LATEST_END_SECONDS
        self._regimes = plan(_EDGES, 1.0, "0.3,0.7", "1,0.5;0.5,1.5", 0.3, [f"{_CHANGE_AT}:a=2"])
        edges = pl.concat(stretches(_EDGES, self._regimes, seed))
        labels = dict(edges.select("sender", "label").iter_rows()) | {_NEWCOMER: edges["label"][0]}
        self.setup = Setup(Windows(), choose_classes(None, None, labels))
        self.source = _PacedSource(_with_takeover(edges_as_given(edges, needs_time=True)), latest_end)
        self._caught_at: int | None = None
        self._named_at: int | None = None

    def open(self, past: Past, remembered: object) -> None:
        before, after = (regime.a for regime in self._regimes.values())
        click.echo(
            f"A simulated network of two classes. "
            f"After {_CHANGE_AT:,} edges, a goes from {before:g} to {after:g}.\n"
            f"After {_TAKEOVER[0]:,}, a new node takes half of the edges for two hours.\n"
            "Each estimate is from the last 10,000 edges, with its 95% interval.\n"
        )
        titles = "".join(f"{title:<24}{'truth':<8}" for title in _COLUMNS.values())
        click.echo(f"{'edges':>7}  {titles}detector")

    def write(self, findings: Findings) -> None:
        for row in to_dicts(findings.rows):
            if row["step"] % _STEPS_IN_A_LINE and not findings.alerts:
                continue
            truth = self._regimes[_CHANGE_AT if row["edges"] > _CHANGE_AT else 0]
            cells = ""
            for name, true in zip(_COLUMNS, (truth.a, truth.gamma[0][1], truth.gamma[1][1]), strict=True):
                values = [
                    number(row[name + end], 3) for end in ("", "_low", "_high") if row[name] is not None
                ]
                shown = "{} ({} to {})".format(*values) if values else row[f"{name}_status"]
                cells += f"{shown:<24}{true:<8g}"
            click.echo(f"{row['edges']:>7,}  {cells}{row['detector'].replace('_', ' ')}")
        for alert in findings.alerts:
            click.secho(f"\nALERT at {alert.edges:,} edges: {alert.message}\n", fg="red", bold=True)
            if any(node["node"] == _NEWCOMER for node in alert.top_nodes) and alert.kind == "actor":
                self._named_at = alert.edges
            if self._caught_at is None and alert.kind == "drift" and alert.edges > _CHANGE_AT:
                self._caught_at = alert.edges

    def drain(self) -> None:
        if self._caught_at:
            click.echo(
                f"\nThe planted change was caught {self._caught_at - _CHANGE_AT:,} edges after it began."
            )
        if self._named_at:
            minutes = (self._named_at - _TAKEOVER[0]) * _SECONDS_APART // 60
            click.echo(f"The planted takeover was caught and named {minutes} minutes after it began.")
        click.echo(
            "Next, try `streampa fit FILE` or `streampa replay FILE --report report.html` on your own data."
        )
