"""Prometheus metrics, built at each scrape from the run's latest status."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any, get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily

from streampa_connectors.base.source import Health

from ..alerts.alert import SEVERITIES, Kind
from ..alerts.incident import Levels
from ..base.version import __version__
from ..engine.rows import DETECTOR_STATES, to_dicts, unordered
from ..engine.status import Status
from ..model.names import estimate_names

_ESTIMATES = (
    ("streampa_estimate", "", "An estimate whose status is ok."),
    ("streampa_estimate_lower", "_low", "Lower end of the model's 95% interval."),
    ("streampa_estimate_upper", "_high", "Upper end of the model's 95% interval."),
    ("streampa_estimate_band_lower", "_band_low", "Lower end of the interval widened by the dispersion."),
    ("streampa_estimate_band_upper", "_band_high", "Upper end of the interval widened by the dispersion."),
)
_BY_PARAMETER = (
    (
        "streampa_dispersion",
        "{}_dispersion",
        "How many times more an estimate varies than the model expects.",
    ),
    ("streampa_drift", "drift_{}", "Log of the window's estimate over that of the window before it."),
)
_TALLIES = {
    "late_records": "Records that were used although later ones had gone before them.",
    "stray_times": "Late records whose time was far from those around it.",
    "wide_transactions": "Transactions so wide that only their first input was linked.",
    "inputs": "Inputs of Bitcoin transactions.",
    "unresolved_inputs": "Inputs of Bitcoin transactions whose address could not be found.",
    "gaps": "Gaps in the source that were accepted.",
}

_Samples = Mapping[tuple[str, ...], float | None]


def _family(kind: Any, name: str, meaning: str, samples: _Samples | float | None, *labels: str) -> Metric:
    family = kind(name, meaning, labels=labels)
    for values, value in (samples if isinstance(samples, Mapping) else {(): samples}).items():
        if value is not None:
            family.add_metric(values, value)
    result: Metric = family
    return result


_gauge = partial(_family, GaugeMetricFamily)
_counter = partial(_family, CounterMetricFamily)


def row_metrics(row: Mapping[str, Any], classes: int) -> Iterator[Metric]:
    """The metrics that come from a step's row. An estimate that is not ok is left out."""
    names = estimate_names(classes)
    for metric, suffix, meaning in _ESTIMATES:
        samples: _Samples = {
            (name, scope): row.get(f"{prefix}{name}{suffix}")
            for name in names
            for scope, prefix in (("window", ""), ("overall", "overall_"))
        }
        yield _gauge(metric, meaning, samples, "parameter", "scope")
    for metric, column, meaning in _BY_PARAMETER:
        yield _gauge(metric, meaning, {(name,): row.get(column.format(name)) for name in names}, "parameter")
    yield _gauge("streampa_drift_score", "The detector's statistic.", row.get("drift_score"))
    yield _gauge(
        "streampa_detector_state",
        "1 for the state that the detector is in.",
        {(state,): float(row.get("detector", DETECTOR_STATES[0]) == state) for state in DETECTOR_STATES},
        "state",
    )
    yield _gauge("streampa_window_edges", "Edges in the window.", row.get("window_edges"))
    yield _gauge(
        "streampa_super_degree", "The degree at which a node becomes super.", row.get("super_degree")
    )


def _event_metrics(status: Status) -> Iterator[Metric]:
    levels = status.levels or Levels()
    for name, meaning, value in (
        ("event_tick_seconds", "The event detector's tick. Absent until it can alert.", levels.tick_seconds),
        ("edge_rate", "Edges a second of event time, over the last ticks.", levels.rate),
        ("usual_edge_rate", "The edges a second that are usual at that time.", levels.usual_rate),
        ("newcomer_share", "The largest share of the edges that one node has gained.", levels.newcomer_share),
    ):
        yield _gauge(f"streampa_{name}", meaning, value)
    counts = Counter((one.kind, one.severity) for one in status.incidents if one.end is None)
    opened: _Samples = {labels: counts[labels] for labels in product(get_args(Kind), SEVERITIES)}
    yield _gauge("streampa_open_incidents", "Incidents that have not ended.", opened, "kind", "severity")


def status_metrics(status: Status) -> Iterator[Metric]:
    rows = to_dicts(status.last_row)
    yield from row_metrics(rows[0] if rows else {}, len(status.setup.classes.names))
    yield _gauge(
        "streampa_drift_threshold", "The score at which the detector alerts.", status.alert_threshold
    )
    alerts: _Samples = {(name,): count for name, count in status.alert_counts.items()}
    yield _counter("streampa_alerts", "Alerts on lasting change and on events.", alerts, "parameter")
    yield from _event_metrics(status)
    yield _counter("streampa_edges", "Edges counted.", status.edges)
    for name, meaning, totals in (
        ("streampa_nodes", "Nodes in a class (T).", status.nodes),
        ("streampa_degree", "Sum of the degrees in a class (N).", status.degree),
    ):
        yield _gauge(name, meaning, {(str(j),): total for j, total in enumerate(totals.tolist(), 1)}, "class")
    choices: _Samples = {(f"{i}_{j}",): int(count) for i, j, count in unordered(status.picks)}
    yield _counter("streampa_choices", "Choices between two classes (M).", choices, "classes")
    names: _Samples = {(str(j), name): 1 for j, name in enumerate(status.setup.classes.names, 1)}
    yield _gauge("streampa_class_info", "The name of each class.", names, "class", "name")
    skipped: _Samples = {(reason,): count for reason, count in sorted(status.skipped.items())}
    yield _counter("streampa_records_skipped", "Records that gave no edge.", skipped, "reason")
    for name, meaning in _TALLIES.items():
        yield _counter(f"streampa_{name}", meaning, status.tallies.get(name, 0))
    yield _gauge(
        "streampa_last_event_timestamp_seconds",
        "The latest event time seen.",
        None if status.clock is None else status.clock / 1e9,
    )
    yield _gauge(
        "streampa_last_edge_received_timestamp_seconds",
        "When this process last took in an edge, or else when it started.",
        status.last_edge_at,
    )
    yield _gauge(
        "streampa_checkpoint_timestamp_seconds", "When the state was last saved.", status.checkpoint_at
    )
    for work, meaning, count, seconds in (
        ("checkpoint", "Time spent saving.", status.checkpoints, status.checkpoint_seconds),
        ("refit", "Time spent on each step's fits.", status.refits, status.refit_seconds),
    ):
        yield SummaryMetricFamily(f"streampa_{work}_duration_seconds", meaning, count, seconds)


def process_metrics(health: Health, undelivered: int | None) -> Iterator[Metric]:
    yield _gauge("streampa_source_up", "1 while the source can be reached.", float(health.up))
    yield _gauge(
        "streampa_source_lag", "How far behind the source's end.", {(health.lag_unit,): health.lag}, "unit"
    )
    yield _gauge(
        "streampa_webhook_undelivered_alerts", "Alerts that the webhook has yet to take.", undelivered
    )
    yield _gauge("streampa_build_info", "The running version.", {(__version__,): 1}, "version")
