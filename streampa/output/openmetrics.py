"""The metrics of every step, at event time, for `promtool tsdb create-blocks-from openmetrics`."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from prometheus_client.core import Metric

from ..engine.rows import DETECTOR_STATES, Rows, columns
from ..engine.status import Status
from .metrics import row_metrics, status_metrics
from .sink import Spool

_ESCAPES = str.maketrans({"\\": r"\\", "\n": r"\n", '"': r"\""})
# For the metrics that come from totals, the column of each sample, by its labels
_TOTALS = {
    "streampa_alerts": "alerts_{parameter}",
    "streampa_edges": "edges",
    "streampa_nodes": "T_{class}",
    "streampa_degree": "N_{class}",
    "streampa_choices": "M_{classes}",
    "streampa_class_info": "one",
}


class OpenMetrics(Spool):
    """The format wants each series in one piece, so rows wait in a temporary file until the end."""

    def export(self, status: Status, file: IO[bytes]) -> None:
        families = list(_families(status, list(columns(self.no_rows))))
        names = [column for _, series in families for column in series.values()]
        with tempfile.TemporaryFile() as scratch:
            seconds, values = self._by_column(names, list(status.alert_counts), scratch)
            for family, series in families:
                file.write(f"# HELP {family.name} {family.documentation}\n".encode())
                file.write(f"# TYPE {family.name} {family.type}\n".encode())
                for name in series:
                    samples = pl.DataFrame({"value": next(values), "time": seconds}).drop_nans()
                    lines = samples.select(pl.lit(name).alias("series"), "value", "time")
                    file.write(
                        lines.write_csv(include_header=False, separator=" ", quote_style="never").encode()
                    )
        file.write(b"# EOF\n")

    def _by_column(
        self, names: Sequence[str], parameters: Sequence[str], scratch: IO[bytes]
    ) -> tuple[NDArray[np.int64], Iterator[NDArray[np.float64]]]:
        """The times, and each named column in turn. `scratch` holds them by chunk, then by column."""
        times: list[NDArray[np.int64]] = []
        for rows in self.rows():
            found = self._columns(rows, parameters)
            scratch.write(np.array([found[name] for name in names], np.float64).tobytes())
            times.append(rows["time"] // 10**9)
        seconds = np.concatenate([np.empty(0, np.int64), *times])
        # A series may have one sample at a time, so the last step of each second stands for it.
        last = np.diff(seconds, append=np.iinfo(np.int64).max) != 0

        def column(index: int) -> NDArray[np.float64]:
            scratch.seek(0)
            parts = []
            for size in (8 * len(chunk) for chunk in times):
                scratch.seek(index * size, os.SEEK_CUR)
                parts.append(scratch.read(size))
                scratch.seek((len(names) - index - 1) * size, os.SEEK_CUR)
            return np.frombuffer(b"".join(parts), np.float64).compress(last)

        return seconds[last], map(column, range(len(names)))

    def _columns(self, rows: Rows, parameters: Sequence[str]) -> dict[str, NDArray[Any]]:
        found = columns(rows)
        found["one"] = np.ones(len(rows))
        found["super_degree"] = np.where(rows["threshold"], rows["threshold"], np.nan)
        found |= {state: rows["detector"] == code for code, state in enumerate(DETECTOR_STATES)}
        for parameter in parameters:
            steps = [alert.step for alert in self.alerts if alert.parameter == parameter]
            found[f"alerts_{parameter}"] = np.searchsorted(steps, rows["step"], "right")
        return found


def _families(status: Status, column_names: Sequence[str]) -> Iterator[tuple[Metric, dict[str, str]]]:
    """The families of /metrics that a row can fill, each with its series and their columns."""
    # Given a row whose values are its own column names, each sample tells which column it shows.
    for family in row_metrics({name: name for name in column_names}, len(status.setup.classes.names)):
        yield (
            family,
            {_series(s.name, s.labels): s.labels.get("state") or str(s.value) for s in family.samples},
        )
    for family in status_metrics(status):
        if column := _TOTALS.get(family.name):
            yield family, {_series(s.name, s.labels): column.format_map(s.labels) for s in family.samples}


def _series(name: str, labels: Mapping[str, str]) -> str:
    pairs = ",".join(f'{key}="{value.translate(_ESCAPES)}"' for key, value in labels.items())
    return f"{name}{{{pairs}}}" if pairs else name
